"""The rules that routes obey in every family."""

from collections import Counter
from typing import Any

# Loads are sums of decimals, so one that just fits may be off by rounding.
CAPACITY_TOLERANCE = 1e-9
# Solvers add loads in other orders than the checkers do, so they keep further in.
SOLVER_TOLERANCE = CAPACITY_TOLERANCE / 10

Route = dict[str, Any]


def unknown_numbers(routes: list[Route], customers: int, vehicles: int, depots: int) -> list[str]:
    strangers = [
        f"there is no customer {customer}"
        for route in routes
        for customer in route["customers"]
        if not 1 <= customer <= customers
    ]
    for key, count in ("vehicle", vehicles), ("depot", depots):
        strangers += [f"there is no {key} {r[key]}" for r in routes if not 0 <= r[key] < count]
    return list(dict.fromkeys(strangers))


def visit_faults(routes: list[Route], customers: int) -> list[str]:
    visits = Counter(customer for route in routes for customer in route["customers"])
    uses = Counter(route["vehicle"] for route in routes)
    return [
        *(f"customer {c} is not visited" for c in range(1, customers + 1) if c not in visits),
        *(f"customer {c} is visited {n} times" for c, n in visits.items() if n > 1),
        *(f"vehicle {v} has {n} routes" for v, n in uses.items() if n > 1),
    ]


def exceeds(load: float, capacity: float) -> bool:
    return load > capacity * (1 + CAPACITY_TOLERANCE)


def overload(carrier: str, load: float, capacity: float) -> list[str]:
    return [f"{carrier} carries {load:g}, but holds {capacity:g}"] * exceeds(load, capacity)
