"""Random instances like Prodhon's, with the fleet of the thesis' Table 12."""

import math
import random
from pathlib import Path
from typing import Any

from tuner.base.plugin import Integer, Real
from tuner.base.plugin.family import Params, complete
from tuner_solvers.location import formats
from tuner_solvers.location.problem import MAX_DEPOTS, Problem
from tuner_solvers.routing.distances import MAX_CUSTOMERS
from tuner_solvers.routing.layouts import LAYOUT, layout_of, scatter

PARAMETERS = (
    Integer("customers", 1, MAX_CUSTOMERS, default=50, help="Customers."),
    Integer("depots", 1, MAX_DEPOTS, default=5, help="Places where a depot may open."),
    LAYOUT,
    Real("needed", 1, MAX_DEPOTS, default=2.5, help="Average depots that the demand fills."),
    Integer("capacity", 0, 10**6, default=0, help="Of equal vehicles. 0: the thesis' mixed fleet."),
    Real("opening", 0, 100, default=1, help="A depot's usual cost, for a unit of its capacity."),
)
FLEET = ((40, 50), (70, 120), (200, 400))  # capacity and cost
DEMAND = (11, 20)


def generate(options: Params, seed: int) -> dict[str, Any]:
    rng, depots = random.Random(seed), options["depots"]
    points = scatter(rng, options["customers"], layout_of(options, rng))
    demands = [rng.randint(*DEMAND) for _ in points]
    usual = sum(demands) / min(options["needed"], 0.75 * depots)
    sizes = [max(math.ceil(usual * rng.uniform(0.8, 1.2)), 2 * DEMAND[1]) for _ in range(depots)]
    fleet = [(max(options["capacity"], DEMAND[1]), 20)] if options["capacity"] else FLEET
    return {
        "format": "location",
        "version": formats.VERSION,
        "name": f"n{len(points)}-d{depots}-s{seed}",
        "depots": [
            {
                "x": x,
                "y": y,
                "capacity": size,
                "cost": round(options["opening"] * size * rng.uniform(0.8, 1.6)),
            }
            for (x, y), size in zip(scatter(rng, depots, "random"), sizes, strict=True)
        ],
        "customers": [
            {"x": x, "y": y, "demand": demand}
            for (x, y), demand in zip(points, demands, strict=True)
        ],
        "vehicles": [{"capacity": capacity, "cost": cost} for capacity, cost in fleet],
    }


def tiny_problem() -> Problem:
    document = generate(complete(PARAMETERS, {"customers": 6, "depots": 3}), seed=0)
    return formats.parse_instance(document, Path("tiny"))
