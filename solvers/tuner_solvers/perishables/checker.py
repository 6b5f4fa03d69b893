"""Checks and prices a solution in plain Python. It shares no code with the compiled kernels."""

import math

from tuner.base.plugin import Verdict
from tuner.base.plugin.family import Solution
from tuner_solvers.perishables.problem import Problem, Vehicle
from tuner_solvers.routing.checks import overload, unknown_numbers, visit_faults


def check(problem: Problem, solution: Solution) -> Verdict:
    routes = solution["routes"]
    sizes = len(problem.customers), len(problem.vehicles), 1
    if strangers := unknown_numbers(routes, *sizes):
        return Verdict(None, strangers)
    violations = visit_faults(routes, len(problem.customers))
    cost = 0.0
    for route in routes:
        vehicle = problem.vehicles[route["vehicle"]]
        load = math.fsum(problem.customers[c - 1].load for c in route["customers"])
        violations += overload(f"vehicle {route['vehicle']}", load, vehicle.capacity)
        cost += _freshness_lost(problem, vehicle, route["customers"])
    return Verdict(cost, violations)


def _freshness_lost(problem: Problem, vehicle: Vehicle, stops: list[int]) -> float:
    lost, clock, here = 0.0, 0.0, 0
    for openings, node in enumerate(stops, start=1):
        customer = problem.customers[node - 1]
        clock += problem.travel_times[here][node]
        for product, weight in enumerate(customer.weights):
            lost += weight * vehicle.time_loss[product] * clock
            lost += weight * vehicle.door_loss[product] * openings
        clock += customer.service
        here = node
    return lost
