"""Measures the CPU time, user plus system, of this process and its descendants."""

from __future__ import annotations

import contextlib
import os
import resource
import time
from pathlib import Path


def of_ended_children() -> float:
    """Returns the CPU seconds of the child processes that have ended and been waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def of_this_tree() -> float:
    """Returns the CPU seconds of this process and all its descendants.

    Descendants that are still alive count too, because a user's function may keep a pool of
    processes between runs.
    """
    total = time.process_time() + of_ended_children()
    if _may_have_children():
        try:
            import psutil
        except ImportError:  # as in the user's own interpreter
            return total + _of_descendants_in_proc("self")
        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                total += sum(process.cpu_times()[:4])
    return total


def _of_descendants_in_proc(process: str) -> float:
    """Returns the CPU seconds of a process's live descendants, as far as Linux's /proc has them."""
    total = 0.0
    for listing in Path("/proc", process, "task").glob("*/children"):
        with contextlib.suppress(OSError):
            for child in listing.read_text().split():
                ticks = Path("/proc", child, "stat").read_text().rpartition(")")[2].split()[11:15]
                total += sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
                total += _of_descendants_in_proc(child)
    return total


def _may_have_children() -> bool:
    """Returns False if this process certainly has no children.

    This quick check avoids listing the children, which reads every process of the machine and takes
    longer than some runs do.
    """
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    except AttributeError:  # macOS may lack os.waitid
        pass
    return True
