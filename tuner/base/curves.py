"""A run's best loss so far against its effort, in a few points however often it is told."""

import bisect
import math
from collections.abc import Sequence

from tuner.base.caps import Checkpoint

CELLS_PER_DOUBLING = 4  # of effort; a curve is exact at the end of each cell
MOST_POINTS = 40  # the latest

Points = Sequence[tuple[float, float]]  # efforts and losses; the last is where the run ended


def cell_of(effort: float) -> int:
    return math.ceil(CELLS_PER_DOUBLING * math.log2(max(effort, 1e-9)) - 1e-9)


def end_of(cell: int) -> float:
    return 2 ** (cell / CELLS_PER_DOUBLING)


def loss_at(points: Points, effort: float) -> float:
    """Infinite before the first point."""
    known = bisect.bisect_right(points, (effort, math.inf))
    return points[known - 1][1] if known else math.inf


class Curve:
    """`horizon` is the effort that a run may take, over which its area is measured."""

    def __init__(self, envelope: Sequence[Checkpoint] = (), horizon: float | None = None) -> None:
        self._ahead, self._horizon = list(reversed(envelope)), horizon
        self._points: list[tuple[float, float]] = []
        self._effort = self._area = 0.0
        self.best = math.inf
        self.stopped_at: Checkpoint | None = None

    def advance(self, effort: float) -> None:
        """Judges the checkpoints before this effort. A run without a cost yet is never stopped."""
        while self._ahead and self._ahead[-1].effort < effort and not self.stopped_at:
            checkpoint = self._ahead.pop()
            if checkpoint.worst < self.best <= checkpoint.known:
                self.stopped_at = checkpoint

    def note(self, effort: float, loss: float) -> None:
        if not (math.isfinite(effort) and math.isfinite(loss)):
            return
        effort = max(effort, self._effort)
        self.advance(effort)
        if self.stopped_at:
            return
        # As in the primal integral, having no solution counts as a gap of 100 %.
        before = self.best if self._points else loss + abs(loss)
        self._area += before * (self._within(effort) - self._within(self._effort))
        self._effort = effort
        if loss < self.best:
            self.best = loss
            if self._points and cell_of(self._points[-1][0]) == cell_of(effort):
                self._points.pop()
            self._points = [*self._points[1 - MOST_POINTS :], (effort, loss)]

    def _within(self, effort: float) -> float:
        return min(effort, self._horizon or 0)

    @property
    def points(self) -> Points:
        end = self.stopped_at.effort if self.stopped_at else self._effort
        return [*self._points, (end, self.best)] if self._points else []

    def area(self, end: float, final: float) -> float | None:
        """The mean of the best loss so far over the horizon, for a run that ended with `final`."""
        if not self._horizon:
            return None
        told, end = self._within(self._effort), self._within(max(end, self._effort))
        before = self.best if self._points else final + abs(final)
        rest = before * (end - told) + min(final, self.best) * (self._horizon - end)
        return (self._area + rest) / self._horizon
