"""Random instances by the recipe of the thesis' Annexes 1 and 4, on Solomon-like maps."""

import math
import random
from pathlib import Path
from typing import Any, NamedTuple

from tuner.base.errors import InputError
from tuner.base.notes import tell
from tuner.base.plugin import Integer, Real
from tuner.base.plugin.family import Params, complete
from tuner_solvers.perishables import formats
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.routing.distances import Point
from tuner_solvers.routing.layouts import LAYOUT, layout_of, scatter
from tuner_solvers.routing.sources import read_source, tell_if_distances_differ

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


class _Customer(NamedTuple):
    point: Point
    demand: list[float]  # by product
    minutes: float  # of service


def generate(options: Params, seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    layout = layout_of(options, rng)
    volumes = _volumes(options, rng)
    points = scatter(rng, options["customers"], layout)
    minutes = 90 if layout == "clustered" else 10  # Solomon's service times
    customers = [_Customer(point, _demand(rng, len(volumes)), minutes) for point in points]
    name = f"case{options['case']}-n{options['customers']}-s{seed}"
    return _with_fleet(name, (40, 50), customers, volumes, options, rng)


def generate_from(file: Path, given: Params, seed: int) -> dict[str, Any]:
    """Adds vehicles and spoilage to a file's customers, as the thesis did with Solomon's."""
    source, options = read_source(file, given, ["layout"]), complete(PARAMETERS, given)
    if len(source.points) > formats.MAX_CUSTOMERS:
        cause = f"has more than the limit of {formats.MAX_CUSTOMERS} customers; set --customers"
        raise InputError(cause, file)
    if (largest := max(source.demands)) > min(CAPACITIES):
        cause = (
            f"has a demand of {largest:g}, but the thesis' smallest vehicle holds {CAPACITIES[0]}"
        )
        raise InputError(cause, file)
    tell_if_distances_differ(source)
    if source.service is None:
        tell(f"{file.name} has no service times, so the new instance has none.")
    else:
        tell(f"The service times of {file.name} are read as minutes. Its windows are dropped.")
    rng = source.rng(seed)
    volumes, service = _volumes(options, rng), source.service or [0] * len(source.points)
    customers = [
        _Customer(point, _shared_out(rng, demand, len(volumes)), minutes)
        for point, demand, minutes in zip(source.points, source.demands, service, strict=True)
    ]
    name = f"{source.name}-case{options['case']}-n{len(customers)}-s{seed}"
    return _with_fleet(name, source.depot, customers, volumes, options, rng)


def _volumes(options: Params, rng: random.Random) -> list[float]:
    if options["case"] == 1:
        return [1.0]
    return [round(rng.random(), 6) for _ in range(options["products"])]


def _with_fleet(
    name: str,
    depot: Point,
    customers: list[_Customer],
    volumes: list[float],
    options: Params,
    rng: random.Random,
) -> dict[str, Any]:
    """Draws the vehicles and their rates of spoilage, and returns the whole instance."""
    several = options["case"] == 2
    loads = [sum(map(math.prod, zip(each.demand, volumes, strict=True))) for each in customers]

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
        "name": name,
        "speed": SPEED,
        **({"volumes": volumes} if several else {}),
        "depot": {"x": depot[0], "y": depot[1]},
        "customers": [
            {"x": x, "y": y, "demand": by_product(demand), "service": round(minutes / 60, 6)}
            for (x, y), demand, minutes in customers
        ],
        "vehicles": [{"type": kind, "capacity": size, **types[kind]} for kind, size in fleet],
    }


def tiny_problem() -> Problem:
    document = generate(complete(PARAMETERS, {"customers": 3}), seed=0)
    return formats.parse_instance(document, Path("tiny"))


def _demand(rng: random.Random, products: int) -> list[float]:
    total = rng.choices((10, 20, 30, 40, 50), weights=(45, 33, 12, 8, 2))[0]
    return _shared_out(rng, total, products)


def _shared_out(rng: random.Random, total: float, products: int) -> list[float]:
    """Divides a demand among the products at random."""
    cuts = sorted(rng.randint(0, int(total)) for _ in range(products - 1))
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
