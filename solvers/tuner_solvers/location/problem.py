"""Each route starts and ends at one open depot. Depots and vehicles have capacities and costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuner_solvers.routing.distances import Point

MAX_DEPOTS = 100
MAX_TYPES = 100


@dataclass(frozen=True)
class Depot:
    capacity: float
    cost: float
    vehicles: float = math.inf  # the most routes that leave it


@dataclass(frozen=True)
class VehicleType:
    capacity: float
    cost: float
    rate: float  # for a unit of distance
    numbers: Sequence[int]  # of its vehicles


@dataclass(frozen=True, eq=False)
class Problem:
    """The nodes are the first depot, then the customers, then the other depots."""

    name: str
    depots: list[Depot]
    types: list[VehicleType]
    demand: list[float]  # by node, up to the last customer
    distances: np.ndarray
    coordinates: list[Point] | None
    convention: str
    names: list[str] | None = None

    @property
    def customers(self) -> int:
        return len(self.demand) - 1

    def node_of(self, depot: int) -> int:
        return self.customers + depot if depot else 0

    def depot_name(self, depot: int) -> str:
        return self.names[self.node_of(depot)] if self.names else f"depot {depot}"

    @cached_property
    def fleet(self) -> dict[int, VehicleType]:
        return {number: kind for kind in self.types for number in kind.numbers}
