"""Random instances by the ranges of the thesis' Tables 16 to 21."""

import math
import random
from pathlib import Path
from typing import Any

from tuner.base.plugin import Integer
from tuner.base.plugin.family import Params, complete
from tuner_solvers.inventory import formats
from tuner_solvers.inventory.problem import Problem

PARAMETERS = (
    Integer("distributors", 2, formats.MAX_DISTRIBUTORS, default=2, help="Distributors."),
    Integer("customers", 1, formats.MAX_CUSTOMERS, default=5, help="Customers."),
    Integer("periods", 1, formats.MAX_PERIODS, default=3, help="Periods."),
)
LEAST_DEMAND, MOST_DEMAND, VEHICLE = 50, 100, 80
SERVED = 5  # customers that a distributor has room for, in the thesis: all of them


def generate(options: Params, seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    distributors, customers, periods = (options[parameter.name] for parameter in PARAMETERS)
    storage = MOST_DEMAND * max(SERVED, math.ceil(2 * customers / distributors))

    def store(radii: tuple[int, int], storage: int, holding: tuple[int, int]) -> dict[str, Any]:
        radius, angle = rng.uniform(*radii), rng.uniform(0, math.pi / 2)
        x, y = round(radius * math.cos(angle), 1), round(radius * math.sin(angle), 1)
        return {"x": x, "y": y, "storage": storage, "holding": rng.randint(*holding)}

    return {
        "format": "inventory",
        "version": formats.VERSION,
        "name": f"d{distributors}-c{customers}-t{periods}-s{seed}",
        "plant": {"x": 0, "y": 0},
        "plant_fleet": {"vehicles": distributors, "capacity": MOST_DEMAND * customers * periods},
        "distributor_fleet": {"vehicles": customers + distributors, "capacity": VEHICLE},
        "distributors": [store((50, 100), storage, (1, 5)) for _ in range(distributors)],
        "customers": [
            store((100, 120), MOST_DEMAND, (5, 10))
            | {"demand": [rng.randint(LEAST_DEMAND, MOST_DEMAND) for _ in range(periods)]}
            for _ in range(customers)
        ],
    }


def tiny_problem() -> Problem:
    document = generate(complete(PARAMETERS, {"customers": 1, "periods": 1}), seed=0)
    return formats.parse_instance(document, Path("tiny"))
