"""Checks and prices a solution in plain Python. It shares no code with the compiled kernels."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tuner.base.plugin import Verdict
from tuner.base.plugin.family import Solution
from tuner_solvers.inventory.problem import PLANT, Problem
from tuner_solvers.routing.checks import overload

COSTS = ("plant_travel", "distributor_travel", "distributor_holding", "customer_holding")
Route = dict[str, Any]


def check(problem: Problem, solution: Solution) -> Verdict:
    routes = solution["routes"]
    if faults := [fault for route in routes for fault in _strangers(problem, route)]:
        return Verdict(None, list(dict.fromkeys(faults)))
    violations, costs = list(_fleet_faults(problem, routes)), dict.fromkeys(COSTS, 0.0)
    for route in routes:
        arcs = itertools.pairwise([route["origin"], *route["stops"], route["origin"]])
        key = "plant_travel" if route["origin"] == PLANT else "distributor_travel"
        costs[key] += math.fsum(problem.distances[arc] for arc in arcs)
    for period, node, highest, left in stocks(problem, routes):
        where = f"in period {period}, {problem.label(node)}"
        if highest > problem.storage[node]:
            violations.append(f"{where} holds {highest}, but has room for {problem.storage[node]}")
        if left < 0:
            violations.append(f"{where} is {-left} short")
        key = "distributor_holding" if node <= problem.distributors else "customer_holding"
        costs[key] += problem.holding[node] * max(left, 0)
    return Verdict(math.fsum(costs.values()), violations, costs)


def stocks(problem: Problem, routes: list[Route]) -> Iterator[tuple[int, int, int, int]]:
    """Each period and node, with its stock after all deliveries to it, and at the period's end."""
    received: Counter[tuple[int, int]] = Counter()
    sent: Counter[tuple[int, int]] = Counter()
    for route in routes:
        sent[route["period"], route["origin"]] += sum(route["amounts"])
        for node, amount in zip(route["stops"], route["amounts"], strict=True):
            received[route["period"], node] += amount
    for node in range(1, problem.nodes):
        left = 0
        for period, demand in enumerate(problem.demand[node], start=1):
            highest = left + received[period, node]
            left = highest - sent[period, node] - demand
            yield period, node, highest, left


def _strangers(problem: Problem, route: Route) -> Iterator[str]:
    origin = route["origin"]
    if not 1 <= route["period"] <= problem.periods:
        yield f"there is no period {route['period']}"
    if not 0 <= origin <= problem.distributors:
        yield f"no route can start at node {origin}"
    if len(route["stops"]) != len(route["amounts"]) or min(route["amounts"], default=0) < 1:
        yield "a route needs stops, and an amount of 1 or more for each"
    last = problem.distributors if origin == PLANT else problem.nodes - 1
    for node in route["stops"]:
        if node == origin or not 1 <= node <= last:
            yield f"a route from node {origin} cannot stop at node {node}"


def _fleet_faults(problem: Problem, routes: list[Route]) -> Iterator[str]:
    for (period, origin), used in Counter((r["period"], r["origin"]) for r in routes).items():
        if used > (owned := problem.fleet_of(origin).vehicles):
            yield f"in period {period}, {problem.label(origin)} uses {used} vehicles of {owned}"
    visits = Counter((r["period"], r["origin"], node) for r in routes for node in r["stops"])
    for (period, origin, node), count in visits.items():
        if count > 1:
            yield f"in period {period}, {problem.label(origin)} visits node {node} {count} times"
    for route in routes:
        vehicle = f"in period {route['period']}, a vehicle of {problem.label(route['origin'])}"
        yield from overload(
            vehicle, sum(route["amounts"]), problem.fleet_of(route["origin"]).capacity
        )
