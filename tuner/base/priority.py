"""Has our own work yield the cores to the runs, whose times may be what is measured."""

import contextlib
import os
import sys
import threading
from pathlib import Path

NICENESS = 10


def yield_this_session() -> None:
    """For a process with a session of its own. Linux may share the cores by session first."""
    niceness = os.nice(NICENESS)
    with contextlib.suppress(OSError):
        Path("/proc/self/autogroup").write_text(str(max(niceness, 0)))


def yield_this_thread() -> None:
    if sys.platform == "linux":  # elsewhere a priority is the whole process's
        thread = threading.get_native_id()
        os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + NICENESS)
