"""A plant supplies distributors, who supply the customers and each other. Stocks start empty."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tuner_solvers.routing.distances import Point

PLANT = 0


class Fleet(NamedTuple):
    vehicles: int
    capacity: int


@dataclass(frozen=True, eq=False)
class Problem:
    """Lists are by node: the plant, then the distributors, then the customers."""

    name: str
    distributors: int
    plant_fleet: Fleet
    distributor_fleet: Fleet  # of each
    storage: list[int]
    holding: list[float]
    demand: list[list[int]]  # [node][period]
    distances: np.ndarray
    coordinates: list[Point] | None

    @property
    def nodes(self) -> int:
        return len(self.demand)

    @property
    def periods(self) -> int:
        return len(self.demand[0])

    def fleet_of(self, origin: int) -> Fleet:
        return self.plant_fleet if origin == PLANT else self.distributor_fleet

    def label(self, node: int) -> str:
        if node == PLANT:
            return "the plant"
        return f"{'distributor' if node <= self.distributors else 'customer'} {node}"
