"""Checks and prices a solution in plain Python. It shares no code with the compiled kernels."""

import itertools
import math
from collections.abc import Iterator

from tuner.base.plugin import Verdict
from tuner.base.plugin.family import Solution
from tuner_solvers.routing.checks import overload, unknown_numbers, visit_faults
from tuner_solvers.time_windows.problem import TIME_TOLERANCE, Problem


def check(problem: Problem, solution: Solution) -> Verdict:
    routes = [route for route in solution["routes"] if route["customers"]]
    if strangers := unknown_numbers(routes, problem.customers, problem.vehicles, 1):
        return Verdict(None, strangers)
    violations, distance = visit_faults(routes, problem.customers), 0.0
    for route in routes:
        vehicle, nodes = f"vehicle {route['vehicle']}", [0, *route["customers"], 0]
        load = math.fsum(problem.demand[customer] for customer in route["customers"])
        violations += overload(vehicle, load, problem.capacity)
        violations += _delays(problem, vehicle, nodes)
        distance += math.fsum(problem.distances[arc] for arc in itertools.pairwise(nodes))
    metrics = {"vehicles": len(routes), "distance": distance}
    return Verdict(problem.vehicle_cost * len(routes) + distance, violations, metrics)


def starts(problem: Problem, nodes: list[int]) -> Iterator[tuple[int, float]]:
    """Each node after the first, with the earliest start of its service."""
    start = problem.ready[0]
    for here, node in itertools.pairwise(nodes):
        arrival = start + problem.service[here] + problem.distances[here, node]
        start = max(arrival, problem.ready[node])
        yield node, start


def _delays(problem: Problem, vehicle: str, nodes: list[int]) -> Iterator[str]:
    for node, start in starts(problem, nodes):
        if start > problem.due[node] + TIME_TOLERANCE:
            times = f"at {problem.time(start)}, after {problem.time(problem.due[node])}"
            yield f"{vehicle} reaches {problem.place(node)} {times}"
