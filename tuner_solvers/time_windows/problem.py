"""Equal vehicles leave one depot, and must start each service within the customer's window."""

from dataclasses import dataclass

import numpy as np

from tuner_solvers.routing.distances import Point

# Times are sums of decimals, so an arrival on the dot may be off by rounding.
TIME_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Problem:
    """Lists are by node. Node 0 is the depot, and driving takes as long as its distance."""

    name: str
    vehicles: int
    capacity: float
    demand: list[float]
    ready: list[float]
    due: list[float]
    service: list[float]
    distances: np.ndarray
    coordinates: list[Point] | None
    convention: str
    vehicle_cost: float = 0.0  # above any plan's distance, or 0 when distance alone counts

    @property
    def customers(self) -> int:
        return len(self.demand) - 1
