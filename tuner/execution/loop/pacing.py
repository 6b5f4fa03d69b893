"""Measures a study's speed, which the time budget, the planning and the progress line all need."""

import statistics
import time
from collections import deque
from collections.abc import Callable, Sequence

from tuner.runs.allowance import Pace
from tuner.runs.records import Outcome

# Only the latest runs are timed, since a search drifts to faster or slower configurations.
TIMED_RUNS, TIMED_RUNS_PER_WORKER = 200, 5


class Pacer:
    """Keeps a study's clock, and estimates its speed from the durations of its latest runs.

    Args:
        elapsed_before: The seconds that the study ran in its earlier starts.
        started: The time on `clock` at which this start began.
        seconds_a_run: How long a run is expected to take, if known. It is used until one has
            finished.
    """

    def __init__(
        self,
        elapsed_before: float,
        started: float,
        seconds_a_run: float | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._origin, self._clock = started - elapsed_before, clock
        self._expected_seconds = seconds_a_run
        self._recent: deque[tuple[float, float]] = deque()  # each run's end time and duration
        self._total = 0.0  # the sum of those durations

    @property
    def elapsed(self) -> float:
        """Seconds that the study has run, over all its starts."""
        return self._clock() - self._origin

    @property
    def knows_the_rate(self) -> bool:
        return bool(self._recent or self._expected_seconds)

    def note(self, outcome: Outcome, workers: int) -> None:
        """Records the duration of a run that has just finished."""
        self._recent.append((self._clock(), outcome.wall))
        self._total += outcome.wall
        while len(self._recent) > max(TIMED_RUNS, TIMED_RUNS_PER_WORKER * workers):
            self._total -= self._recent.popleft()[1]

    def capacity(self, workers: int) -> float:
        """Returns the runs per second if no worker ever waited, or 0 until a run has finished."""
        return workers * len(self._recent) / max(self._total, 1e-3)

    def pace(self, unfinished: int, workers: int, running: Sequence[float] = ()) -> Pace:
        """Returns the study's present pace.

        `unfinished` counts the runs that are queued or in progress, and `running` has the seconds
        that each run in progress has taken so far.
        """
        if not self._recent:
            each = self._expected_seconds or 0
            rate = workers / each if each else None
            return Pace(self.elapsed, unfinished, workers, rate, each, each, each)
        walls, now = [wall for _, wall in self._recent], self._clock()
        # Quick runs finish first, so the finished runs alone would make the study look too fast.
        # The time spent on the runs in progress during the same period therefore counts too.
        window = now - self._recent[0][0] + walls[0]
        taken = self._total + sum(min(seconds, window) for seconds in running)
        rate = workers * len(walls) / max(taken, 1e-3)
        # With enough runs, the rate at which they really finished can be measured. Unlike the rate
        # above, it includes the time lost to planning and waiting.
        if len(walls) > 4 * workers:
            rate = min(rate, (len(walls) - 1) / max(now - self._recent[0][0], 1e-3))
        sizes = statistics.median(walls), taken / len(walls), max(walls)
        return Pace(self.elapsed, unfinished, workers, rate, *sizes)
