"""Measures the CPU time, user plus system, of this process and its descendants."""

import contextlib
import os
import resource
import time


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
        import psutil

        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                total += sum(process.cpu_times()[:4])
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
