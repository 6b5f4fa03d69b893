"""The thesis' first solution. A customer that finds no room stays absent."""

import numpy as np

from tuner_solvers.compiled.arrays import fill, swap
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.routes import ABSENT, first_empty, insert
from tuner_solvers.location.search import Search, has_bay, is_spare, tally


def construct(search: Search, by_demand: bool) -> None:
    """Fills the depots in order of their cost over their capacity, each with the nearest."""
    tables, nodes = search.tables, len(search.tables.demand)
    types = np.argsort(tables.capacity, kind="stable")
    depots = np.argsort(tables.opening / np.maximum(tables.supply, 1e-9), kind="stable")
    nearest = 1 + np.argsort(tables.distance[tables.home, 1:nodes], kind="stable")
    _fill_depots(search, depots, nearest, types, by_demand)


@kernel
def _fill_depots(
    search: Search, depots: np.ndarray, nearest: np.ndarray, types: np.ndarray, by_demand: bool
) -> None:
    for depot in depots:
        customers = nearest[depot][: _assign(search, depot, nearest[depot])]
        if by_demand:
            _sort_by_demand(customers, search.tables.demand)
        _route(search, depot, customers, types, by_demand)


@kernel
def _sort_by_demand(customers: np.ndarray, demand: np.ndarray) -> None:
    """By insertion, so that equal demands keep their order of nearness."""
    for end in range(1, len(customers)):
        at = end
        while at and demand[customers[at - 1]] > demand[customers[at]]:
            swap(customers, at - 1, at)
            at -= 1


@kernel
def _assign(search: Search, depot: int, customers: np.ndarray) -> int:
    """Moves to the front those without a route that the depot can supply, and counts them."""
    room, count = search.tables.supply[depot], 0
    for customer in customers:
        demand = search.tables.demand[customer]
        if search.plan.routes.route_of[customer] == ABSENT and demand <= room:
            customers[count], room, count = customer, room - demand, count + 1
    return count


@kernel
def _route(
    search: Search, depot: int, customers: np.ndarray, types: np.ndarray, by_demand: bool
) -> None:
    """Takes vehicles from the smallest up. Option A fills one by nearness, and B in list order."""
    plan, tables = search.plan, search.tables
    for kind in types:
        while (
            is_spare(search, kind) and has_bay(search, depot) and first_empty(plan.routes) != ABSENT
        ):
            route = first_empty(plan.routes)
            plan.depot[route], plan.kind[route] = depot, kind
            here, room = tables.home[depot], tables.capacity[kind]
            while here != ABSENT:
                here = _next_customer(search, customers, here, room, by_demand)
                if here != ABSENT:
                    insert(plan.routes, route, plan.routes.lengths[route], here)
                    room -= tables.demand[here]
            if not plan.routes.lengths[route]:
                break
            _order_by_nearness(search, route)
            tally(search)
            fill(plan.routes.touched, False)


@kernel
def _next_customer(
    search: Search, customers: np.ndarray, here: int, room: float, first: bool
) -> int:
    away, chosen = search.tables.distance[here], ABSENT
    for customer in customers:
        free = search.plan.routes.route_of[customer] == ABSENT
        better = chosen == ABSENT or (not first and away[customer] < away[chosen])
        if free and better and search.tables.demand[customer] <= room:
            chosen = customer
    return chosen


@kernel
def _order_by_nearness(search: Search, route: int) -> None:
    stops = search.plan.routes.stops[route][: search.plan.routes.lengths[route]]
    here = search.tables.home[search.plan.depot[route]]
    for position in range(len(stops)):
        away = search.tables.distance[here]
        for later in range(position + 1, len(stops)):
            if away[stops[later]] < away[stops[position]]:
                swap(stops, position, later)
        here = stops[position]
