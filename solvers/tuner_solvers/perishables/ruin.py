"""Ruin and recreate by string removals, with annealing (Christiaens and Vanden Berghe 2020).

One evaluation is one ruin with its repair. Routes are those of the vehicles, smallest first.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled import ruin
from tuner_solvers.compiled.arrays import below, fill, swap, two_below
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import count_evaluation, progress, record_best, running
from tuner_solvers.compiled.routes import (
    ABSENT,
    Routes,
    copy_touched,
    empty_routes,
    insert,
    neighbours_by,
)
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.perishables.search import Search, finish, randomise, start

PARAMETERS = (
    *ruin.PARAMETERS,
    Real("heat", 0.001, 3, default=0.3, log=True, help="First temperature, in costs of a stop."),
    Real("cooling", 0.0001, 1, default=0.01, log=True, help="Last temperature over the first."),
    Real("exchange", 0, 0.5, default=0.05, help="Probability that two routes trade vehicles."),
)


class Schedule(NamedTuple):
    heat: float
    cooling: float
    exchange: float


class Plan(NamedTuple):
    """Routes, with the sums that price an insertion in constant time."""

    routes: Routes
    arrival: np.ndarray  # [route, position]: at the stop before it, or 0 at the depot
    later_rates: np.ndarray  # [route, position, 2]: the two rates, summed from that stop on
    loads: np.ndarray
    costs: np.ndarray
    neighbours: np.ndarray
    priorities: np.ndarray  # [order, node]: the orders in which customers may be put back
    absent: np.ndarray


@kernel
def _anneal(
    search: Search, plan: Plan, accepted: Routes, settings: ruin.Settings, schedule: Schedule
) -> None:
    rng, routes, current = search.rng, plan.routes, np.inf
    while running(search.meter):
        ruin.remove_strings(routes, plan.neighbours, settings, rng)
        if rng.random() < schedule.exchange:
            _trade_vehicles(search, routes)
        _update_touched(search, plan)
        cost = _recreate(search, plan, settings.blink)
        count_evaluation(search.meter)

        scale = min(current, cost) / search.customers
        temperature = scale * schedule.heat * schedule.cooling ** progress(search.meter)
        if cost <= current + ruin.leeway(temperature, rng):
            current = cost
            copy_touched(routes.touched, routes, accepted)
            _keep_if_best(search, routes, cost)
        else:
            copy_touched(routes.touched, accepted, routes)
            _update_touched(search, plan)
        fill(routes.touched, False)


@kernel
def _recreate(search: Search, plan: Plan, blink: float) -> float:
    """Puts each absent customer where it adds the least, and returns the cost of the whole."""
    tables, routes, left_over = search.tables, plan.routes, 0.0
    priority = plan.priorities[below(search.rng, len(plan.priorities))]
    for customer in plan.absent[: ruin.list_absent(routes, priority, plan.absent, search.rng)]:
        least, best_route, best_position = np.inf, ABSENT, 0
        for route in range(len(routes.lengths)):
            if plan.loads[route] + tables.load[customer] > tables.capacity[route]:
                continue
            hourly, door = tables.rates[route, customer, 0], tables.rates[route, customer, 1]
            before, length = 0, routes.lengths[route]
            for position in range(length + 1):
                after = routes.stops[route, position] if position < length else 0
                leg = tables.leg[before, customer]
                delay = leg + tables.leg[customer, after] - tables.leg[before, after]
                added = hourly * (plan.arrival[route, position] + leg) + door * (position + 1)
                added += (
                    delay * plan.later_rates[route, position, 0]
                    + plan.later_rates[route, position, 1]
                )
                if added < least and (best_route == ABSENT or search.rng.random() >= blink):
                    least, best_route, best_position = added, route, position
                before = after
        if best_route == ABSENT:
            left_over += tables.load[customer]
        else:
            insert(routes, best_route, best_position, customer)
            _update(search, plan, best_route)
    cost = 0.0
    for own in plan.costs:
        cost += own
    return tables.penalty * (1 + left_over) if left_over else cost


@kernel
def _trade_vehicles(search: Search, routes: Routes) -> None:
    """Customers that no longer fit are dropped from the ends, to be put back with the rest."""
    one, other = two_below(search.rng, len(routes.lengths))
    for position in range(max(routes.lengths[one], routes.lengths[other])):
        swap(routes.stops[:, position], one, other)
    swap(routes.lengths, one, other)
    for route in (one, other):
        room, kept = search.tables.capacity[route], 0
        for customer in routes.stops[route][: routes.lengths[route]]:
            room -= search.tables.load[customer]
            routes.route_of[customer] = route if room >= 0 else ABSENT
            kept += room >= 0
        routes.lengths[route], routes.touched[route] = kept, True


@kernel
def _update_touched(search: Search, plan: Plan) -> None:
    for route in range(len(plan.costs)):
        if plan.routes.touched[route]:
            _update(search, plan, route)


@kernel
def _update(search: Search, plan: Plan, route: int) -> None:
    stops, length = plan.routes.stops[route], plan.routes.lengths[route]
    rates, later = search.tables.rates[route], plan.later_rates[route]
    clock, cost, load, here = 0.0, 0.0, 0.0, 0
    for position in range(length):
        clock += search.tables.leg[here, stops[position]]
        here = stops[position]
        plan.arrival[route, position + 1] = clock
        cost += rates[here, 0] * clock + rates[here, 1] * (position + 1)
        load += search.tables.load[here]
    plan.costs[route], plan.loads[route] = cost, load
    later[length, 0] = later[length, 1] = 0
    for position in range(length - 1, -1, -1):
        later[position, 0] = later[position + 1, 0] + rates[stops[position], 0]
        later[position, 1] = later[position + 1, 1] + rates[stops[position], 1]


@kernel
def _keep_if_best(search: Search, routes: Routes, cost: float) -> None:
    if cost >= min(search.best_cost[0], search.tables.penalty):
        return
    search.best_cost[0], position = cost, 0
    record_best(search.meter, cost)
    for route in range(len(routes.lengths)):
        for customer in routes.stops[route][: routes.lengths[route]]:
            search.best[position], search.best[search.customers + position] = customer, route
            position += 1


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    neighbours = neighbours_by(np.array(problem.travel_times, dtype=float))
    search = start(problem, {"decoder": "fill"}, limits, seed)
    # The thesis' first plan comes on top of the limit, so that no run can end with a worse one.
    randomise(search, search.spare[0])
    search.meter.state.evaluations = 0
    tables, shape = search.tables, (len(problem.vehicles), search.customers + 1)
    plan = Plan(
        routes=empty_routes(shape[0], search.customers),
        arrival=np.zeros(shape),
        later_rates=np.zeros((*shape, 2)),
        loads=np.zeros(shape[0]),
        costs=np.zeros(shape[0]),
        neighbours=neighbours,
        priorities=ruin.priorities_of(tables.load, tables.leg[0]),
        absent=np.zeros(search.customers, np.int64),
    )
    schedule = Schedule(*(params[name] for name in Schedule._fields))
    _anneal(
        search,
        plan,
        empty_routes(shape[0], search.customers),
        ruin.settings_of(params),
        schedule,
    )
    return finish(problem, search)


ALGORITHM = Algorithm("Ruin and recreate by string removals; not from the thesis", PARAMETERS, run)
