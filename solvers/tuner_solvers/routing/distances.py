"""Distances between points, under the rounding conventions of the literature."""

from collections.abc import Callable, Sequence

import numpy as np

from tuner.base.notes import Caution, tell
from tuner.base.plugin import Choice

Point = tuple[float, float]

MAX_CUSTOMERS = 3000
EARTH_RADIUS = 6371.0088  # km, the mean
MOST_ERASED = 0.1  # the share of the distance, or of the nearest neighbours, that rounding may take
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


def _angles(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    """Between all pairs of places on a sphere, by the haversine formula. All in radians."""
    north, east = (
        np.sin(np.subtract.outer(each, each) / 2) ** 2 for each in (latitudes, longitudes)
    )
    haversines = north + np.outer(np.cos(latitudes), np.cos(latitudes)) * east
    return 2 * np.arcsin(np.sqrt(haversines.clip(0, 1)))


def great_circle(places: Sequence[Point]) -> np.ndarray:
    """In km, from latitudes and longitudes in degrees."""
    return EARTH_RADIUS * _angles(*np.radians(places).T)


def on_map(places: Sequence[Point]) -> list[Point]:
    """Kilometres east and north of the first of these latitudes and longitudes."""
    north, east = (np.radians((np.array(places) - places[0] + 180) % 360 - 180) * EARTH_RADIUS).T
    return list(
        zip((east * np.cos(np.radians(places[0][0]))).tolist(), north.tolist(), strict=True)
    )


def tsplib_geographical(places: Sequence[Point]) -> np.ndarray:
    """Before rounding, with TSPLIB's own constants. 8.45 means 8 degrees and 45 minutes."""
    minutes, degrees = np.modf(np.array(places))
    if (np.abs(minutes) >= 0.6 + 1e-9).any():
        tell(
            Caution(
                "GEO reads 8.45 as 8 degrees and 45 minutes, but some minutes here are over 60. "
                "For decimal degrees, use a sheet with latitude and longitude."
            )
        )
    return 6378.388 * _angles(*(3.141592 * (degrees + 5 * minutes / 3) / 180).T)


def rounded(distances: np.ndarray, rounding: str, scale: float = 1) -> tuple[np.ndarray, str]:
    """To multiples of 1/`scale`. Also gives the convention in words."""
    if rounding in ("none", "file"):
        return distances, "distances unrounded"
    rule, parts, words = _RULES[rounding]
    parts_of_one = max(scale, parts)
    # A whole number that floats miss by a hair must not be rounded past.
    values = rule(np.round(distances * parts_of_one, 9)) / parts_of_one
    unit = "whole number" if parts_of_one == 1 else f"multiple of {1 / parts_of_one:g}"
    convention = f"distances {words} {'' if rounding == 'nearest' else 'to a '}{unit}"
    warn_if_erased(distances, values, convention)
    return values, convention


def warn_if_erased(exact: np.ndarray, values: np.ndarray, convention: str) -> None:
    merged = ((values == 0) & (exact > 0)).any(axis=1).mean()
    # Good plans drive mostly to near neighbours, and prefer the legs that were rounded down.
    places, nearest = np.arange(len(exact)), np.where(exact > 0, exact, np.inf).argmin(axis=1)
    legs = exact[places, nearest]
    is_biased = abs((values[places, nearest] - legs).sum()) > MOST_ERASED * legs.sum()
    if merged > MOST_ERASED or np.abs(values - exact).sum() > MOST_ERASED * exact.sum():
        tell(
            Caution(
                f"Rounding erases the distances: the longest is {exact.max():.3g}, with "
                f"{convention}. Give --problem rounding=none. If the coordinates are degrees, "
                "use a sheet with latitude and longitude."
            )
        )
    elif is_biased:
        tell(
            Caution(
                f"Rounding changes the short legs that plans use by over {100 * MOST_ERASED:g} %, "
                f"with {convention}. For true lengths, give --problem rounding=none."
            )
        )
