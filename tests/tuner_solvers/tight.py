"""Small random instances whose constraints bind. Some have no solution."""

import json
import math
import random
from pathlib import Path

from solvers import InputError
from tests.helpers import write
from tuner.base.plugin.catalogue import find_family
from tuner.base.plugin.family import complete
from tuner_solvers.perishables import formats, generator


def _point(rng):
    return {"x": rng.randint(0, 30), "y": rng.randint(0, 30)}


def perishables(seed, customers, vehicles=3):
    rng = random.Random(seed)
    options = {"customers": customers, "case": rng.choice([1, 2])}
    document = generator.generate(complete(generator.PARAMETERS, options), seed)
    loads = [c.load for c in formats.parse_instance(document, Path("x")).customers]
    size = max(*loads, sum(loads) / vehicles)
    fleet = rng.choices(document["vehicles"], k=vehicles)
    document["vehicles"] = [{**v, "capacity": math.ceil(size * rng.uniform(1, 1.8))} for v in fleet]
    return document


def time_windows(seed, customers):
    """The matrix is asymmetric, and a detour may be quicker."""
    rng, nodes = random.Random(seed), range(customers + 1)
    opening = [rng.randint(10, 80) for _ in nodes[1:]]
    return {
        "vehicles": rng.randint(1 + customers // 2, customers + 1),
        "capacity": rng.randint(10, 30),
        "matrix": [[rng.randint(1, 25) * (a != b) for b in nodes] for a in nodes],
        "demand": [0, *(rng.randint(0, 9) for _ in opening)],
        "service": [0, *(rng.randint(0, 9) for _ in opening)],
        "windows": [(0, 140), *((opens, opens + rng.choice([15, 60])) for opens in opening)],
    }


def as_vrplib(data):
    def section(name, rows):
        return [name, *(f"{node} {row}" for node, row in enumerate(rows, start=1))]

    lines = ["NAME : tight", "TYPE : VRPTW", f"DIMENSION : {len(data['demand'])}"]
    lines += [f"VEHICLES : {data['vehicles']}", f"CAPACITY : {data['capacity']}"]
    lines += ["EDGE_WEIGHT_TYPE : EXPLICIT", "EDGE_WEIGHT_FORMAT : FULL_MATRIX"]
    lines += ["EDGE_WEIGHT_SECTION", *(" ".join(map(str, row)) for row in data["matrix"])]
    lines += section("DEMAND_SECTION", data["demand"])
    lines += section("SERVICE_TIME_SECTION", data["service"])
    lines += section("TIME_WINDOW_SECTION", (f"{a} {b}" for a, b in data["windows"]))
    return "\n".join([*lines, "EOF", ""])


def location(seed, customers):
    rng = random.Random(seed)
    return {
        "format": "location",
        "version": 1,
        "depots": [
            _point(rng) | {"capacity": rng.randint(4, 9) * customers, "cost": rng.randint(0, 30)}
            for _ in range(rng.randint(1, 3))
        ],
        "customers": [_point(rng) | {"demand": rng.randint(1, 9)} for _ in range(customers)],
        "vehicles": [
            {
                "capacity": capacity,
                "cost": rng.randint(0, capacity),
                "distance_cost": rng.choice([1, 1.5]),
                "count": rng.randint(1 + customers // 6, 1 + customers // 2),
            }
            for capacity in (10, 18)
        ],
    }


def inventory(seed, customers, distributors=2, periods=2):
    rng = random.Random(seed)

    def store(least, most):
        return _point(rng) | {"storage": rng.randint(least, most), "holding": rng.randint(0, 9)}

    return {
        "format": "inventory",
        "version": 1,
        "plant": _point(rng),
        "plant_fleet": {"vehicles": rng.randint(1, 2), "capacity": 2 * customers + 1},
        "distributor_fleet": {"vehicles": rng.randint(customers, customers + 1), "capacity": 2},
        "distributors": [store(customers + 1, 2 * customers + 2) for _ in range(distributors)],
        "customers": [
            store(3, 4) | {"demand": [rng.randint(0, 1 + distributors) for _ in range(periods)]}
            for _ in range(customers)
        ],
    }


def truckload(seed, trips, hours=None):
    rng = random.Random(seed)
    hours = hours or (2 if trips < 7 else 1)
    centres = 1 + trips // 2
    owners = [rng.randrange(centres) for _ in range(trips)]

    def window():
        opens = rng.randrange(24)
        return [f"{hour % 24:02}:00" for hour in (opens, opens + rng.randint(9, 20))]

    return {
        "format": "truckload",
        "version": 1,
        "period": 60 * hours,
        "shift": 60 * hours * rng.randint(6, 24 // hours),
        "centres": [
            {
                "trips": owners.count(centre),
                "travel": 60 * hours * rng.randint(0, 1),
                "unload": 60 * hours * rng.randint(0, 2),
                "windows": [window()],
            }
            for centre in range(centres)
        ],
    }


MAKERS = {
    make.__name__: make for make in (perishables, time_windows, location, inventory, truckload)
}


def saved(data):
    if "format" in data:
        return write("tight.json", json.dumps(data))
    return write("tight.vrp", as_vrplib(data))


def problem_of(data, **options):
    """None if the reader finds it impossible."""
    try:
        return find_family(data.get("format", "time_windows")).read(saved(data), options)
    except InputError:
        return None
