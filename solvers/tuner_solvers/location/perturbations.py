"""The thesis' four perturbations. Each says whether it could be made within the capacities."""

import numpy as np

from tuner_solvers.compiled.arrays import below, index_of
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.routes import ABSENT, insert, remove
from tuner_solvers.location.neighbourhoods import carrier, exchange, has_room, trade
from tuner_solvers.location.search import Search, has_bay, move_to_depot, tally


@kernel
def perturb(search: Search, which: int) -> bool:
    """Counted from 0."""
    if which == 0:
        return _open_depot(search)
    if which == 1:
        return _swap_pairs(search)
    if which == 2:
        return _move_after(search)
    return _swap_vehicles(search)


@kernel
def _any_place(search: Search, depot: int) -> tuple[int, int]:
    """The route and position of a random customer, of that depot if it is not ABSENT."""
    routes, customers = search.plan.routes, len(search.tables.demand) - 1
    for _ in range(4 * customers):
        customer = 1 + below(search.rng, customers)
        route = routes.route_of[customer]
        if route != ABSENT and (depot == ABSENT or search.plan.depot[route] == depot):
            return route, index_of(routes.stops[route], customer)
    return ABSENT, 0


@kernel
def _open_depot(search: Search) -> bool:
    """A closed depot takes an open one's routes. What it cannot hold goes where there is room."""
    plan, sums = search.plan, search.sums
    new, first = below(search.rng, len(sums.based)), _any_place(search, ABSENT)[0]
    if sums.based[new] or first == ABSENT:
        return False
    old = plan.depot[first]
    for route in range(len(plan.depot)):
        for offset in range(len(sums.based) * (plan.routes.lengths[route] > 0)):
            depot = (new + offset) % len(sums.based)
            welcome = depot == new or (sums.based[depot] > 0 and depot != old)
            if (
                plan.depot[route] == old
                and welcome
                and has_bay(search, depot)
                and has_room(search, depot, old, sums.load[route])
            ):
                sums.supplied[depot] += sums.load[route]
                sums.based[depot] += 1
                move_to_depot(search, route, depot)
    return plan.depot[first] != old


@kernel
def _swap_pairs(search: Search) -> bool:
    """Two customers of a depot trade places with two of another, or of the same if it is alone."""
    plan, here, there = search.plan, ABSENT, ABSENT
    for _ in range(2):
        (one, at), (other, place) = _any_place(search, here), _any_place(search, there)
        if min(one, other) == ABSENT or one == other:
            return False
        demand, stops = search.tables.demand, plan.routes.stops
        more = demand[stops[other, place]] - demand[stops[one, at]]
        gain, kind, other_kind = trade(search, one, other, more, 0.0, 0.0)
        if gain == -np.inf:
            return False
        plan.kind[one], plan.kind[other] = kind, other_kind
        here, there = plan.depot[one], plan.depot[other]
        exchange(search, one, at, other, place)
        tally(search)
    return True


@kernel
def _move_after(search: Search) -> bool:
    plan = search.plan
    (source, at), (route, position) = _any_place(search, ABSENT), _any_place(search, ABSENT)
    if source == ABSENT or route == ABSENT or (source == route and at == position):
        return False
    demand = search.tables.demand[plan.routes.stops[source, at]] * (source != route)
    kind = carrier(search, route, search.sums.load[route] + demand)[1]
    if kind == ABSENT or not has_room(search, plan.depot[route], plan.depot[source], demand):
        return False
    position += source != route or at > position
    plan.kind[route] = kind
    insert(plan.routes, route, position, remove(plan.routes, source, at))
    return True


@kernel
def _swap_vehicles(search: Search) -> bool:
    kinds, load, capacity = search.plan.kind, search.sums.load, search.tables.capacity
    one, other = _any_place(search, ABSENT)[0], _any_place(search, ABSENT)[0]
    if one == ABSENT or other == ABSENT or kinds[one] == kinds[other]:
        return False
    kinds[one], kinds[other] = kinds[other], kinds[one]
    return load[one] <= capacity[kinds[one]] and load[other] <= capacity[kinds[other]]
