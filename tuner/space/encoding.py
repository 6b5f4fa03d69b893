"""Presents a study's space to the samplers as arrays of points in the unit cube."""

import numpy as np

from tuner.space.space import Space
from tuner.space.syntax import parse

FEW_LEVELS = 100  # a numeric parameter with more values than this is treated as continuous


class SpaceDomain:
    """Moves arbitrary points of the unit cube to the points of valid configurations.

    Attributes:
        choices: For each axis, the number of options if it is an unordered choice, and otherwise 0.
    """

    def __init__(self, space: Space) -> None:
        self.choices = [len(p.values) if p.kind == "choice" else 0 for p in space.free]
        # Parameters in an expression, a permutation or shares must be decoded one point at a time,
        # which is slow. The others are rounded to a grid of their values, for all points at once.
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
        """Returns the points moved to values that the parameters can take, with NaN if inactive.

        `points` has a row for each point. A point that is not allowed is dropped, or with `keep`
        becomes a row of NaN.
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
