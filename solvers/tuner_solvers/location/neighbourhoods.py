"""The thesis' six neighbourhoods. Each makes its best move, if that saves anything, and says so.

A route whose load outgrows its vehicle takes the cheapest spare one that holds it.
"""

import numpy as np

from tuner_solvers.compiled import three_opt
from tuner_solvers.compiled.arrays import reverse, signed, unsigned
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import look_at_clock, running
from tuner_solvers.compiled.routes import ABSENT, first_empty, insert, remove, swap_tails
from tuner_solvers.location.search import Search, cheapest_type, has_bay, move_to_depot

COUNT = 6
LONG_ROUTE = 100  # stops; 3-opt takes their cube, so a scan of more must watch the clock


@kernel
def explore(search: Search, neighbourhood: int, least: float) -> bool:
    """Counted from 0. A saving must be above `least`, or rounding could go round in circles."""
    if neighbourhood == 0:
        return change_vehicle(search, least)
    if neighbourhood == 1:
        return _place_absent(search) or _move(search, least)
    if neighbourhood == 2:
        return _swap(search, least)
    if neighbourhood == 3:
        return _move_route(search, least)
    if neighbourhood == 4:
        return _two_opt(search, least)
    return _apply(search, _best_within(search, least, len(search.tables.demand)))


@inlined
def carrier(search: Search, route: int, load: float) -> tuple[float, int]:
    """What a vehicle for this load adds at the route's present length, and its type."""
    tables, own, driven = search.tables, search.plan.kind[route], search.sums.driven[route]
    if load <= tables.capacity[own]:
        return 0.0, own
    cost, kind = cheapest_type(search, own, load, driven)
    return cost - tables.fixed[own] - tables.rate[own] * driven, kind


@inlined
def has_room(search: Search, depot: int, source: int, more: float) -> bool:
    return depot == source or search.sums.supplied[depot] + more <= search.tables.supply[depot]


@inlined
def _ending(search: Search, route: int, into: int) -> float:
    """What the route's end saves besides travel, when its customers go to depot `into`."""
    depot = search.plan.depot[route]
    closes = search.sums.based[depot] == 1 and depot != into
    return search.tables.fixed[search.plan.kind[route]] + closes * search.tables.opening[depot]


@kernel
def change_vehicle(search: Search, most: float) -> bool:
    plan, tables, sums, chosen = search.plan, search.tables, search.sums, (ABSENT, 0)
    for route in range(len(plan.kind)):
        if plan.routes.lengths[route]:
            own = plan.kind[route]
            cost, kind = cheapest_type(search, own, sums.load[route], sums.driven[route])
            gain = tables.fixed[own] + tables.rate[own] * sums.driven[route] - cost
            if gain > most:
                most, chosen = gain, (route, kind)
    if chosen[0] != ABSENT:
        plan.kind[chosen[0]] = chosen[1]
    return chosen[0] != ABSENT


@kernel
def _place_absent(search: Search) -> bool:
    """One customer that the construction left out, wherever there is room."""
    plan, tables = search.plan, search.tables
    for customer in range(1, len(tables.demand)):
        if plan.routes.route_of[customer] != ABSENT:
            continue
        demand, empty = tables.demand[customer], first_empty(plan.routes)
        for route in range(len(plan.kind)):
            kind = carrier(search, route, search.sums.load[route] + demand)[1]
            fits = kind != ABSENT and has_room(search, plan.depot[route], ABSENT, demand)
            if fits and plan.routes.lengths[route]:
                plan.kind[route] = kind
                insert(plan.routes, route, 0, customer)
                return True
        kind = cheapest_type(search, ABSENT, demand, 0.0)[1]
        for depot in range(len(tables.home)):
            fits = has_room(search, depot, ABSENT, demand) and has_bay(search, depot)
            if empty != ABSENT and kind != ABSENT and fits:
                plan.depot[empty], plan.kind[empty] = depot, kind
                insert(plan.routes, empty, 0, customer)
                return True
    return False


@inlined
def _before(stops: np.ndarray, length: int, position: int) -> int:
    return unsigned(stops[position - 1] if position else stops[length])


@kernel
def _move(search: Search, most: float) -> bool:
    plan, tables, sums, routes = search.plan, search.tables, search.sums, search.plan.routes
    chosen = ABSENT, 0, 0, 0, 0
    for source in range(len(plan.kind)):
        own, length = routes.stops[source], routes.lengths[source]
        for at in range(length):
            customer, around = own[at], tables.distance[_before(own, length, at), own[at + 1]]
            saved = sums.arc[source, at] + sums.arc[source, at + 1] - around
            saved *= tables.rate[plan.kind[source]]
            to_it, from_it = tables.arriving[customer], tables.distance[customer]
            for route in range(len(plan.kind)):
                size, depot, demand = (
                    routes.lengths[route],
                    plan.depot[route],
                    tables.demand[customer],
                )
                if not size or not has_room(search, depot, plan.depot[source], demand):
                    continue
                extra, kind = carrier(search, route, sums.load[route] + demand * (route != source))
                gain = saved - extra + (_ending(search, source, depot) if length == 1 else 0.0)
                if gain <= most:
                    continue
                stops, arc, rate = routes.stops[route], sums.arc[route], tables.rate[kind]
                before = unsigned(stops[size])
                for position in range(unsigned(size + 1)):
                    after = unsigned(stops[position])
                    net = gain - rate * (to_it[before] + from_it[after] - arc[position])
                    if net > most and customer != signed(before) and customer != signed(after):
                        most, chosen = net, (source, at, route, signed(position), kind)
                    before = after
    source, at, route, position, kind = chosen
    if source != ABSENT:
        plan.kind[route] = kind
        insert(
            routes,
            route,
            position - (route == source and position > at),
            remove(routes, source, at),
        )
    return source != ABSENT


@kernel
def _swap(search: Search, most: float) -> bool:
    plan, tables, sums, routes = search.plan, search.tables, search.sums, search.plan.routes
    chosen, distance = (ABSENT, 0, 0, 0, 0, 0), tables.distance
    for one in range(len(plan.kind)):
        for at in range(routes.lengths[one]):
            a, after_a = unsigned(routes.stops[one, at]), unsigned(routes.stops[one, at + 1])
            before_a = _before(routes.stops[one], routes.lengths[one], at)
            around_a = sums.arc[one, at] + sums.arc[one, at + 1]
            for other in range(one, len(plan.kind)):
                stops, size, arc = routes.stops[other], routes.lengths[other], sums.arc[other]
                for place in range(at + 2 if other == one else 0, size):  # neighbours: see _move
                    b, after_b = unsigned(stops[place]), unsigned(stops[place + 1])
                    gain_a = around_a - distance[before_a, b] - tables.arriving[after_a, b]
                    gain_b = arc[place] + arc[place + 1] - distance[a, after_b]
                    gain_b -= tables.arriving[a, _before(stops, size, place)]
                    if gain_a <= 0 and gain_b <= 0:
                        continue
                    more = (tables.demand[b] - tables.demand[a]) * (one != other)
                    gain, kind_a, kind_b = trade(search, one, other, more, gain_a, gain_b)
                    if gain > most:
                        most, chosen = gain, (one, at, other, place, kind_a, kind_b)
    if chosen[0] != ABSENT:
        one, at, other, place, plan.kind[chosen[0]], plan.kind[chosen[2]] = chosen
        exchange(search, one, at, other, place)
    return chosen[0] != ABSENT


@inlined
def trade(
    search: Search, one: int, other: int, more: float, shorter: float, other_shorter: float
) -> tuple[float, int, int]:
    """The gain, and both types, if `more` load goes from the other route to the one."""
    here, there = search.plan.depot[one], search.plan.depot[other]
    if not (has_room(search, here, there, more) and has_room(search, there, here, -more)):
        return -np.inf, 0, 0
    extra, kind = carrier(search, one, search.sums.load[one] + more)
    other_extra, other_kind = carrier(search, other, search.sums.load[other] - more)
    gain = search.tables.rate[kind] * shorter + search.tables.rate[other_kind] * other_shorter
    return gain - extra - other_extra, kind, other_kind


@kernel
def exchange(search: Search, one: int, at: int, other: int, place: int) -> None:
    routes = search.plan.routes
    a, b = routes.stops[one, at], routes.stops[other, place]
    routes.stops[one, at], routes.stops[other, place] = b, a
    routes.route_of[a], routes.route_of[b] = other, one
    routes.touched[one] = routes.touched[other] = True


@kernel
def _move_route(search: Search, most: float) -> bool:
    plan, tables, sums, chosen = search.plan, search.tables, search.sums, (ABSENT, 0)
    for route in range(len(plan.kind)):
        length, own, kind = plan.routes.lengths[route], plan.depot[route], plan.kind[route]
        first, last = plan.routes.stops[route, 0], plan.routes.stops[route, length - 1]
        for depot in range(len(tables.home) * (length > 0)):
            home = tables.home[depot]
            shorter = sums.arc[route, 0] + sums.arc[route, length]
            shorter -= tables.distance[home, first] + tables.distance[last, home]
            gain = tables.rate[kind] * shorter + _ending(search, route, depot) - tables.fixed[kind]
            gain -= tables.opening[depot] * (sums.based[depot] == 0)
            fits = has_room(search, depot, own, sums.load[route]) and has_bay(search, depot)
            if gain > most and depot != own and fits:
                most, chosen = gain, (route, depot)
    if chosen[0] != ABSENT:
        move_to_depot(search, chosen[0], chosen[1])
    return chosen[0] != ABSENT


@kernel
def _best_within(search: Search, most: float, reach: int) -> tuple[float, int, three_opt.Move]:
    routes, chosen = search.plan.routes, (most, ABSENT, three_opt.Move(0.0, 0, 0, 0, 0))
    for route in range(len(routes.lengths)):
        path = routes.stops[route][: routes.lengths[route] + 1]
        for first in range(routes.lengths[route]):
            if reach and routes.lengths[route] - first > LONG_ROUTE:
                look_at_clock(search.meter)
                if not running(search.meter):
                    return chosen
            move = three_opt.best_move_from(path, first, reach, search.tables.distance, None)
            gain = move.gain * search.tables.rate[search.plan.kind[route]]
            if gain > chosen[0]:
                chosen = gain, route, move
    return chosen


@kernel
def _apply(search: Search, chosen: tuple[float, int, three_opt.Move]) -> bool:
    _, route, move = chosen
    if route != ABSENT:
        three_opt.apply_move(search.plan.routes.stops[route], move)
        search.plan.routes.touched[route] = True
    return route != ABSENT


@kernel
def _two_opt(search: Search, least: float) -> bool:
    """Within a route, or between two of one depot: with the second as it is, or turned round."""
    plan, routes = search.plan, search.plan.routes
    within = _best_within(search, least, 0)
    best, pair = (within[0], 0, 0, 0, 0), (ABSENT, 0, 0)
    for one in range(len(plan.kind)):
        for other in range(one + 1, len(plan.kind) * (routes.lengths[one] > 0)):
            if routes.lengths[other] and plan.depot[one] == plan.depot[other]:
                for turns in range(2):
                    found = _best_crossing(search, one, other, best[0])
                    if found[0] > best[0]:
                        best, pair = found, (one, other, turns)
                    _turn(search, other)
    if pair[0] == ABSENT:
        return _apply(search, within)
    one, other, turns = pair
    if turns:
        _turn(search, other)
    _, cut, other_cut, plan.kind[one], plan.kind[other] = best
    swap_tails(routes, one, cut, other, other_cut)
    return True


@inlined
def _turn(search: Search, route: int) -> None:
    reverse(search.plan.routes.stops[route], 0, search.plan.routes.lengths[route] - 1)


@kernel
def _best_crossing(
    search: Search, one: int, other: int, most: float
) -> tuple[float, int, int, int, int]:
    """The gain, both cuts and both types. It trusts no stored arc of the other route."""
    tables, sums, routes = search.tables, search.sums, search.plan.routes
    distance, mine, theirs = tables.distance, routes.stops[one], routes.stops[other]
    length, size, best = routes.lengths[one], routes.lengths[other], (most, 0, 0, 0, 0)
    whole, head, load = 0.0, 0.0, 0.0
    for place in range(size + 1):
        whole += distance[_before(theirs, size, place), theirs[place]]
    for cut in range(length + 1):
        a, b = _before(mine, length, cut), unsigned(mine[cut])
        tail = sums.driven[one] - head - distance[a, b]
        other_head, other_load = 0.0, 0.0
        for place in range(size + 1):
            c, d = _before(theirs, size, place), unsigned(theirs[place])
            shorter = tail + distance[a, b] - distance[a, d] - (whole - other_head - distance[c, d])
            other_shorter = sums.driven[other] - other_head - distance[c, b] - tail
            ends, other_ends = cut == 0 and place == size, place == 0 and cut == length
            if shorter > 0 or other_shorter > 0:
                more = (sums.load[other] - other_load) - (sums.load[one] - load)
                gain, kind, other_kind = trade(search, one, other, more, shorter, other_shorter)
                gain += ends * tables.fixed[kind] + other_ends * tables.fixed[other_kind]
                if gain > best[0]:
                    best = gain, cut, place, kind, other_kind
            if place < size:
                other_head, other_load = other_head + distance[c, d], other_load + tables.demand[d]
        if cut < length:
            head, load = head + distance[a, b], load + tables.demand[b]
    return best
