"""Gives ruined customers their deliveries, and distributors their transshipments."""

from typing import NamedTuple

import numpy as np

from tuner_solvers.compiled.arrays import fill
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.inventory.search import (
    LENGTH,
    NONE,
    ORIGIN,
    Search,
    deliver,
    may_start,
    need_of,
    room_in,
    start_route,
)

HELD, SUPPLIED, PASSED = range(3)  # a distributor lives on its stock, the plant, or another


class Choices(NamedTuple):
    price: np.ndarray  # [period, distributor]: of a unit from it
    owed: np.ndarray  # [node]
    barred: np.ndarray  # [distributor]: it has been to this node in this period


class Offer(NamedTuple):
    cost: float
    origin: int
    route: int  # NONE for a new one
    position: int
    amount: int


@kernel
def serve(
    search: Search,
    choices: Choices,
    modes: np.ndarray,
    customers: np.ndarray,
    first: int,
    last: int,
    noise: float,
) -> None:
    """From the last period back. What is not worth a further visit comes from the period before."""
    tables = search.tables
    _set_prices(search, choices, modes)
    for customer in customers:
        owed, stock = 0, 0
        for period in range(len(modes) - 1, last, -1):
            owed = max(owed + need_of(search, period, customer), 0)
        for period in range(first):
            stock = max(stock - need_of(search, period, customer), 0)
        for period in range(last, first - 1, -1):
            owed += tables.demand[period, customer] - stock * (period == first)
            early = 0
            if period > first:
                early = tables.storage[customer] - tables.demand[period - 1, customer]
            fill(choices.barred, 0)
            owed = _bring(search, choices, period, customer, owed, early, noise)


@inlined
def _set_prices(search: Search, choices: Choices, modes: np.ndarray) -> None:
    for node in range(1, modes.shape[1]):
        price = search.tables.penalty
        for period in range(len(modes)):
            price = price + search.tables.holding[node] if modes[period, node] == HELD else 0.0
            choices.price[period, node] = price


@kernel
def transship(search: Search, choices: Choices, modes: np.ndarray) -> None:
    """Only from distributors that get none themselves, whose needs are then known in time."""
    owed = choices.owed
    fill(owed, 0)
    for period in range(len(modes) - 1, -1, -1):
        for node in range(1, modes.shape[1]):
            if modes[period, node] == PASSED:
                for other in range(modes.shape[1]):
                    choices.barred[other] = modes[period, other] == PASSED
                wanted = owed[node] + need_of(search, period, node)
                _bring(search, choices, period, node, wanted, 0, 0.0)
        for node in range(1, modes.shape[1]):
            owed[node] = max(owed[node] + need_of(search, period, node), 0)
            owed[node] *= modes[period, node] != SUPPLIED


@kernel
def _bring(
    search: Search, choices: Choices, period: int, node: int, owed: int, early: int, noise: float
) -> int:
    """Takes the best offer until no more than `early` is owed. Gives what is still owed."""
    # A guess, and at times a high one: the period before may have no vehicle to spare.
    holding = search.tables.holding[node] * search.rng.random() / (2 - 2 * search.rng.random())
    while owed > 0:
        offer = _best_offer(search, choices, period, node, owed, early, holding, noise)
        if offer.origin == NONE or (owed <= early and holding * owed < offer.cost):
            break
        route = start_route(search, period, offer.origin) if offer.route == NONE else offer.route
        deliver(search, period, route, offer.position, node, offer.amount)
        choices.barred[offer.origin] = 1
        owed -= offer.amount
    return max(owed, 0)


@inlined
def _best_offer(
    search: Search,
    choices: Choices,
    period: int,
    node: int,
    owed: int,
    early: int,
    holding: float,
    noise: float,
) -> Offer:
    """An offer that leaves something owed also pays a guess at what that will cost."""
    tables, plan, distance = search.tables, search.plan, search.tables.distance
    origins, best, further = len(tables.vehicles), Offer(np.inf, NONE, NONE, 0, 0), np.inf
    for origin in range(1, origins):
        if not choices.barred[origin]:
            trip = distance[origin, node] + distance[node, origin]
            further = min(further, trip + choices.price[period, origin])
    further *= 1.5 * search.rng.random()
    for index in range(1 - origins, plan.counts[period]):  # a new route from each, then the old
        route = max(index, NONE)
        origin = -index if route == NONE else plan.heads[period, route, ORIGIN]
        room = tables.capacity[origin] if route == NONE else room_in(search, period, route)
        amount = min(owed, room, tables.storage[origin] - search.sent[period, origin])
        if (
            amount <= 0
            or choices.barred[origin]
            or (route == NONE and not may_start(search, period, origin))
        ):
            continue
        rest = further * -(-(owed - amount) // tables.capacity[origin])
        rest = min(rest, holding * (owed - amount)) if owed - amount <= early else rest
        cost = choices.price[period, origin] * amount + rest
        if cost < best.cost:
            added, position = _cheapest_place(search, period, route, origin, node)
            cost = (cost + added) * (1 + noise * search.rng.random())
            if cost < best.cost:
                best = Offer(cost, origin, route, position, amount)
    return best


@inlined
def _cheapest_place(
    search: Search, period: int, route: int, origin: int, node: int
) -> tuple[float, int]:
    plan, distance = search.plan, search.tables.distance
    length = 0 if route == NONE else plan.heads[period, route, LENGTH]
    before, best = origin, (np.inf, 0)
    for position in range(length + 1):
        after = plan.stops[period, route, position] if position < length else origin
        added = distance[before, node] + distance[node, after] - distance[before, after]
        before, best = after, (added, position) if added < best[0] else best
    return best
