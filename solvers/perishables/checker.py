"""Checks and prices a solution in plain Python. It shares no code with the compiled kernels."""

import math
from collections import Counter

from solvers.family import Solution, Verdict
from solvers.perishables.problem import CAPACITY_TOLERANCE, Problem, Vehicle


def check(problem: Problem, solution: Solution) -> Verdict:
    routes = solution["routes"]
    customers = range(1, len(problem.customers) + 1)
    visits = Counter(customer for route in routes for customer in route["customers"])
    uses = Counter(route["vehicle"] for route in routes)

    strangers = [f"there is no customer {c}" for c in visits if c not in customers]
    strangers += [f"there is no vehicle {v}" for v in uses if not 0 <= v < len(problem.vehicles)]
    strangers += [f"there is no depot {route['depot']}" for route in routes if route["depot"] != 0]
    if strangers:
        return Verdict(None, strangers)

    violations = [f"customer {c} is not visited" for c in customers if c not in visits]
    violations += [f"customer {c} is visited {n} times" for c, n in visits.items() if n > 1]
    violations += [f"vehicle {v} has {n} routes" for v, n in uses.items() if n > 1]
    cost = 0.0
    for route in routes:
        vehicle = problem.vehicles[route["vehicle"]]
        load = math.fsum(problem.customers[c - 1].load for c in route["customers"])
        if load > vehicle.capacity * (1 + CAPACITY_TOLERANCE):
            violations.append(
                f"vehicle {route['vehicle']} carries {load:g}, but holds {vehicle.capacity:g}"
            )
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
