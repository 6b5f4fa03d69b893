"""The CPU time, user and system, that this process and its descendants have had."""

import contextlib
import os
import resource
import time


def of_ended_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def of_this_tree() -> float:
    """Live descendants count too, since a function may keep a pool of processes between runs."""
    total = time.process_time() + of_ended_children()
    if _may_have_children():
        import psutil

        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                total += sum(process.cpu_times()[:4])
    return total


def _may_have_children() -> bool:
    """Listing them reads every process of the machine, which takes longer than some runs."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    except AttributeError:  # macOS
        pass
    return True
