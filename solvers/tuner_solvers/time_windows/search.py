"""The state that both algorithms run on: routes that are always in time and within capacity."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tuner.base.plugin import Limits, Result
from tuner_solvers.compiled.arrays import signed, unsigned
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import Meter, record_best, result_of, start_meter
from tuner_solvers.compiled.routes import (
    ABSENT,
    Routes,
    both_ways,
    copy_routes,
    count_absent,
    count_used,
    customers_by_route,
    empty_routes,
    remove,
)
from tuner_solvers.routing.checks import SOLVER_TOLERANCE
from tuner_solvers.time_windows.problem import TIME_TOLERANCE, Problem


class Tables(NamedTuple):
    distance: np.ndarray  # [from, to]
    arriving: np.ndarray  # [to, from]
    demand: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    service: np.ndarray
    capacity: float
    vehicle_cost: float
    fewest: int  # vehicles that the demand needs


class Plan(NamedTuple):
    """Routes, with what prices and checks an insertion in constant time. By [route, position]."""

    routes: Routes
    leave: np.ndarray  # when the stop before it is left
    latest: np.ndarray  # the latest start that keeps the rest of the route in time
    arc: np.ndarray  # the distance from the stop before it
    loads: np.ndarray  # [route]
    distances: np.ndarray  # [route]


class Search(NamedTuple):
    tables: Tables
    plan: Plan
    meter: Meter
    rng: Generator
    best: Routes
    best_cost: np.ndarray  # one number
    absent: np.ndarray  # room to list the customers without a route


def start(problem: Problem, limits: Limits, seed: int) -> Search:
    meter, capacity = start_meter(limits), problem.capacity * (1 + SOLVER_TOLERANCE)
    # Without windows, a day that no route can fill keeps the arithmetic finite.
    day = max(problem.ready) + sum(problem.service) + problem.distances.max(axis=1).sum() + 1
    distance, arriving = both_ways(problem.distances)
    tables = Tables(
        distance,
        arriving,
        demand=np.array([0, *problem.demand[1:]], dtype=float),
        ready=np.array(problem.ready, dtype=float),
        due=np.minimum(problem.due, day) + TIME_TOLERANCE / 10,
        service=np.array(problem.service, dtype=float),
        capacity=capacity,
        vehicle_cost=problem.vehicle_cost,
        fewest=max(math.ceil(sum(problem.demand[1:]) / (capacity or 1)), 1),
    )
    slots, customers = min(problem.vehicles, problem.customers), problem.customers
    leave, latest, arc = np.zeros((3, slots, customers + 1))
    loads, distances = np.zeros((2, slots))
    return Search(
        tables=tables,
        plan=Plan(empty_routes(slots, customers), leave, latest, arc, loads, distances),
        meter=meter,
        rng=np.random.default_rng(seed),
        best=empty_routes(slots, customers),
        best_cost=np.full(1, np.inf),
        absent=np.zeros(customers, np.int64),
    )


def spare_routes(search: Search) -> Routes:
    return empty_routes(len(search.best.lengths), len(search.absent))


def finish(search: Search) -> Result:
    if (cost := float(search.best_cost[0])) == np.inf:
        return result_of(search.meter, None, None)
    routes = [
        {"vehicle": vehicle, "depot": 0, "customers": customers}
        for vehicle, customers in enumerate(customers_by_route(search.best).values())
    ]
    return result_of(search.meter, cost, {"routes": routes})


@inlined
def update(tables: Tables, plan: Plan, route: int) -> None:
    """Works out a route's times. Customers that it cannot serve become absent."""
    while True:
        late = _drive(tables, plan, route)
        if late == ABSENT:
            break
        remove(plan.routes, route, late)
    stops, latest, arc = plan.routes.stops[route], plan.latest[route], plan.arc[route]
    length, limit = plan.routes.lengths[route], tables.due[0]
    latest[length] = limit
    for position in range(length - 1, -1, -1):
        node = unsigned(stops[unsigned(position)])
        limit = min(limit - (arc[unsigned(position + 1)] + tables.service[node]), tables.due[node])
        latest[unsigned(position)] = limit


@inlined
def _drive(tables: Tables, plan: Plan, route: int) -> int:
    """The position of a customer that has to go, if there is one."""
    stops, leave, arc = plan.routes.stops[route], plan.leave[route], plan.arc[route]
    length = plan.routes.lengths[route]
    stops[length] = 0
    clock, load, driven, here = tables.ready[0] + tables.service[0], 0.0, 0.0, unsigned(0)
    for position in range(unsigned(length + 1)):
        node = unsigned(stops[position])
        leave[position], arc[position] = clock, tables.distance[here, node]
        driven += arc[position]
        load += tables.demand[node]
        clock = max(clock + arc[position], tables.ready[node])
        if (clock > tables.due[node] or load > tables.capacity) and length:
            return min(signed(position), length - 1)
        clock, here = clock + tables.service[node], node
    plan.loads[route], plan.distances[route] = load, driven
    return ABSENT


@kernel
def update_touched(tables: Tables, plan: Plan) -> None:
    for route in range(len(plan.loads)):
        if plan.routes.touched[route]:
            update(tables, plan, route)


@kernel
def take_up(search: Search, routes: Routes) -> None:
    """Makes these routes the plan."""
    copy_routes(routes, search.plan.routes)
    for route in range(len(routes.lengths)):
        search.plan.routes.touched[route] = True
    update_touched(search.tables, search.plan)


@inlined
def cheapest_place(
    search: Search, customer: int, may_open: bool, blink: float
) -> tuple[float, int, int]:
    """The distance that it adds, the route and the position. The route may be ABSENT."""
    tables, plan = search.tables, search.plan
    to_it, from_it = tables.arriving[customer], tables.distance[customer]
    ready, due, service = tables.ready[customer], tables.due[customer], tables.service[customer]
    room = tables.capacity - tables.demand[customer]
    least, best_route, best_position = np.inf, ABSENT, 0
    for route in range(len(plan.loads)):
        length = plan.routes.lengths[route]
        if plan.loads[route] > room or not (length or may_open):
            continue
        may_open = may_open and length > 0  # one empty route is as good as the next
        stops, arc = plan.routes.stops[route], plan.arc[route]
        leave, latest = plan.leave[route], plan.latest[route]
        before = unsigned(0)
        for position in range(unsigned(length + 1)):
            after = unsigned(stops[position])
            added = to_it[before] + from_it[after] - arc[position]
            begin = max(leave[position] + to_it[before], ready)
            in_time = (begin <= due) & (begin + service + from_it[after] <= latest[position])
            if (added < least) & in_time and (least == np.inf or search.rng.random() >= blink):
                least, best_route, best_position = added, route, signed(position)
            before = after
    return least, best_route, best_position


@kernel
def total_distance(plan: Plan) -> float:
    total = 0.0
    for route in range(len(plan.distances)):
        total += plan.distances[route]
    return total


@kernel
def keep_if_best(search: Search) -> bool:
    routes = search.plan.routes
    cost = search.tables.vehicle_cost * count_used(routes) + total_distance(search.plan)
    if cost >= search.best_cost[0] * (1 - 1e-14) or count_absent(routes):
        return False
    search.best_cost[0] = cost
    copy_routes(routes, search.best)
    record_best(search.meter, cost)
    return True
