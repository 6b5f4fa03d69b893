"""Distances between points, under the rounding conventions of the literature."""

from collections.abc import Callable, Sequence

import numpy as np

from tuner.base.plugin import Choice

Point = tuple[float, float]

MAX_CUSTOMERS = 3000
_RULES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], int, str]] = {
    "nearest": (lambda values: np.floor(values + 0.5), 1, "rounded to the nearest"),
    "up": (np.ceil, 1, "rounded up"),
    "down": (np.floor, 1, "rounded down"),
    "tenths": (np.floor, 10, "rounded down"),
}
ROUNDING = Choice(
    "rounding",
    ("file", "none", *_RULES),
    default="file",
    help="Of each distance. `file` is its format's convention; `tenths` cuts to one decimal.",
)


def euclidean(points: Sequence[Point]) -> np.ndarray:
    xs, ys = np.array(points, dtype=float).T
    return np.sqrt(np.subtract.outer(xs, xs) ** 2 + np.subtract.outer(ys, ys) ** 2)


def rounded(distances: np.ndarray, rounding: str, scale: float = 1) -> tuple[np.ndarray, str]:
    """To multiples of 1/`scale`. Also gives the convention in words."""
    if rounding in ("none", "file"):
        return distances, "distances unrounded"
    rule, parts, words = _RULES[rounding]
    parts_of_one = max(scale, parts)
    # A whole number that floats miss by a hair must not be rounded past.
    values = rule(np.round(distances * parts_of_one, 9)) / parts_of_one
    unit = "whole number" if parts_of_one == 1 else f"multiple of {1 / parts_of_one:g}"
    return values, f"distances {words} {'' if rounding == 'nearest' else 'to a '}{unit}"
