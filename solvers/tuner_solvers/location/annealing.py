"""Ruin and recreate on one set of depots. Capacities may be passed for a while, at a price."""

from typing import NamedTuple

import numpy as np

from tuner_solvers.compiled import ruin
from tuner_solvers.compiled.arrays import below, copy, fill, signed, unsigned
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import count_evaluation, progress, running
from tuner_solvers.compiled.routes import (
    ABSENT,
    copy_touched,
    dissolve,
    first_empty,
    insert,
    remove,
)
from tuner_solvers.location.search import (
    Layout,
    Search,
    cheapest_type,
    copy_layout,
    has_bay,
    is_spare,
    keep_if_best,
    move_to_depot,
    take_up,
    tally,
    update,
)

VEHICLES, DEPOTS = 0, 1
HASTE = 1.05  # the factor by which a price rises in each step, when a feasible plan is overdue


class Schedule(NamedTuple):
    heat: float
    cooling: float
    feasible: float
    tails: float
    reshape: float


class Work(NamedTuple):
    accepted: Layout
    neighbours: np.ndarray
    priorities: np.ndarray
    absent: np.ndarray  # room to list the customers without a route
    prices: np.ndarray  # of a unit too many in VEHICLES and in DEPOTS, in `unit`s
    unit: float  # of cost, for a unit of demand
    arc: float  # the cost of a short arc, which sets the temperature
    strings: ruin.Settings
    schedule: Schedule


@kernel
def anneal(search: Search, work: Work, depots: np.ndarray, layout: Layout, until: float) -> float:
    """Improves the layout in place, until that share of the run. Gives its cost, with penalties."""
    schedule, began, least = work.schedule, progress(search.meter), np.inf
    take_up(search, layout)
    _keep_to(search, depots)
    cost, in_vehicles, in_depots = np.inf, 0.0, 0.0
    while running(search.meter) and (cost == np.inf or progress(search.meter) < until):
        done = min((progress(search.meter) - began) / max(until - began, 1e-12), 1.0)
        limit = cost + _penalty(work, in_vehicles, in_depots)
        limit += ruin.leeway(work.arc * schedule.heat * schedule.cooling**done, search.rng)
        if cost < np.inf:
            _ruin(search, work, depots)
        accept = _recreate(search, work, depots, limit)
        if accept:
            price, excess = tally(search), _excess(search)
            accept = price + _penalty(work, excess[0], excess[1]) <= limit
            if excess[0] + excess[1] == 0:
                keep_if_best(search, price)
                if price < least:
                    least = price
                    copy_layout(search.plan, layout)
            if accept:
                cost, in_vehicles, in_depots = price, excess[0], excess[1]
        _settle(search, work, accept)
        for holder, over in enumerate((in_vehicles, in_depots)):
            if over and least == np.inf and until == 1:  # the run's last chance of a feasible plan
                work.prices[holder] *= HASTE
            work.prices[holder] = ruin.steered(work.prices[holder], over == 0, schedule.feasible)
    if least < np.inf or cost == np.inf:
        return least
    copy_layout(search.plan, layout)
    return cost + _penalty(work, in_vehicles, in_depots)


@kernel
def _keep_to(search: Search, depots: np.ndarray) -> None:
    """Takes out the closed depots' customers, and those whom a new depot is nearer to."""
    plan, tables = search.plan, search.tables
    for route in range(len(plan.depot)):
        if plan.routes.lengths[route]:
            middle = plan.routes.stops[route, plan.routes.lengths[route] // 2]
            away, stays, drawn = tables.arriving[middle], False, False
            for depot in depots:
                nearer = away[tables.home[depot]] < away[tables.home[plan.depot[route]]]
                stays |= depot == plan.depot[route]
                drawn |= nearer and search.sums.based[depot] == 0
            if drawn or not stays:
                dissolve(plan.routes, route)
    fill(plan.routes.touched, True)


@inlined
def _penalty(work: Work, in_vehicles: float, in_depots: float) -> float:
    return work.unit * (work.prices[VEHICLES] * in_vehicles + work.prices[DEPOTS] * in_depots)


@kernel
def _excess(search: Search) -> tuple[float, float]:
    tables, sums, in_vehicles, in_depots = search.tables, search.sums, 0.0, 0.0
    for route in range(len(sums.load)):
        in_vehicles += max(sums.load[route] - tables.capacity[search.plan.kind[route]], 0.0)
    for depot in range(len(sums.supplied)):
        in_depots += max(sums.supplied[depot] - tables.supply[depot], 0.0)
        in_depots += max(sums.based[depot] - tables.bays[depot], 0) * tables.capacity[0]
    return in_vehicles, in_depots


@kernel
def _ruin(search: Search, work: Work, depots: np.ndarray) -> None:
    routes, rng = search.plan.routes, search.rng
    ruin.remove_strings(routes, work.neighbours, work.strings, rng)
    if rng.random() < work.schedule.tails:
        ruin.cross_tails(routes, work.neighbours, rng)
    if rng.random() >= work.schedule.reshape:
        return
    route, move = below(rng, len(routes.lengths)), below(rng, 4)
    while not routes.touched[route]:
        route = (route + 1) % len(routes.lengths)
    if move == 0:
        dissolve(routes, route)
    elif move == 1:
        _start_route(search, depots)
    elif move == 2 and routes.lengths[route]:
        move_to_depot(search, route, depots[below(rng, len(depots))])
    elif routes.lengths[route]:
        _change_type(search, route, below(rng, len(search.tables.capacity)))


@kernel
def _start_route(search: Search, depots: np.ndarray) -> None:
    """For a removed customer, with any spare vehicle from any depot."""
    plan, rng = search.plan, search.rng
    route, kind = first_empty(plan.routes), below(rng, len(search.tables.capacity))
    customer = ruin.any_absent(plan.routes, rng)
    if route != ABSENT and is_spare(search, kind) and plan.routes.route_of[customer] == ABSENT:
        plan.depot[route], plan.kind[route] = depots[below(rng, len(depots))], kind
        insert(plan.routes, route, 0, customer)


@kernel
def _change_type(search: Search, route: int, kind: int) -> None:
    """If no such vehicle is spare, a route that has one trades it, after a ruin if need be."""
    plan = search.plan
    if not is_spare(search, kind):
        first = below(search.rng, len(plan.kind))
        for offset in range(len(plan.kind)):
            other = (first + offset) % len(plan.kind)
            if plan.kind[other] == kind and plan.routes.lengths[other]:
                plan.kind[other], plan.routes.touched[other] = plan.kind[route], True
                if search.sums.load[other] > search.tables.capacity[plan.kind[other]]:
                    _shed(search, other)
                break
    plan.kind[route] = kind


@kernel
def _shed(search: Search, route: int) -> None:
    routes, tables = search.plan.routes, search.tables
    update(search, route)
    load = search.sums.load[route]
    while load > tables.capacity[search.plan.kind[route]] and routes.lengths[route]:
        load -= tables.demand[remove(routes, route, routes.lengths[route] - 1)]


@kernel
def _recreate(search: Search, work: Work, depots: np.ndarray, limit: float) -> bool:
    """Puts each absent customer where it adds the least. Gives up when a refusal is sure."""
    plan, sums, rng = search.plan, search.sums, search.rng
    cost, excess = tally(search), _excess(search)
    cost += _penalty(work, excess[0], excess[1])
    if len(sums.in_use) > 1:  # a change of types may yet make up for anything
        limit = np.inf
    priority = work.priorities[below(rng, len(work.priorities))]
    count_evaluation(search.meter)
    for customer in work.absent[: ruin.list_absent(plan.routes, priority, work.absent, rng)]:
        added, route, position, depot, kind = _cheapest_place(search, work, depots, customer)
        cost += added
        if cost > limit:
            return False
        sums.in_use[plan.kind[route]] -= plan.routes.lengths[route] > 0
        sums.in_use[kind] += 1
        sums.based[depot] += plan.routes.lengths[route] == 0
        sums.supplied[depot] += search.tables.demand[customer]
        plan.depot[route], plan.kind[route] = depot, kind
        insert(plan.routes, route, position, customer)
        update(search, route)
    for route in range(len(plan.kind) if len(sums.in_use) > 1 else 0):
        if plan.routes.touched[route] and plan.routes.lengths[route]:
            _refit(search, work, route)
    return True


@inlined
def _route_cost(search: Search, price: float, kind: int, load: float, driven: float) -> float:
    tables = search.tables
    excess = max(load - tables.capacity[kind], 0.0)
    return tables.fixed[kind] + tables.rate[kind] * driven + price * excess


@inlined
def _refit(search: Search, work: Work, route: int) -> None:
    sums, own, price = search.sums, search.plan.kind[route], _penalty(work, 1.0, 0.0)
    cost, kind = cheapest_type(search, own, sums.load[route], sums.driven[route])
    if cost < _route_cost(search, price, own, sums.load[route], sums.driven[route]):
        search.plan.kind[route] = kind
        sums.in_use[own] -= 1
        sums.in_use[kind] += 1


@inlined
def _cheapest_place(
    search: Search, work: Work, depots: np.ndarray, customer: int
) -> tuple[float, int, int, int, int]:
    """What it adds, the route, the position, and the route's depot and type from then on."""
    tables, plan, sums = search.tables, search.plan, search.sums
    to_it, from_it = tables.arriving[customer], tables.distance[customer]
    demand, price = tables.demand[customer], _penalty(work, 1.0, 0.0)
    best = _cheapest_new_route(search, work, depots, customer)
    for route in range(len(plan.depot)):
        length = plan.routes.lengths[route]
        if not length:
            continue
        depot, kind, load = plan.depot[route], plan.kind[route], sums.load[route]
        added = price * min(max(load + demand - tables.capacity[kind], 0.0), demand)
        if added > 0 and len(tables.capacity) > 1:
            cost, larger = cheapest_type(search, kind, load + demand, sums.driven[route])
            cost -= _route_cost(search, price, kind, load, sums.driven[route])
            if cost < added:
                added, kind = cost, larger
        added += _depot_penalty(search, work, depot, demand)
        if added >= best[0]:
            continue
        stops, arc, rate = plan.routes.stops[route], sums.arc[route], tables.rate[kind]
        before = unsigned(stops[length])
        for position in range(unsigned(length + 1)):
            after = unsigned(stops[position])
            cost = added + rate * (to_it[before] + from_it[after] - arc[position])
            if cost < best[0] and (best[0] == np.inf or search.rng.random() >= work.strings.blink):
                best = cost, route, signed(position), depot, kind
            before = after
    return best


@inlined
def _cheapest_new_route(
    search: Search, work: Work, depots: np.ndarray, customer: int
) -> tuple[float, int, int, int, int]:
    """The depots count as open already, or the first customer would never choose one."""
    tables, route = search.tables, first_empty(search.plan.routes)
    best, demand = (np.inf, route, 0, 0, 0), tables.demand[customer]
    for depot in depots[: len(depots) * (route != ABSENT)]:
        home = tables.home[depot]
        driven = tables.arriving[customer, home] + tables.distance[customer, home]
        for kind in range(len(tables.capacity)):
            cost = _route_cost(search, _penalty(work, 1.0, 0.0), kind, demand, driven)
            cost += _depot_penalty(search, work, depot, demand)
            cost += _penalty(work, 0.0, 0.0 if has_bay(search, depot) else tables.capacity[0])
            if cost < best[0] and is_spare(search, kind):
                best = cost, route, 0, depot, kind
    return best


@inlined
def _depot_penalty(search: Search, work: Work, depot: int, demand: float) -> float:
    excess = search.sums.supplied[depot] + demand - search.tables.supply[depot]
    return _penalty(work, 0.0, min(max(excess, 0.0), demand))


@kernel
def _settle(search: Search, work: Work, accept: bool) -> None:
    source, target = (search.plan, work.accepted) if accept else (work.accepted, search.plan)
    copy_touched(search.plan.routes.touched, source.routes, target.routes)
    copy(source.depot, target.depot)
    copy(source.kind, target.kind)
    if not accept:
        tally(search)
    fill(search.plan.routes.touched, False)
