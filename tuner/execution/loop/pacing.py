"""Measures how fast a study goes, for its time budget, its planning and the time left."""

import statistics
import time
from collections import deque
from collections.abc import Callable, Sequence

from tuner.runs.allowance import Pace
from tuner.runs.records import Outcome

# Only the latest runs are timed, since a search drifts to faster or slower configurations.
TIMED_RUNS, TIMED_RUNS_PER_WORKER = 200, 5


class Pacer:
    def __init__(
        self,
        elapsed_before: float,
        started: float,
        seconds_a_run: float | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._origin, self._clock = started - elapsed_before, clock
        self._expected = seconds_a_run
        self._recent: deque[tuple[float, float]] = deque()  # when it ended; how long it took
        self._total = 0.0  # of the recent runs' seconds

    @property
    def elapsed(self) -> float:
        """Seconds that the study has run, over all its starts."""
        return self._clock() - self._origin

    @property
    def knows_the_rate(self) -> bool:
        return bool(self._recent or self._expected)

    def note(self, outcome: Outcome, workers: int) -> None:
        self._recent.append((self._clock(), outcome.wall))
        self._total += outcome.wall
        while len(self._recent) > max(TIMED_RUNS, TIMED_RUNS_PER_WORKER * workers):
            self._total -= self._recent.popleft()[1]

    def capacity(self, workers: int) -> float:
        """The runs a second if no worker ever waited, or 0 until one has finished."""
        return workers * len(self._recent) / max(self._total, 1e-3)

    def pace(self, unfinished: int, workers: int, running: Sequence[float] = ()) -> Pace:
        """`running` has the seconds so far of the runs in progress."""
        if not self._recent:
            each = self._expected or 0
            rate = workers / each if each else None
            return Pace(self.elapsed, unfinished, workers, rate, each, each)
        walls, now = [wall for _, wall in self._recent], self._clock()
        # Quick runs finish first, so the time that has gone into the others counts too.
        window = now - self._recent[0][0] + walls[0]
        taken = self._total + sum(min(seconds, window) for seconds in running)
        rate = workers * len(walls) / max(taken, 1e-3)
        if len(walls) > 4 * workers:  # enough to see what planning and waiting cost too
            rate = min(rate, (len(walls) - 1) / max(now - self._recent[0][0], 1e-3))
        return Pace(self.elapsed, unfinished, workers, rate, statistics.median(walls), max(walls))
