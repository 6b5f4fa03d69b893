"""A study's space as the unit cube that samplers see."""

import numpy as np

from tuner.space.space import Space
from tuner.space.syntax import parse

FEW_LEVELS = 100  # with more, a parameter is as good as continuous


class SpaceDomain:
    def __init__(self, space: Space) -> None:
        self.choices = [len(p.values) if p.kind == "choice" else 0 for p in space.free]
        # Only parameters that take part in an expression need the slow way, a point at a time.
        dependent = {name for rule in space.forbid for name in parse(rule).names}
        dependent |= {parameter.name for parameter in space.parameters if parameter.part}
        for parameter in space.parameters:
            for text in filter(None, [parameter.when, *parameter.bound_expressions]):
                dependent |= {parameter.name, *parse(text).names}
        self._dependent = Space(
            tuple(p for p in space.parameters if p.name in dependent), space.forbid
        )
        self._dependent_axes = np.flatnonzero([p.name in dependent for p in space.free])
        self._grids = {}
        for axis, parameter in enumerate(space.free):
            bounds = None if parameter.name in dependent else space.bounds(parameter, {})
            if bounds and (levels := parameter.levels(bounds, FEW_LEVELS)):
                self._grids[axis] = np.array([parameter.position_of(v, bounds) for v in levels])

    def snap(self, points: np.ndarray, keep: bool = False) -> np.ndarray:
        """The allowed points, moved onto real values, with NaN for inactive parameters.

        With `keep`, a point that is not allowed keeps its row, as all NaN.
        """
        points = points.copy()
        for axis, grid in self._grids.items():
            points[:, axis] = grid[np.searchsorted((grid[1:] + grid[:-1]) / 2, points[:, axis])]
        if not len(self._dependent_axes):
            return points
        configs = [self._dependent.decode(row) for row in points[:, self._dependent_axes].tolist()]
        allowed = np.array([config is not None for config in configs], bool)
        snapped = [self._dependent.encode(config) for config in configs if config is not None]
        points[np.ix_(allowed, self._dependent_axes)] = np.reshape(
            snapped, (-1, len(self._dependent_axes))
        )
        points[~allowed] = np.nan
        return points if keep else points[allowed]
