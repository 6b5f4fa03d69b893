"""Lowers the CPU priority of the tuner's background work.

The solver's runs should get the cores first, because their times may be what the study measures.
"""

import contextlib
import os
import sys
import threading
from pathlib import Path

NICENESS = 10  # added to the nice value; a higher nice value is a lower priority


def yield_this_session() -> None:
    """Lowers the priority of this process and of its Unix session.

    Linux may divide the cores between sessions first ("autogroups"), and then a process's nice
    value counts only within its session. Call this only in a process that has a session to itself.
    """
    niceness = os.nice(NICENESS)
    with contextlib.suppress(OSError):
        Path("/proc/self/autogroup").write_text(str(max(niceness, 0)))


def yield_this_thread() -> None:
    """Lowers the priority of the calling thread on Linux, and does nothing elsewhere."""
    if sys.platform == "linux":  # other systems can only set the priority of a whole process
        thread = threading.get_native_id()
        os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + NICENESS)
