"""Finds what a point of one space stands for in another, whose parameters have the same names."""

from collections.abc import Callable

import numpy as np

from tuner.space.parameter import Config, Parameter
from tuner.space.space import Space

GRID = np.linspace(0, 1, 257)  # the positions at which a range is compared with the other's


class Translation:
    """Translates points of `space` into points of `other`.

    A number outside the other's range moves to its end. An option that the other lacks counts as
    inactive. A parameter that only the other has takes its value in `usual`.
    """

    def __init__(self, space: Space, other: Space, usual: Config) -> None:
        self._usual = np.array(other.encode(usual))
        axes = {each.name: axis for axis, each in enumerate(space.free)}
        self._axes: list[tuple[int, int, Callable[[np.ndarray], np.ndarray]]] = []
        for to, theirs in enumerate(other.free):
            if (own := space.by_name.get(theirs.name)) is None:
                continue
            positions = _positions(own, theirs)
            if own.fixed:
                self._usual[to] = positions(np.zeros(1))[0]
            else:
                self._axes.append((axes[own.name], to, positions))

    def of(self, points: np.ndarray) -> np.ndarray:
        translated = np.tile(self._usual, (len(points), 1))
        for axis, to, positions in self._axes:
            column = points[:, axis]
            translated[:, to] = np.where(np.isnan(column), np.nan, positions(np.nan_to_num(column)))
        return translated


def _positions(own: Parameter, theirs: Parameter) -> Callable[[np.ndarray], np.ndarray]:
    """Returns a function from positions in one parameter's range to those in the other's."""
    if own.bound_expressions or theirs.bound_expressions:
        return lambda column: column  # such a range moves with other parameters
    bounds, their_bounds = ((float(p.low), float(p.high)) for p in (own, theirs))

    def position(at: float) -> float:
        value = own.value_at(at, bounds)
        if theirs.numeric and isinstance(value, int | float):
            inside = min(max(value, their_bounds[0]), their_bounds[1])
            return theirs.position_of(inside, their_bounds)
        is_known = theirs.admits(value, their_bounds)
        return theirs.position_of(value, their_bounds) if is_known else np.nan

    if own.numeric:
        table = np.array([position(at) for at in GRID.tolist()])
        return lambda column: table[np.rint(column * (len(GRID) - 1)).astype(int)]
    count = len(own.values)
    table = np.array([position((at + 0.5) / count) for at in range(count)])
    return lambda column: table[np.minimum(column * count, count - 1).astype(int)]
