"""Records a run's convergence curve: its best loss so far against its effort.

Effort is in seconds or in steps. To keep a curve small however often the solver reports, the effort
axis is cut into cells on a logarithmic scale, and only the last improvement in each cell is kept.
The curve is therefore exact at the end of each cell.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence

from tuner.base.caps import Checkpoint

CELLS_PER_DOUBLING = 4  # the number of cells between an effort and twice that effort
MOST_IMPROVEMENTS = 40  # a curve keeps this many improvements, and drops the earliest ones

# Pairs of effort and best loss so far. The last pair is where the run ended.
Points = Sequence[tuple[float, float]]


def cell_of(effort: float) -> int:
    """Returns the number of the cell that holds this effort. A cell includes its upper end."""
    return math.ceil(CELLS_PER_DOUBLING * math.log2(max(effort, 1e-9)) - 1e-9)


def end_of(cell: int) -> float:
    """Returns the effort at the upper end of a cell."""
    return 2 ** (cell / CELLS_PER_DOUBLING)


def loss_at(points: Points, effort: float) -> float:
    """Returns a curve's best loss at this effort, or infinity before the curve's first point."""
    known = bisect.bisect_right(points, (effort, math.inf))
    return points[known - 1][1] if known else math.inf


class Curve:
    """Builds one run's curve as the solver reports, and tests it against the checkpoints.

    Args:
        envelope: The checkpoints that the run must pass, in order of effort.
        horizon: The effort that the run is allowed. The area under the curve is measured up to it.

    Attributes:
        best: The best loss so far, or infinity before the first report.
        stopped_at: The checkpoint that the run failed, if any. The caller then ends the run.
    """

    def __init__(self, envelope: Sequence[Checkpoint] = (), horizon: float | None = None) -> None:
        self._ahead, self._horizon = list(reversed(envelope)), horizon
        self._points: list[tuple[float, float]] = []
        self._effort = self._area = 0.0
        self.best = math.inf
        self.stopped_at: Checkpoint | None = None

    def advance(self, effort: float) -> None:
        """Tests the run at each checkpoint before this effort, and sets `stopped_at` if it fails.

        A run that has not reported a cost yet is never stopped.
        """
        while self._ahead and self._ahead[-1].effort < effort and not self.stopped_at:
            checkpoint = self._ahead.pop()
            if checkpoint.worst < self.best <= checkpoint.known:
                self.stopped_at = checkpoint

    def note(self, effort: float, loss: float) -> None:
        """Records that the run had this loss at this effort.

        The report is ignored if either number is not finite, or if the run has been stopped.
        """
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
            self._points = [*self._points[1 - MOST_IMPROVEMENTS :], (effort, loss)]

    def _within(self, effort: float) -> float:
        """Returns the effort, cut off at the horizon."""
        return min(effort, self._horizon or 0)

    @property
    def points(self) -> Points:
        """The improvements that were kept, then a point for the stop or else the last report."""
        end = self.stopped_at.effort if self.stopped_at else self._effort
        return [*self._points, (end, self.best)] if self._points else []

    def area(self, end: float, final: float) -> float | None:
        """Returns the area under the curve divided by the horizon, or None without a horizon.

        This is the mean of the best loss so far. The run ended at effort `end` with the loss
        `final`, and its best loss is taken to hold from there to the horizon.
        """
        if not self._horizon:
            return None
        reported, end = self._within(self._effort), self._within(max(end, self._effort))
        before = self.best if self._points else final + abs(final)
        rest = before * (end - reported) + min(final, self.best) * (self._horizon - end)
        return (self._area + rest) / self._horizon
