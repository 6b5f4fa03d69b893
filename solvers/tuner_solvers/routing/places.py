"""The places of our JSON files: each has coordinates, or the file has a matrix."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from tuner.base.documents import Coordinate, KeyPath, Schema, check_square, errors_in
from tuner_solvers.routing.distances import Point, euclidean


class Place(Schema):
    x: Coordinate | None = None
    y: Coordinate | None = None


def locate(
    groups: Mapping[str, Place | Sequence[Place]],
    matrix: list[list[float]] | None,
    path: Path,
    key: str = "distances",
) -> tuple[np.ndarray, list[Point] | None]:
    """The distances, and the points if every place has one. `groups` are by their keys."""
    places: dict[KeyPath, Place] = {}
    for name, group in groups.items():
        if isinstance(group, Place):
            places[name,] = group
        else:
            places |= {(name, index): place for index, place in enumerate(group)}
    points = [(at.x, at.y) for at in places.values() if at.x is not None and at.y is not None]
    if matrix is not None:
        check_square(matrix, len(places), key, ", then ".join(groups), path)
        distances = np.array(matrix, dtype=float)
        np.fill_diagonal(distances, 0)
        return distances, points if len(points) == len(places) else None
    for where, place in places.items():
        if place.x is None or place.y is None:
            raise errors_in(path)(where, f"needs x and y, unless the file has {key}")
    return euclidean(points), points
