"""Random instances by the recipe of the thesis' Annexes 1 and 4, on Solomon-like maps."""

import math
import random
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError
from tuner.base.plugin import Integer, Real
from tuner.base.plugin.family import Params, complete
from tuner_solvers.perishables import formats
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.routing.layouts import LAYOUT, layout_of, scatter

PARAMETERS = (
    Integer("customers", 1, formats.MAX_CUSTOMERS, default=50, help="Customers."),
    Integer("case", 1, 2, default=1, help="1: one product. 2: several, weighed by demand."),
    Integer("products", 1, formats.MAX_PRODUCTS, default=4, help="Products, in case 2."),
    LAYOUT,
    Real("slack", 1, 3, default=1.25, help="Least ratio of the fleet's capacity to the load."),
)

SPEED = 80
CAPACITIES = (150, 200, 250, 300)
HIGH_RATE, LOW_RATE = (0.6, 1.0), (0.0, 0.4)


def generate(options: Params, seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    layout = layout_of(options, rng)
    several = options["case"] == 2
    volumes = [round(rng.random(), 6) for _ in range(options["products"])] if several else [1.0]
    points = scatter(rng, options["customers"], layout)
    demands = [_demand(rng, len(volumes)) for _ in points]
    loads = [sum(map(math.prod, zip(demand, volumes, strict=True))) for demand in demands]
    service = (90 if layout == "clustered" else 10) / 60  # Solomon's minutes, as hours

    def by_product(values: list[Any]) -> Any:
        return values if several else values[0]

    def rates(bounds: tuple[float, float]) -> Any:
        return by_product([round(rng.uniform(*bounds), 6) for _ in volumes])

    types = {
        "general": {"time_loss": rates(HIGH_RATE), "door_loss": rates(LOW_RATE)},
        "refrigerated": {"time_loss": rates(LOW_RATE), "door_loss": rates(HIGH_RATE)},
    }
    capacities = _capacities(rng, loads, options["slack"])
    fleet = zip(rng.choices(list(types), k=len(capacities)), capacities, strict=True)
    return {
        "format": "perishables",
        "version": formats.VERSION,
        "name": f"case{options['case']}-n{options['customers']}-s{seed}",
        "speed": SPEED,
        **({"volumes": volumes} if several else {}),
        "depot": {"x": 40, "y": 50},
        "customers": [
            {"x": x, "y": y, "demand": by_product(demand), "service": round(service, 6)}
            for (x, y), demand in zip(points, demands, strict=True)
        ],
        "vehicles": [{"type": kind, "capacity": size, **types[kind]} for kind, size in fleet],
    }


def tiny_problem() -> Problem:
    document = generate(complete(PARAMETERS, {"customers": 3}), seed=0)
    return formats.parse_instance(document, Path("tiny"))


def _demand(rng: random.Random, products: int) -> list[int]:
    total = rng.choices((10, 20, 30, 40, 50), weights=(45, 33, 12, 8, 2))[0]
    cuts = sorted(rng.randint(0, total) for _ in range(products - 1))
    return [end - start for start, end in zip([0, *cuts], [*cuts, total], strict=True)]


def _capacities(rng: random.Random, loads: list[float], slack: float) -> list[int]:
    """At least two vehicles, and enough to take the customers in file order."""
    capacities = [rng.choice(CAPACITIES)]
    room = float(capacities[0])
    for load in loads:
        if load > room:
            capacities.append(rng.choice(CAPACITIES))
            room = capacities[-1]
        room -= load
    while len(capacities) < 2 or sum(capacities) < slack * sum(loads):
        capacities.append(rng.choice(CAPACITIES))
    if len(capacities) > formats.MAX_VEHICLES:
        raise InputError(
            f"needs more than the limit of {formats.MAX_VEHICLES} vehicles", key="slack"
        )
    return capacities
