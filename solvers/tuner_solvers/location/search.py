"""The state that both algorithms run on: routes, each with a depot and a type of vehicle."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tuner.base.plugin import Limits, Result
from tuner_solvers.compiled.arrays import copy, fill, reverse, unsigned
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import Meter, record_best, result_of, start_meter
from tuner_solvers.compiled.routes import (
    ABSENT,
    Routes,
    both_ways,
    copy_routes,
    customers_by_route,
    empty_routes,
)
from tuner_solvers.location.problem import Problem
from tuner_solvers.routing.checks import SOLVER_TOLERANCE


class Tables(NamedTuple):
    distance: np.ndarray  # [from, to]
    arriving: np.ndarray  # [to, from]
    demand: np.ndarray
    home: np.ndarray  # [depot]: its node
    supply: np.ndarray  # [depot]
    opening: np.ndarray  # [depot]
    bays: np.ndarray  # [depot]: the most routes that leave it
    capacity: np.ndarray  # [type]
    fixed: np.ndarray  # [type]
    rate: np.ndarray  # [type]
    owned: np.ndarray  # [type]


class Layout(NamedTuple):
    """All that makes a solution."""

    routes: Routes
    depot: np.ndarray  # [route]
    kind: np.ndarray  # [route]


class Sums(NamedTuple):
    """What follows from a layout."""

    arc: np.ndarray  # [route, position]: the distance from the stop before it
    load: np.ndarray  # [route]
    driven: np.ndarray  # [route]
    supplied: np.ndarray  # [depot]
    based: np.ndarray  # [depot]: its routes
    in_use: np.ndarray  # [type]


class Search(NamedTuple):
    tables: Tables
    plan: Layout
    sums: Sums
    meter: Meter
    rng: Generator
    best: Layout
    best_cost: np.ndarray  # one number
    reinserts: bool  # whether a route's new depot takes the best place in it, or the old one's


def start(problem: Problem, limits: Limits, seed: int, reinserts: bool = True) -> Search:
    meter, depots, types = start_meter(limits), problem.depots, problem.types
    total, customers = sum(problem.demand), problem.customers
    distance, arriving = both_ways(problem.distances)
    tables = Tables(
        distance,
        arriving,
        demand=np.array(problem.demand, dtype=float),
        home=np.array([problem.node_of(depot) for depot in range(len(depots))]),
        supply=np.array([min(each.capacity, total) for each in depots]) * (1 + SOLVER_TOLERANCE),
        opening=np.array([depot.cost for depot in depots], dtype=float),
        bays=np.array([int(min(depot.vehicles, customers)) for depot in depots]),
        capacity=np.array([kind.capacity for kind in types]) * (1 + SOLVER_TOLERANCE),
        fixed=np.array([kind.cost for kind in types], dtype=float),
        rate=np.array([kind.rate for kind in types], dtype=float),
        owned=np.array([len(kind.numbers) for kind in types]),
    )
    # Two half-empty routes of a depot could be one, so few plans need more places than these.
    half_full = math.ceil(min(2 * total / max(float(tables.capacity.min()), 1e-9), customers))
    slots = min(int(tables.owned.sum()), customers, half_full + len(depots) + 8)
    sums = Sums(
        arc=np.zeros((slots, customers + 1)),
        load=np.zeros(slots),
        driven=np.zeros(slots),
        supplied=np.zeros(len(depots)),
        based=np.zeros(len(depots), np.int64),
        in_use=np.zeros(len(types), np.int64),
    )
    plan, best = _empty_layout(slots, customers), _empty_layout(slots, customers)
    rng = np.random.default_rng(seed)
    return Search(tables, plan, sums, meter, rng, best, np.full(1, np.inf), reinserts)


def _empty_layout(slots: int, customers: int) -> Layout:
    return Layout(empty_routes(slots, customers), *np.zeros((2, slots), np.int64))


def spare_layout(search: Search) -> Layout:
    return _empty_layout(len(search.plan.depot), len(search.tables.demand) - 1)


def finish(search: Search, problem: Problem) -> Result:
    if (cost := float(search.best_cost[0])) == np.inf:
        return result_of(search.meter, None, None)
    best, numbers = search.best, [iter(kind.numbers) for kind in problem.types]
    by_route = customers_by_route(best.routes)
    routes = [
        {
            "vehicle": next(numbers[best.kind[route]]),
            "depot": int(best.depot[route]),
            "customers": by_route[route],
        }
        for route in sorted(by_route, key=lambda route: best.depot[route])
    ]
    return result_of(search.meter, cost, {"routes": routes})


@inlined
def update(search: Search, route: int) -> None:
    """Works out a route's sums, and writes its depot after its last stop."""
    tables, sums, length = search.tables, search.sums, search.plan.routes.lengths[route]
    stops, arc = search.plan.routes.stops[route], sums.arc[route]
    stops[length] = tables.home[search.plan.depot[route]]
    here, load, driven = unsigned(stops[length]), 0.0, 0.0
    for position in range(unsigned(length)):
        node = unsigned(stops[position])
        arc[position] = tables.distance[here, node]
        here, load, driven = node, load + tables.demand[node], driven + arc[position]
    arc[length] = tables.distance[here, stops[length]]
    sums.load[route], sums.driven[route] = load, driven + arc[length]


@kernel
def tally(search: Search) -> float:
    """Updates the touched routes and the sums by depot and type. Gives the plan's cost."""
    tables, plan, sums, cost = search.tables, search.plan, search.sums, 0.0
    fill(sums.supplied, 0.0)
    fill(sums.based, 0)
    fill(sums.in_use, 0)
    for route in range(len(plan.depot)):
        if plan.routes.touched[route]:
            update(search, route)
        if plan.routes.lengths[route]:
            depot, kind = plan.depot[route], plan.kind[route]
            cost += tables.fixed[kind] + tables.rate[kind] * sums.driven[route]
            cost += tables.opening[depot] * (sums.based[depot] == 0)
            sums.supplied[depot] += sums.load[route]
            sums.based[depot] += 1
            sums.in_use[kind] += 1
    return cost


@kernel
def copy_layout(source: Layout, target: Layout) -> None:
    copy_routes(source.routes, target.routes)
    copy(source.depot, target.depot)
    copy(source.kind, target.kind)


@kernel
def take_up(search: Search, layout: Layout) -> float:
    """Makes this layout the plan, and gives its cost."""
    copy_layout(layout, search.plan)
    fill(search.plan.routes.touched, True)
    cost = tally(search)
    fill(search.plan.routes.touched, False)
    return cost


@kernel
def keep_if_best(search: Search, cost: float) -> None:
    """For a plan that is complete and within every capacity."""
    if cost < search.best_cost[0] * (1 - 1e-14):
        search.best_cost[0] = cost
        copy_layout(search.plan, search.best)
        record_best(search.meter, cost)


@inlined
def is_spare(search: Search, kind: int) -> bool:
    return search.sums.in_use[kind] < search.tables.owned[kind]


@inlined
def has_bay(search: Search, depot: int) -> bool:
    return search.sums.based[depot] < search.tables.bays[depot]


@inlined
def cheapest_type(search: Search, own: int, load: float, driven: float) -> tuple[float, int]:
    """Its cost and the type, among `own` and the spare ones that hold the load. Or ABSENT."""
    tables, least, cheapest = search.tables, np.inf, ABSENT
    for kind in range(len(tables.capacity)):
        cost = tables.fixed[kind] + tables.rate[kind] * driven
        if load <= tables.capacity[kind] and cost < least:  # noqa: SIM102 (two lines read better)
            if kind == own or is_spare(search, kind):
                least, cheapest = cost, kind
    return least, cheapest


@kernel
def move_to_depot(search: Search, route: int, depot: int) -> None:
    """With `reinserts`, the depot enters the route's ring of customers where that adds least."""
    routes, distance, home = search.plan.routes, search.tables.distance, search.tables.home[depot]
    ring, least, first = routes.stops[route][: routes.lengths[route]], np.inf, 0
    for position in range(len(ring) if search.reinserts else 0):
        before, after = ring[position - 1], ring[position]
        added = distance[before, home] + distance[home, after] - distance[before, after]
        if added < least:
            least, first = added, position
    reverse(ring, 0, first - 1)
    reverse(ring, first, len(ring) - 1)
    reverse(ring, 0, len(ring) - 1)
    search.plan.depot[route], routes.touched[route] = depot, True
