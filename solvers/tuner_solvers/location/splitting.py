"""A perturbation that changes the open depots customer by customer.

The thesis moves whole routes, which cannot fill a few depots to the brim.
"""

import numpy as np

from tuner_solvers.compiled.arrays import below, unsigned
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.routes import ABSENT, dissolve, first_empty, insert
from tuner_solvers.location.neighbourhoods import carrier, exchange, has_room, trade
from tuner_solvers.location.search import Search, cheapest_type, has_bay, tally


@kernel
def redistribute(search: Search, usable: np.ndarray) -> bool:
    """Opens a depot, closes those that can then be spared, and serves their customers anew."""
    plan, tables = search.plan, search.tables
    if not _choose_depots(search, usable):
        return False
    for route in range(len(plan.depot)):
        if not usable[plan.depot[route]]:
            dissolve(plan.routes, route)
    tally(search)
    first = below(search.rng, len(tables.demand) - 1)
    for offset in range(len(tables.demand) - 1):
        customer = 1 + (first + offset) % (len(tables.demand) - 1)
        while plan.routes.route_of[customer] == ABSENT and not _place(search, usable, customer):
            if not _gather_room(search, usable, tables.demand[customer]):
                return False
    return True


@kernel
def _choose_depots(search: Search, usable: np.ndarray) -> bool:
    supply, based, spare = search.tables.supply, search.sums.based, 0.0
    new, first, closed = below(search.rng, len(usable)), below(search.rng, len(usable)), 0
    for depot in range(len(usable)):
        usable[depot] = based[depot] > 0 or depot == new
        spare += supply[depot] * usable[depot]
    for demand in search.tables.demand:
        spare -= demand
    for offset in range(len(usable)):
        depot = (first + offset) % len(usable)
        if based[depot] > 0 and supply[depot] <= spare:
            usable[depot], spare, closed = False, spare - supply[depot], closed + 1
    return closed > 0


@kernel
def _place(search: Search, usable: np.ndarray, customer: int) -> bool:
    """Where it adds the least: in a route, or in a new one."""
    plan, tables, sums = search.plan, search.tables, search.sums
    demand, to_it, from_it = (
        tables.demand[customer],
        tables.arriving[customer],
        tables.distance[customer],
    )
    best, empty = (np.inf, ABSENT, 0, 0, 0), first_empty(plan.routes)
    for route in range(len(plan.depot)):
        length, depot, stops = (
            plan.routes.lengths[route],
            plan.depot[route],
            plan.routes.stops[route],
        )
        if length and has_room(search, depot, ABSENT, demand):
            extra, kind = carrier(search, route, sums.load[route] + demand)
            for position in range(length + 1):
                before = unsigned(stops[position - 1 if position else length])
                longer = to_it[before] + from_it[stops[position]] - sums.arc[route, position]
                if extra + tables.rate[kind] * longer < best[0]:
                    best = extra + tables.rate[kind] * longer, route, position, depot, kind
    for depot in range(len(usable) * (empty != ABSENT)):
        if usable[depot] and has_bay(search, depot) and has_room(search, depot, ABSENT, demand):
            home = tables.home[depot]
            cost, kind = cheapest_type(search, ABSENT, demand, to_it[home] + from_it[home])
            if cost < best[0]:
                best = cost, empty, 0, depot, kind
    _, route, position, depot, kind = best
    if route != ABSENT:
        plan.depot[route], plan.kind[route] = depot, kind
        insert(plan.routes, route, position, customer)
        tally(search)
    return route != ABSENT


@kernel
def _gather_room(search: Search, usable: np.ndarray, needed: float) -> bool:
    """The roomiest depot trades a customer for a smaller one, as near to each other as can be."""
    plan, tables, routes, roomiest, room = search.plan, search.tables, search.plan.routes, 0, -1.0
    for depot in range(len(usable)):
        if usable[depot] and tables.supply[depot] - search.sums.supplied[depot] > room:
            roomiest, room = depot, tables.supply[depot] - search.sums.supplied[depot]
    least, chosen = np.inf, (ABSENT, 0, 0, 0, 0, 0)
    for one in range(len(plan.depot) * (room < needed)):
        for other in range(len(plan.depot) * (plan.depot[one] == roomiest)):
            for at in range(routes.lengths[one] * (plan.depot[other] != roomiest)):
                for place in range(routes.lengths[other]):
                    a, b = routes.stops[one, at], routes.stops[other, place]
                    freed = tables.demand[a] - tables.demand[b]
                    if freed > 0 and tables.distance[a, b] / freed < least:
                        gain, kind, other_kind = trade(search, one, other, -freed, 0.0, 0.0)
                        if gain > -np.inf:
                            least = tables.distance[a, b] / freed
                            chosen = one, at, other, place, kind, other_kind
    if chosen[0] != ABSENT:
        one, at, other, place, plan.kind[chosen[0]], plan.kind[chosen[2]] = chosen
        exchange(search, one, at, other, place)
        tally(search)
    return chosen[0] != ABSENT
