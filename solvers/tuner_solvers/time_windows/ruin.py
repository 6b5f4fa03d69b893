"""Ruin and recreate by string removals (Christiaens and Vanden Berghe 2020).

First it takes vehicles away for as long as all customers still fit; then it anneals the distance.
One evaluation is one ruin with its repair.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled import ruin
from tuner_solvers.compiled.arrays import below, fill
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import count_evaluation, progress, running
from tuner_solvers.compiled.routes import (
    ABSENT,
    Routes,
    copy_touched,
    count_absent,
    count_used,
    dissolve,
    first_empty,
    insert,
    neighbours_by,
)
from tuner_solvers.time_windows.ants import keep_first_plan
from tuner_solvers.time_windows.problem import Problem
from tuner_solvers.time_windows.search import (
    Search,
    cheapest_place,
    finish,
    keep_if_best,
    spare_routes,
    start,
    take_up,
    total_distance,
    update,
    update_touched,
)

LONGER = {"removed": 15, "string": 20}  # than the paper's, for the long routes of wide windows
PARAMETERS = (
    *(replace(p, default=LONGER.get(p.name, p.default)) for p in ruin.PARAMETERS),
    Real("fleet", 0, 0.95, default=0.5, help="Most of the run that goes to saving vehicles."),
    Real("heat", 0.01, 30, default=10, log=True, help="First temperature, in mean arcs."),
    Real("cooling", 0.001, 1, default=0.01, log=True, help="Last temperature over the first."),
    Real("feasible", 0.05, 1, default=0.5, help="Share of the time to spend on complete plans."),
    Integer(
        "patience", 100, 10**6, default=20_000, log=True, help="Most incomplete plans in a row."
    ),
    Real("tails", 0, 1, default=0.2, help="Probability that two routes trade their ends."),
    Real("opening", 0, 0.5, default=0.05, help="Probability of starting a route, if one is free."),
)
FIRST_PRICE = 30.0  # of a customer left out, in mean arcs


class Schedule(NamedTuple):
    fleet: float
    heat: float
    cooling: float
    feasible: float
    patience: float
    tails: float
    opening: float


class Work(NamedTuple):
    accepted: Routes
    neighbours: np.ndarray
    priorities: np.ndarray
    absences: np.ndarray  # [node]: the evaluations that it has spent without a route
    strings: ruin.Settings
    schedule: Schedule


@kernel
def _minimise_fleet(search: Search, work: Work) -> None:
    """Prefers plans that leave out fewer customers, or ones that have seldom been left out."""
    routes, fleet = search.plan.routes, len(search.plan.loads)
    while running(search.meter):
        absent, weight = count_absent(work.accepted), _weigh(work.accepted, work.absences, 0)
        _ruin(search, work)
        _recreate(search, work, fleet, np.inf, 0.0, absent, weight)
        better = count_absent(routes) < absent or _weigh(routes, work.absences, 0) <= weight
        _settle(search, work, better)
        _weigh(routes, work.absences, 1)
        if count_absent(routes) == 0:
            keep_if_best(search)
            fleet = count_used(routes) - 1
            if fleet < search.tables.fewest or not search.tables.vehicle_cost:
                return
            _drop_easiest_route(search, work)
        if progress(search.meter) >= work.schedule.fleet and search.best_cost[0] < np.inf:
            return


@kernel
def _minimise_distance(search: Search, work: Work) -> None:
    """A tight fleet leaves few complete plans, so customers may stay out, at a price."""
    plan, schedule, began = search.plan, work.schedule, progress(search.meter)
    nodes, fleet = len(work.absences), len(plan.loads)
    distance, absent, astray, price = 0.0, 0, schedule.patience, FIRST_PRICE
    while running(search.meter):
        if astray >= schedule.patience:
            take_up(search, search.best)
            _settle(search, work, True)
            distance, absent, astray = total_distance(plan), 0, 0
        if search.tables.vehicle_cost:
            fleet = count_used(search.best)
        arc, done = distance / nodes, (progress(search.meter) - began) / (1 - began)
        temperature = arc * schedule.heat * schedule.cooling**done
        limit = distance + arc * price * absent + ruin.leeway(temperature, search.rng)
        _ruin(search, work)
        _recreate(search, work, fleet, limit, arc * price, nodes, np.inf)
        cost = total_distance(plan) + arc * price * count_absent(plan.routes)
        accept = keep_if_best(search) or cost <= limit
        _settle(search, work, accept)
        distance, absent = total_distance(plan), count_absent(plan.routes)
        astray = astray + 1 if absent else 0
        price = ruin.steered(price, absent == 0, schedule.feasible)


@kernel
def _ruin(search: Search, work: Work) -> None:
    ruin.remove_strings(search.plan.routes, work.neighbours, work.strings, search.rng)
    if search.rng.random() < work.schedule.tails:
        ruin.cross_tails(search.plan.routes, work.neighbours, search.rng)
    update_touched(search.tables, search.plan)


@kernel
def _recreate(
    search: Search, work: Work, fleet: int, limit: float, absence: float, most: int, heaviest: float
) -> None:
    """Puts each absent customer where it adds the least.

    It gives up once the plan is sure to be refused: when it costs more than `limit`, or leaves out
    `most` customers and more than `heaviest` in absences.
    """
    plan, routes, rng = search.plan, search.plan.routes, search.rng
    priority = work.priorities[below(rng, len(work.priorities))]
    cost, free, left, weight = total_distance(plan), fleet - count_used(routes), 0, 0.0
    opening = rng.random() < work.schedule.opening
    for customer in search.absent[: ruin.list_absent(routes, priority, search.absent, rng)]:
        added, route, position = cheapest_place(search, customer, free > 0, work.strings.blink)
        if opening and free > 0:
            route, position, opening = first_empty(routes), 0, False
        if route == ABSENT:
            cost, left, weight = cost + absence, left + 1, weight + work.absences[customer]
        else:
            cost, free = cost + added, free - (routes.lengths[route] == 0)
            insert(routes, route, position, customer)
            update(search.tables, plan, route)
        if cost > limit or (left >= most and weight > heaviest):
            break
    count_evaluation(search.meter)


@kernel
def _settle(search: Search, work: Work, accept: bool) -> None:
    routes = search.plan.routes
    if accept:
        copy_touched(routes.touched, routes, work.accepted)
    else:
        copy_touched(routes.touched, work.accepted, routes)
        update_touched(search.tables, search.plan)
    fill(routes.touched, False)


@kernel
def _weigh(routes: Routes, absences: np.ndarray, more: int) -> float:
    """The absent customers' absences, after adding `more` to each."""
    total = 0.0
    for customer in range(1, len(absences)):
        if routes.route_of[customer] == ABSENT:
            absences[customer] += more
            total += absences[customer]
    return total


@kernel
def _drop_easiest_route(search: Search, work: Work) -> None:
    routes, least, easiest = search.plan.routes, np.inf, 0
    for route in range(len(routes.lengths)):
        weight = 0.0
        for customer in routes.stops[route][: routes.lengths[route]]:
            weight += 1 + work.absences[customer]
        if 0 < weight < least:
            least, easiest = weight, route
    dissolve(routes, easiest)
    update_touched(search.tables, search.plan)
    _settle(search, work, True)


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, limits, seed)
    tables = search.tables
    by_window = tables.due - tables.ready, tables.ready, -tables.due
    work = Work(
        accepted=spare_routes(search),
        neighbours=neighbours_by(problem.distances),
        priorities=ruin.priorities_of(tables.demand, tables.distance[0], *by_window),
        absences=np.zeros(problem.customers + 1),
        strings=ruin.settings_of(params),
        schedule=Schedule(*(float(params[name]) for name in Schedule._fields)),
    )
    keep_first_plan(problem, search)  # or a very short run could end with a worse one
    take_up(search, work.accepted)
    _minimise_fleet(search, work)
    _minimise_distance(search, work)
    return finish(search)


ALGORITHM = Algorithm("Ruin and recreate by string removals; not from the thesis", PARAMETERS, run)
