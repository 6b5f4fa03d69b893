"""MACS-VRPTW (Gambardella, Taillard and Agazzi 1999), with the thesis' additions.

Two colonies take turns around one best solution. ACS-VEI tries to serve everyone with a vehicle
less, and ACS-TIME shortens the routes. One evaluation is one ant.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result, Switch
from tuner.base.plugin.family import Params, complete
from tuner_solvers.compiled.arrays import copy, fill
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import count_evaluation, running
from tuner_solvers.compiled.routes import ABSENT, Routes, copy_routes, count_absent, count_used
from tuner_solvers.time_windows.character import VARIABILITY
from tuner_solvers.time_windows.colony import (
    Colony,
    Instinct,
    colony_of,
    forget,
    insert_absent,
    instinct_of,
    reinforce,
    walk,
)
from tuner_solvers.time_windows.local_search import Improver, improve, improver_of
from tuner_solvers.time_windows.problem import Problem
from tuner_solvers.time_windows.search import Search, finish, keep_if_best, spare_routes, start

PARAMETERS = (
    Integer("ants", 1, 100, default=10, log=True, thesis_name="n", help="Ants of a colony."),
    Integer(
        "generations",
        1,
        5000,
        default=15,
        log=True,
        thesis_name="g",
        help="Idle ones before trails restart.",
    ),
    Real("alpha", 0, 8, default=1, thesis_name="α", help="Weight of the pheromone."),
    Integer("beta", 0, 15, default=6, thesis_name="β", help="Weight of nearness in time."),
    Real("q0", 0, 1, default=0.65, help="Probability of taking the most attractive customer."),
    Real(
        "rho",
        0.01,
        0.9,
        default=0.1,
        log=True,
        thesis_name="ρ",
        when="alpha > 0",
        help="Evaporation.",
    ),
    Switch(
        "adaptive_list",
        default=True,
        thesis_name="LRA",
        help="Prefer customers of the same cluster.",
    ),
    Real(
        "variability",
        0,
        0.3,
        default=VARIABILITY,
        when="adaptive_list",
        help="Of the spanning tree, above which there are clusters.",
    ),
    Switch(
        "extended_list",
        default=True,
        thesis_name="LRE",
        help="Prefer customers with short windows.",
    ),
    Switch(
        "levels",
        default=True,
        when="alpha > 0",
        help="Wear down a copy of the trails, renewed each generation.",
    ),
    Switch("three_opt", default=True, help="3-opt within routes."),
    Integer(
        "reach",
        2,
        200,
        default=8,
        log=True,
        when="three_opt",
        ours=True,
        help="Most stops it reorders.",
    ),
    Switch("cross", default=True, help="CROSS-exchange between routes."),
    Integer("segment", 1, 8, default=3, when="cross", help="Most stops that a route gives."),
    Integer(
        "neighbours",
        2,
        200,
        default=15,
        log=True,
        when="cross",
        ours=True,
        help="Tried for each stop.",
    ),
)
MOST_TO_CLUSTER = 1000  # customers, for another algorithm's first plan; more would take seconds


class Work(NamedTuple):
    ants: int
    generations: int
    vei: Colony
    time: Colony
    fullest: Routes  # ACS-VEI's plan that leaves out the fewest
    instinct: Instinct
    improver: Improver


@kernel
def _macs(search: Search, work: Work) -> None:
    slots = len(search.best.lengths)
    _ant(search, work, work.time, slots, 1.0)  # on even trails, this is the nearest neighbour
    while running(search.meter):
        solved, ranked = search.best_cost[0] < np.inf, search.tables.vehicle_cost > 0
        fleet = count_used(search.best) if solved and ranked else slots
        forget(work.vei)
        forget(work.time)
        fill(work.fullest.lengths, 0)
        idle = 0
        while running(search.meter) and idle < work.generations:
            cost, absent = search.best_cost[0], count_absent(work.fullest)
            if not solved or (ranked and fleet > search.tables.fewest):
                _vei_generation(search, work, fleet - solved)
            if search.best_cost[0] < np.inf and (
                not solved or count_used(search.best) < fleet * ranked
            ):
                break
            if solved:
                _time_generation(search, work, fleet)
            moved = search.best_cost[0] < cost or count_absent(work.fullest) < absent
            idle = 0 if moved else idle + 1


@kernel
def _vei_generation(search: Search, work: Work, fleet: int) -> None:
    routes, colony, level = search.plan.routes, work.vei, float(len(search.absent))
    for _ in range(work.ants):
        if running(search.meter):
            _ant(search, work, colony, fleet, work.instinct.q0)
            for customer in range(1, len(colony.missed)):
                colony.missed[customer] += routes.route_of[customer] == ABSENT
            if count_absent(routes) < count_absent(work.fullest):
                copy_routes(routes, work.fullest)
                fill(colony.missed, 0.0)
    reinforce(colony, work.fullest, work.instinct.rho, level)
    _learn(search, work, colony)


@kernel
def _time_generation(search: Search, work: Work, fleet: int) -> None:
    for _ in range(work.ants):
        if running(search.meter):
            _ant(search, work, work.time, fleet, work.instinct.q0)
    _learn(search, work, work.time)


@kernel
def _learn(search: Search, work: Work, colony: Colony) -> None:
    """Trails start at 1/(nJ) and the best's tend to 1/J, where J is its length: n times as much."""
    reinforce(colony, search.best, work.instinct.rho, float(len(search.absent)))
    for node in range(len(colony.missed)):
        copy(colony.learnt[node], colony.walked[node])


@kernel
def _ant(search: Search, work: Work, colony: Colony, fleet: int, q0: float) -> None:
    _build(search, colony, work.instinct, work.improver, fleet, q0)
    count_evaluation(search.meter)
    keep_if_best(search)


@kernel
def _build(
    search: Search, colony: Colony, instinct: Instinct, improver: Improver, fleet: int, q0: float
) -> None:
    walk(search, colony, instinct, fleet, q0)
    insert_absent(search, instinct, fleet)
    improve(search, improver)
    while insert_absent(search, instinct, fleet):  # shorter routes may have room
        improve(search, improver)


def keep_first_plan(problem: Problem, search: Search) -> None:
    """Makes the first ant's plan the best so far. It counts as no evaluation."""
    params = complete(
        PARAMETERS, {"levels": False, "adaptive_list": problem.customers <= MOST_TO_CLUSTER}
    )
    parts = colony_of(problem, params), instinct_of(problem, params), improver_of(search, params)
    _build(search, *parts, len(search.best.lengths), 1.0)
    keep_if_best(search)


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, limits, seed)
    work = Work(
        ants=params["ants"],
        generations=params["generations"],
        vei=colony_of(problem, params),
        time=colony_of(problem, params),
        fullest=spare_routes(search),
        instinct=instinct_of(problem, params),
        improver=improver_of(search, params),
    )
    _macs(search, work)
    return finish(search)


# The thesis tries every move of 3-opt and of CROSS-exchange, on up to 100 customers.
ALGORITHM = Algorithm(
    "Two ant colonies, for vehicles and for distance",
    PARAMETERS,
    run,
    thesis_presets={"thesis": {"reach": 200, "neighbours": 200}},
)
