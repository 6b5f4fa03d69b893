"""Decides when a search plans its next batch, from which results, and how large that batch is."""

import math

from tuner.runs.history import History

SMALLEST_BATCH = 8
WINDOW = 2  # a repeatable study has at most this many times its `batch` of runs unfinished
MOST_LAG = 32
RETRY_SECONDS = 0.5  # a waiting planner is asked again this often, since a run may become overdue
LEAST_SUPPLY = 0.5  # a batch holds this many seconds of runs, so that short runs share one fit
NEGLIGIBLE_WAIT = 0.01  # runs that all workers could make while a batch is planned
LARGEST_LEAD = 128  # the most long runs that are planned before workers need them
FRESH_SHARE = 0.05  # of the runs so far: the most that are planned before workers need them


def usual_batch(workers: int, runs: int | None) -> int:
    """Returns the `batch` for a study that sets none.

    With a larger one, workers wait less but the search learns later. So it needs a large budget.
    """
    return max(SMALLEST_BATCH, 2 * workers, min(4 * workers, (runs or 0) // 20))


def usual_lag(batch: int) -> int:
    """Returns into how many batches the window of unfinished runs is cut.

    With more and smaller batches, one slow run holds up fewer others.
    """
    return min(max(WINDOW * batch // SMALLEST_BATCH, WINDOW), MOST_LAG)


class LaggedCadence:
    """For a repeatable study: batch b is planned from those up to b − lag, and from no others.

    So the order in which runs finish cannot change a plan.
    """

    def __init__(self, history: History, batch: int) -> None:
        self._history, self._lag = history, history.search.lag
        self.at_once = math.ceil(WINDOW * batch / self._lag)  # the runs in each batch
        self.waiting_for_all = False

    def may_plan(self) -> bool:
        """Whether the results that the next batch needs are in. If so, it makes them known."""
        history = self._history
        needed = len(history.batches) - (0 if self.waiting_for_all else self._lag - 1)
        needed = max(needed, history.known)
        for run in history.unknown_runs:
            if run.batch >= needed:
                break
            if not run.is_over:
                return False
        history.learn_batches(needed)
        self.waiting_for_all = False
        return True

    def wait(self) -> None:
        """Notes that the planner needs more results. It is next asked when all are in."""
        self.waiting_for_all = True


class EagerCadence:
    """For a study that need not repeat: plans from what has finished, as the queue runs low."""

    def __init__(self, history: History) -> None:
        self._history = history
        self.at_once = SMALLEST_BATCH  # the runs in the next batch
        self.planning_seconds = 0.0  # that the latest batch took
        self._last_asked = 0, 0.0  # the number of finished runs then, and the time
        self._waiting = False

    def may_plan(self, spare: int, capacity: float, done: int, now: float) -> bool:
        """Whether it is time for the next batch. If so, it makes every finished run known.

        Args:
            spare: The runs in the queue, less the idle workers.
            capacity: The runs that the workers can make in a second.
            done: The number of finished runs.
            now: The study's elapsed seconds.
        """
        history, (done_then, then) = self._history, self._last_asked
        if self._waiting and done == done_then and now < then + RETRY_SECONDS:
            return False
        most = FRESH_SHARE * history.spent
        # The queue must last for two plannings, since one that fits the model anew takes longer.
        if spare > min(2 * capacity * self.planning_seconds, most) or (
            not spare and 0 < capacity * self.planning_seconds < NEGLIGIBLE_WAIT
        ):
            return False
        supply = capacity * max(2 * self.planning_seconds, LEAST_SUPPLY)
        # Long runs are planned as workers come free, so that each plan knows the latest results.
        ahead = max(min(supply, max(most, SMALLEST_BATCH)), min(most, LARGEST_LEAD))
        self.at_once = max(max(-spare, 0) + int(ahead), 1)
        self._last_asked, self._waiting = (done, now), False
        history.learn_finished()
        return True

    def wait(self) -> None:
        """Notes that the planner needs more results. It is next asked when another is in."""
        self._waiting = True
