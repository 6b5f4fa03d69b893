"""The optimum of a tiny inventory instance, over every delivery from every stock."""

import itertools
import math

from tests.tuner_solvers.brute_force.routing import partitions


def optimum(document):
    stores = [*document["distributors"], *document["customers"]]
    count = len(document["distributors"])
    senders = [(None, document["plant"], document["plant_fleet"], range(count))]
    for index in range(count):
        others = [other for other in range(len(stores)) if other != index]
        senders.append((index, stores[index], document["distributor_fleet"], others))

    moves = []  # what each store receives and sends, and the travel that this takes
    for choice in itertools.product(*(_deliveries(stores, *sender[1:]) for sender in senders)):
        received = [sum(amounts.get(at, 0) for amounts, _ in choice) for at in range(len(stores))]
        sent = [sum(amounts.values()) for amounts, _ in choice[1:]]
        if all(units <= store["storage"] for units, store in zip(received, stores, strict=True)):
            moves.append((received, sent, sum(travel for _, travel in choice)))

    costs = {(0,) * len(stores): 0}
    for demands in zip(*(customer["demand"] for customer in document["customers"]), strict=True):
        later = {}
        for (stocks, cost), (received, sent, travel) in itertools.product(costs.items(), moves):
            highest = [stock + units for stock, units in zip(stocks, received, strict=True)]
            left = tuple(a - b for a, b in zip(highest, [*sent, *demands], strict=True))
            if min(left) >= 0 and all(
                units <= store["storage"] for units, store in zip(highest, stores, strict=True)
            ):
                held = sum(a * store["holding"] for a, store in zip(left, stores, strict=True))
                later[left] = min(later.get(left, math.inf), cost + travel + held)
        costs = later
    return min(costs.values(), default=math.inf)


def _deliveries(stores, origin, fleet, receivers):
    """Each choice of amounts that the fleet can carry, with its least travel."""

    def tour(group):
        points = [(at["x"], at["y"]) for at in (origin, *(stores[index] for index in group))]
        return min(
            sum(map(math.dist, [points[0], *order], [*order, points[0]]))
            for order in itertools.permutations(points[1:])
        )

    found = []
    for units in itertools.product(range(fleet["capacity"] + 1), repeat=len(receivers)):
        amounts = {index: each for index, each in zip(receivers, units, strict=True) if each}
        travels = [
            sum(map(tour, groups))
            for groups in partitions(tuple(amounts))
            if len(groups) <= fleet["vehicles"]
            and all(sum(map(amounts.get, group)) <= fleet["capacity"] for group in groups)
        ]
        found += [(amounts, min(travels))] if travels else []
    return found
