"""The state that the heuristics run on: each period's routes, with the amount left at each stop."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tuner.base.plugin import Limits, Result
from tuner_solvers.compiled.arrays import copy, fill
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import (
    Meter,
    count_evaluation,
    record_best,
    result_of,
    start_meter,
)
from tuner_solvers.inventory.problem import PLANT, Problem

NONE = -1
ORIGIN, LENGTH, LOAD = range(3)


class Tables(NamedTuple):
    distance: np.ndarray
    demand: np.ndarray  # [period, node]
    storage: np.ndarray
    holding: np.ndarray
    vehicles: np.ndarray  # [origin]
    capacity: np.ndarray  # [origin]
    penalty: float  # for a unit too few or too many


class Plan(NamedTuple):
    counts: np.ndarray  # [period]: its routes
    heads: np.ndarray  # [period, route]: ORIGIN, LENGTH and LOAD
    stops: np.ndarray  # [period, route, position]
    amounts: np.ndarray  # the same


class Search(NamedTuple):
    tables: Tables
    plan: Plan
    used: np.ndarray  # [period, origin]: vehicles
    sent: np.ndarray  # [period, node]
    received: np.ndarray  # [period, node]
    meter: Meter
    rng: Generator
    best: Plan
    best_cost: np.ndarray  # with penalties, and 1 if it has any


def start(problem: Problem, limits: Limits, seed: int) -> Search:
    meter, origins = start_meter(limits), problem.distributors + 1
    vehicles, capacity = np.array([problem.fleet_of(origin) for origin in range(origins)]).T
    tables = Tables(
        distance=problem.distances,
        demand=np.array(problem.demand).T.copy(),
        storage=np.array(problem.storage),
        holding=np.array(problem.holding, dtype=float),
        vehicles=vehicles.copy(),
        capacity=capacity.copy(),
        penalty=4 * float(problem.distances.max()) + problem.periods * max(problem.holding) + 1,
    )
    visits = min(problem.distributors, max(problem.storage[origins:]) // int(capacity[1]) + 2)
    routes = min(visits * problem.nodes, int(np.minimum(vehicles, problem.nodes).sum())) + origins
    used = np.zeros((problem.periods, origins), np.int64)
    sent, received = np.zeros((2, problem.periods, problem.nodes), np.int64)
    plan, best = (_empty_plan(problem.periods, routes, problem.nodes) for _ in range(2))
    rng = np.random.default_rng(seed)
    return Search(tables, plan, used, sent, received, meter, rng, best, np.array([np.inf, 1]))


def _empty_plan(periods: int, routes: int, nodes: int) -> Plan:
    stops, amounts = np.zeros((2, periods, routes, nodes), np.int64)
    return Plan(
        np.zeros(periods, np.int64), np.zeros((periods, routes, 3), np.int64), stops, amounts
    )


def spare_plan(search: Search) -> Plan:
    return _empty_plan(*search.plan.stops.shape)


def finish(search: Search) -> Result:
    (cost, faulty), best = search.best_cost.tolist(), search.best
    if faulty:
        return result_of(search.meter, None, None)
    routes = [
        {
            "period": period + 1,
            "origin": origin,
            "stops": best.stops[period, route, :length].tolist(),
            "amounts": best.amounts[period, route, :length].tolist(),
        }
        for period, count in enumerate(best.counts)
        for route, (origin, length, _) in enumerate(best.heads[period, :count].tolist())
    ]
    routes.sort(key=lambda route: (route["period"], route["origin"], route["stops"]))
    return result_of(search.meter, cost, {"routes": routes})


@kernel
def clear(search: Search) -> None:
    fill(search.plan.counts, 0)
    recount(search)


@kernel
def recount(search: Search) -> None:
    """Works out what the plan uses, sends and delivers."""
    plan = search.plan
    for period in range(len(plan.counts)):
        fill(search.used[period], 0)
        fill(search.sent[period], 0)
        fill(search.received[period], 0)
        for route in range(plan.counts[period]):
            origin = plan.heads[period, route, ORIGIN]
            search.used[period, origin] += 1
            search.sent[period, origin] += plan.heads[period, route, LOAD]
            for at in range(plan.heads[period, route, LENGTH]):
                node = plan.stops[period, route, at]
                search.received[period, node] += plan.amounts[period, route, at]


@inlined
def may_start(search: Search, period: int, origin: int) -> bool:
    """The last places are kept for the plant, whose routes are made last."""
    places = search.plan.heads.shape[1] - (origin != PLANT) * len(search.tables.vehicles)
    spare = search.used[period, origin] < search.tables.vehicles[origin]
    return spare and search.plan.counts[period] < places


@inlined
def start_route(search: Search, period: int, origin: int) -> int:
    route, heads = search.plan.counts[period], search.plan.heads[period]
    heads[route, ORIGIN], heads[route, LENGTH], heads[route, LOAD] = origin, 0, 0
    search.plan.counts[period] += 1
    search.used[period, origin] += 1
    return route


@inlined
def room_in(search: Search, period: int, route: int) -> int:
    head = search.plan.heads[period, route]
    return search.tables.capacity[head[ORIGIN]] - head[LOAD]


@kernel
def deliver(search: Search, period: int, route: int, position: int, node: int, amount: int) -> None:
    """A position of NONE is the route's end."""
    plan = search.plan
    head = plan.heads[period, route]
    stops, amounts = plan.stops[period, route], plan.amounts[period, route]
    position = head[LENGTH] if position == NONE else position
    for later in range(head[LENGTH], position, -1):
        stops[later], amounts[later] = stops[later - 1], amounts[later - 1]
    stops[position], amounts[position] = node, amount
    head[LENGTH] += 1
    head[LOAD] += amount
    search.sent[period, head[ORIGIN]] += amount
    search.received[period, node] += amount


@inlined
def copy_route(source: Plan, target: Plan, period: int, route: int, place: int) -> None:
    for field in range(3):
        target.heads[period, place, field] = source.heads[period, route, field]
    for at in range(source.heads[period, route, LENGTH]):
        target.stops[period, place, at] = source.stops[period, route, at]
        target.amounts[period, place, at] = source.amounts[period, route, at]


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    copy(source.counts, target.counts)
    for period in range(len(source.counts)):
        for route in range(source.counts[period]):
            copy_route(source, target, period, route, route)


@inlined
def need_of(search: Search, period: int, node: int) -> int:
    """What it lacks in this period, if it starts and ends it with nothing."""
    used = search.tables.demand[period, node] + search.sent[period, node]
    return used - search.received[period, node]


@kernel
def supply(search: Search, orders: np.ndarray, visited: np.ndarray, owed: np.ndarray) -> None:
    """The plant's routes, from the last period back. By [period, place] and [period, distributor].

    What a distributor does not get in a period, it gets earlier.
    """
    tables = search.tables
    fill(owed, 0)
    for period in range(len(orders) - 1, -1, -1):
        route = NONE
        for node in orders[period]:
            owed[node] = max(owed[node] + need_of(search, period, node), 0)
            amount = min(owed[node], tables.capacity[PLANT]) * visited[period, node]
            full = route == NONE or room_in(search, period, route) < amount
            if amount and full and may_start(search, period, PLANT):
                route = start_route(search, period, PLANT)
            amount = 0 if route == NONE else min(amount, room_in(search, period, route))
            if amount:
                deliver(search, period, route, NONE, node, amount)
                owed[node] -= amount


@kernel
def evaluate(search: Search) -> float:
    """The plan's cost, with penalties. A plan without any always beats one that has some."""
    tables, plan, cost, faults = search.tables, search.plan, 0.0, 0
    for period in range(len(plan.counts)):
        for route in range(plan.counts[period]):
            here = origin = plan.heads[period, route, ORIGIN]
            for at in range(plan.heads[period, route, LENGTH]):
                cost += tables.distance[here, plan.stops[period, route, at]]
                here = plan.stops[period, route, at]
            cost += tables.distance[here, origin]
    for node in range(1, len(tables.storage)):
        stock = 0
        for period in range(len(plan.counts)):
            faults += max(stock + search.received[period, node] - tables.storage[node], 0)
            stock -= need_of(search, period, node)
            faults, stock = faults + max(-stock, 0), max(stock, 0)
            cost += tables.holding[node] * stock
    cost, faulty = cost + tables.penalty * faults, min(faults, 1)
    count_evaluation(search.meter)
    if (faulty, cost) < (search.best_cost[1], search.best_cost[0] * (1 - 1e-14)):
        search.best_cost[0], search.best_cost[1] = cost, faulty
        copy_plan(plan, search.best)
        if not faults:
            record_best(search.meter, cost)
    return cost
