"""Measures a run's time, and notices when the worker or the solver has been suspended."""

import contextlib
import time
from pathlib import Path

import psutil

SHORTEST_GAP = 2.0  # in seconds; a shorter standstill is taken for noise
LOOK_SECONDS = 0.2  # between looks at the state of the solver, and at the worker's wait for a core
# Where the system does not tell the wait for a core, it is taken to be so many times the work.
ASSUMED_WAIT = 10
SCHEDULING = Path("/proc/thread-self/schedstat")


class Stopwatch:
    """The time of one attempt, without its suspensions. It moves only when `tick` is called.

    Attributes:
        is_strict: Whether any suspension spoils the attempt, since its result depends on the clock.
        elapsed: The seconds up to the last tick, without those of suspensions.
        suspended: The seconds for which the attempt has been suspended.
        skipped: The part of those that `time.perf_counter` counted. It stands still in a laptop's
            sleep, and runs on while a process is stopped.
        stopped_for: The seconds for which the solver's process has now been stopped, or None.
    """

    def __init__(self, is_strict: bool = False) -> None:
        self.is_strict = is_strict
        self.elapsed = self.suspended = self.skipped = 0.0
        self.stopped_for: float | None = None
        self._start = self._ticked = self._looked = time.perf_counter()
        self._real, self._worked, self._waited = _real_time(), time.process_time(), _core_wait()
        self._solver_work: float | None = None

    def tick(self, solver: int | None = None, look: bool = False) -> None:
        """Brings the times up to date. The caller must not wait for long between two ticks.

        Now and then, or at once with `look`, it also checks whether the process `solver` is
        stopped.
        """
        now, real, worked = time.perf_counter(), _real_time(), time.process_time()
        passed = now - self._ticked
        asleep = real - self._real - passed
        idle = self._idle_part(passed, worked - self._worked)
        if max(idle, asleep, idle + asleep) > SHORTEST_GAP:
            self.suspended += idle + max(asleep, 0)
            self.skipped += idle
            passed -= idle  # or a solver that was stopped with its worker would count twice
        if look or self.stopped_for is not None or now >= self._looked + LOOK_SECONDS:
            self._looked, self._waited = now, _core_wait()
            if solver is not None:
                self._look_at(solver, passed)
        self._ticked, self._real, self._worked = now, real, worked
        self.elapsed = now - self._start - self.skipped

    def _idle_part(self, passed: float, worked: float) -> float:
        """Returns the part of a long gap in which the worker neither worked nor awaited a core."""
        if passed <= SHORTEST_GAP:
            return 0.0
        waited = _core_wait()
        if waited is None or self._waited is None:
            return max(passed - worked - ASSUMED_WAIT * worked, 0)
        return max(passed - worked - (waited - self._waited), 0)

    def _look_at(self, solver: int, passed: float) -> None:
        """Counts the time for which the solver is stopped, once that is long enough."""
        work, before = _work_if_stopped(solver), self.stopped_for
        if work is None or (before is not None and work != self._solver_work):
            self.stopped_for = None
        elif before is None:
            self.stopped_for, self._solver_work = 0.0, work
        else:
            self.stopped_for = before + passed
            if self.stopped_for > SHORTEST_GAP:
                gap = passed if before > SHORTEST_GAP else self.stopped_for
                self.suspended += gap
                self.skipped += gap

    def without_suspension(self, seconds: float) -> float:
        """Corrects the seconds that a solver reported, if they seem to include a suspension."""
        if 0.9 * self.suspended <= seconds <= 1.1 * (self.elapsed + self.suspended):
            return min(seconds, self.elapsed) if self.suspended else seconds
        return seconds


def _real_time() -> float:
    """Returns the seconds on a clock that runs on while the machine sleeps."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.time()


def _core_wait() -> float | None:
    """Returns the seconds for which this thread has waited for a core, if Linux tells them."""
    try:
        return int(SCHEDULING.read_bytes().split()[1]) / 1e9
    except (OSError, IndexError, ValueError):
        return None


def _work_if_stopped(leader: int) -> float | None:
    """Returns the CPU seconds of a process and its descendants if one is stopped and none runs.

    The caller checks that they stay the same, since a solver may stop its own processes in turn.
    """
    states, work, pending = set(), 0.0, [leader]
    while pending:
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pending.pop())
            with process.oneshot():
                states.add(process.status())
                work += sum(process.cpu_times()[:4])
            if psutil.STATUS_RUNNING in states:
                return None
            # psutil's own list of children reads every process of the machine.
            for thread in Path(f"/proc/{process.pid}/task").iterdir():
                pending += map(int, (thread / "children").read_bytes().split())
    return work if psutil.STATUS_STOPPED in states else None
