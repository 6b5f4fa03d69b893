"""Measures how fast a study goes, for its time budget and for the time left."""

import time
from collections import deque

from tuner.execution.budget import Pace
from tuner.ledger.records import Outcome

RECENT = 200  # runs; a search drifts to faster or slower configurations


class Pacer:
    def __init__(self, elapsed_before: float, started: float, seconds_a_run: float | None) -> None:
        self._origin = started - elapsed_before
        self._expected = seconds_a_run
        self._recent: deque[tuple[float, float]] = deque(maxlen=RECENT)  # when it ended; how long

    @property
    def elapsed(self) -> float:
        """Seconds that the study has run, over all its starts."""
        return time.monotonic() - self._origin

    def note(self, outcome: Outcome) -> None:
        self._recent.append((time.monotonic(), outcome.wall))

    def pace(self, unfinished: int, workers: int) -> Pace:
        walls = [wall for _, wall in self._recent] or ([self._expected] if self._expected else [])
        if not walls:
            return Pace(self.elapsed, unfinished, workers, None, 0)
        rate = workers * len(walls) / max(sum(walls), 1e-3)
        if len(self._recent) > 4 * workers:  # enough to see what planning and waiting cost too
            span = self._recent[-1][0] - self._recent[0][0]
            rate = min(rate, (len(self._recent) - 1) / max(span, 1e-3))
        return Pace(self.elapsed, unfinished, workers, rate, max(walls))
