"""Checks and prices a solution in plain Python. It shares no code with the compiled kernels."""

import itertools
import math
from collections import defaultdict

from tuner.base.plugin import Verdict
from tuner.base.plugin.family import Solution
from tuner_solvers.location.problem import Problem
from tuner_solvers.routing.checks import overload, unknown_numbers, visit_faults


def check(problem: Problem, solution: Solution) -> Verdict:
    routes = [route for route in solution["routes"] if route["customers"]]
    counts = problem.customers, len(problem.fleet), len(problem.depots)
    if strangers := unknown_numbers(routes, *counts):
        return Verdict(None, strangers)
    violations, travel = visit_faults(routes, problem.customers), 0.0
    supplied: dict[int, float] = defaultdict(float)
    for route in routes:
        kind, home = problem.fleet[route["vehicle"]], problem.node_of(route["depot"])
        load = math.fsum(problem.demand[customer] for customer in route["customers"])
        violations += overload(f"vehicle {route['vehicle']}", load, kind.capacity)
        supplied[route["depot"]] += load
        arcs = itertools.pairwise([home, *route["customers"], home])
        travel += kind.rate * math.fsum(problem.distances[arc] for arc in arcs)
    for depot, load in supplied.items():
        violations += overload(f"depot {depot}", load, problem.depots[depot].capacity)
        sent, owned = sum(r["depot"] == depot for r in routes), problem.depots[depot].vehicles
        violations += [f"depot {depot} sends out {sent} vehicles, but has {owned}"] * (sent > owned)
    costs = {
        "opening_cost": math.fsum(problem.depots[depot].cost for depot in supplied),
        "vehicle_cost": math.fsum(problem.fleet[route["vehicle"]].cost for route in routes),
        "travel_cost": travel,
    }
    metrics = {"depots": len(supplied), "vehicles": len(routes), **costs}
    return Verdict(math.fsum(costs.values()), violations, metrics)
