"""Exact answers for tiny perishables instances, worked out from the JSON alone."""

import functools
import itertools
import math


def route_cost(document, vehicle, stops):
    def listed(value):
        return value if isinstance(value, list) else [value]

    places = [(at["x"], at["y"]) for at in [document["depot"], *document["customers"]]]
    volumes, clock, cost, load = document.get("volumes"), 0, 0, 0
    for number, (before, node) in enumerate(itertools.pairwise([0, *stops]), start=1):
        customer = document["customers"][node - 1]
        if "travel_times" in document:
            clock += document["travel_times"][before][node]
        else:
            clock += math.dist(places[before], places[node]) / document["speed"]
        for product, units in enumerate(listed(customer["demand"])):
            rates = listed(vehicle["time_loss"])[product], listed(vehicle["door_loss"])[product]
            cost += (units if volumes else 1) * (rates[0] * clock + rates[1] * number)
            load += units * (volumes[product] if volumes else 1)
        clock += customer["service"]
    return cost if load <= vehicle["capacity"] + 1e-9 else math.inf


def optimum(document):
    """Every assignment of customers to vehicles, and every order of each route."""
    vehicles, customers = document["vehicles"], range(1, len(document["customers"]) + 1)

    @functools.cache
    def best_route(vehicle, stops):
        orders = itertools.permutations(stops)
        return min(route_cost(document, vehicles[vehicle], order) for order in orders)

    return min(
        sum(
            best_route(vehicle, tuple(c for c in customers if riders[c - 1] == vehicle))
            for vehicle in range(len(vehicles))
        )
        for riders in itertools.product(range(len(vehicles)), repeat=len(customers))
    )


def best_cut(document, order):
    vehicles = sorted(document["vehicles"], key=lambda vehicle: vehicle["capacity"])
    cuts = itertools.combinations_with_replacement(range(len(order) + 1), len(vehicles) - 1)
    return min(
        sum(
            route_cost(document, vehicle, order[start:end])
            for vehicle, (start, end) in zip(
                vehicles, itertools.pairwise([0, *cut, len(order)]), strict=True
            )
        )
        for cut in cuts
    )
