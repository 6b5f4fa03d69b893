"""When the next batch is planned, from which results, and how large it is."""

import math
from typing import Any

from tuner.runs.history import History

SMALLEST_BATCH = 8
WINDOW = 2  # times the study's `batch`: the most runs that a repeatable study has unfinished
MOST_LAG = 32
RETRY_SECONDS = (
    0.5  # after which a waiting design is asked again, since a run may be overdue by now
)
LEAST_SUPPLY = 0.5  # seconds of runs in a batch, so that short runs share the cost of a model
FRESH_SHARE = 0.05  # of the runs so far: the most that are planned before workers need them


def usual_batch(workers: int, runs: int | None) -> int:
    """A wider window waits less, but learns later, so only a large budget gets one."""
    return max(SMALLEST_BATCH, 2 * workers, min(4 * workers, (runs or 0) // 20))


def usual_lag(batch: int) -> int:
    """The steps in which the window moves. With small ones, a slow run holds up less."""
    return min(max(WINDOW * batch // SMALLEST_BATCH, WINDOW), MOST_LAG)


class LaggedSchedule:
    """For a repeatable study: batch b is planned from those up to b − lag, and from no others."""

    def __init__(self, history: History[Any], batch: int, lag: int | None = None) -> None:
        self._history, self._lag = history, lag or usual_lag(batch)
        self.at_once = math.ceil(WINDOW * batch / self._lag)
        self.waiting_for_all = False

    def may_plan(self) -> bool:
        """If so, the history learns what the batch may be planned from."""
        history = self._history
        needed = len(history.batches) - (0 if self.waiting_for_all else self._lag - 1)
        needed = max(needed, history.known)
        for run in history.unknown_runs:
            if run.batch >= needed:
                break
            if run.outcome is None:
                return False
        history.learn_batches(needed)
        self.waiting_for_all = False
        return True

    def wait(self) -> None:
        self.waiting_for_all = True


class EagerSchedule:
    """Plans from whatever has finished, just before the queue of runs is used up."""

    def __init__(self, history: History[Any]) -> None:
        self._history = history
        self.at_once = SMALLEST_BATCH
        self.planning_seconds = 0.0  # of the latest batch
        self._asked = 0, 0.0  # the finished runs, and the time
        self._waiting = False

    def may_plan(self, spare: int, capacity: float, done: int, now: float) -> bool:
        """`spare` is the queued runs less the idle workers, and `capacity` is runs a second."""
        history, (done_then, then) = self._history, self._asked
        if self._waiting and done == done_then and now < then + RETRY_SECONDS:
            return False
        most = FRESH_SHARE * len(history.runs)
        # Until the batch is ready, and for the time of another in case the model is fitted anew.
        if spare > min(2 * capacity * self.planning_seconds, most):
            return False
        supply = capacity * max(2 * self.planning_seconds, LEAST_SUPPLY)
        self.at_once = max(SMALLEST_BATCH, max(-spare, 0) + int(min(supply, most)))
        self._asked, self._waiting = (done, now), False
        history.learn_finished()
        return True

    def wait(self) -> None:
        self._waiting = True
