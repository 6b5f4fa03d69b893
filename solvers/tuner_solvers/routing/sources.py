"""Reads the places of a routing instance, for a generator that keeps them and draws the rest."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tuner.base.errors import InputError
from tuner.base.notes import tell
from tuner.base.plugin.catalogue import family_of
from tuner.base.plugin.family import Params
from tuner_solvers.routing.distances import Point, euclidean


@dataclass(frozen=True)
class Source:
    """The file that `tuner generate --from` starts from. The lists have an item for each customer.

    Attributes:
        service: The service times, or None if the file has none.
        problem: The whole problem, as the file's own family reads it.
    """

    name: str
    depot: Point
    points: list[Point]
    demands: list[float]
    service: list[float] | None
    problem: Any

    def rng(self, seed: int) -> random.Random:
        """Returns random numbers that differ by file, since many files have the same customers."""
        return random.Random(f"{self.name} {seed}")


def read_source(path: Path, options: Params, unused: Iterable[str]) -> Source:
    """Reads a file of the family `time_windows` or `location`.

    `options` are those that the user has set. `customers` keeps only the first so many, which is
    how Solomon's smaller instances were made. One that is among `unused` is refused.
    """
    refuse_options(options, unused)
    family = family_of(path)
    if family.name not in ("time_windows", "location"):
        cause = f"is an instance of {family.name}; --from takes those of time_windows and location"
        raise InputError(cause, path)
    if path.suffix.lower() in family.sheet_suffixes:
        raise InputError("is a sheet, and --from takes only instance files", path)
    problem = family.read(path)
    if problem.coordinates is None:
        raise InputError("has no coordinates, which --from needs", path)
    count = options.get("customers", problem.customers)
    if count > problem.customers:
        raise InputError(f"has {problem.customers} customers, and not {count}", path)
    if count < problem.customers:
        tell(
            f"Only the first {count} of the {problem.customers} customers of {path.name} are kept."
        )
    kept = slice(1, count + 1)
    service = None
    if family.name == "time_windows":
        service = [each * problem.pace for each in problem.service[kept]]
    depot, points = problem.coordinates[0], problem.coordinates[kept]
    return Source(path.stem, depot, points, problem.demand[kept], service, problem)


def refuse_options(options: Params, unused: Iterable[str]) -> None:
    """Raises InputError if the user has set an option that the file makes useless."""
    for name in unused:
        if name in options:
            raise InputError("cannot be set with --from, since the file decides it", key=name)


def tell_if_distances_differ(source: Source) -> None:
    """Says so if the file's distances are not the straight lines that a new instance will have."""
    nodes = len(source.points) + 1
    straight = euclidean([source.depot, *source.points])
    if not np.allclose(source.problem.distances[:nodes, :nodes], straight):
        tell(
            f"The new instance has straight, unrounded distances between the coordinates of "
            f"{source.name}, and not that file's own ({source.problem.convention})."
        )
