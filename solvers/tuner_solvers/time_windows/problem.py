"""Equal vehicles leave one depot, and must start each service within the customer's window."""

import math
from dataclasses import dataclass

import numpy as np

from tuner_solvers.routing.distances import Point
from tuner_solvers.routing.sheet_columns import clock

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
    names: list[str] | None = None
    pace: float = 1  # the file's time for a unit of distance
    by_clock: bool = False  # whether the file's times are minutes of the day

    @property
    def customers(self) -> int:
        return len(self.demand) - 1

    def time(self, value: float) -> str:
        """As its file would write it."""
        value *= self.pace
        return clock(value) if self.by_clock and value < math.inf else f"{value:.10g}"

    def place(self, node: int) -> str:
        return self.names[node] if self.names else f"customer {node}" if node else "the depot"
