"""An ant colony system (Dorigo and Gambardella 1997): its trails, and how an ant builds routes."""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import fill, unsigned
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.routes import ABSENT, Routes, count_used, dissolve, insert
from tuner_solvers.time_windows import character
from tuner_solvers.time_windows.problem import Problem
from tuner_solvers.time_windows.search import Search, cheapest_place, update

SHORT_WINDOW_BONUS = 1.5


class Colony(NamedTuple):
    learnt: np.ndarray  # [from, to]: pheromone, in units of the first level
    walked: np.ndarray  # what the ants read and wear down; with one level, the same array
    missed: np.ndarray  # [node]: the thesis' IN


class Instinct(NamedTuple):
    alpha: float
    beta: int
    q0: float
    rho: float
    appeal: np.ndarray  # [from, to]: the restricted lists' factor on the heuristic value
    by_demand: np.ndarray  # the customers, largest first
    choices: np.ndarray  # room for the customers that may come next
    weights: np.ndarray  # and for their attraction


def colony_of(problem: Problem, params: Params) -> Colony:
    learnt = np.ones_like(problem.distances)
    return Colony(learnt, learnt.copy() if params["levels"] else learnt, np.zeros(len(learnt)))


def instinct_of(problem: Problem, params: Params) -> Instinct:
    appeal, customers = np.ones_like(problem.distances), problem.customers
    if params["extended_list"]:
        appeal[:, character.short_windows(problem)] = SHORT_WINDOW_BONUS
    if params["adaptive_list"]:
        clusters = character.clusters_of(problem, params["variability"])
        appeal[clusters[:, None] != clusters] = len(set(clusters.tolist())) / (customers + 1)
    return Instinct(
        *(float(params["alpha"]), params["beta"], float(params["q0"]), float(params["rho"])),
        appeal=appeal,
        by_demand=1 + np.argsort(np.negative(problem.demand[1:]), kind="stable"),
        choices=np.zeros(customers, np.int64),
        weights=np.zeros(customers),
    )


@kernel
def forget(colony: Colony) -> None:
    for node in range(len(colony.missed)):
        fill(colony.learnt[node], 1.0)
        fill(colony.walked[node], 1.0)
    fill(colony.missed, 0.0)


@kernel
def walk(search: Search, colony: Colony, instinct: Instinct, fleet: int, q0: float) -> None:
    """One ant: it extends a route for as long as any customer fits, and then starts the next."""
    tables, plan, routes, waiting = search.tables, search.plan, search.plan.routes, search.absent
    left = len(waiting)
    for index in range(left):
        waiting[index] = index + 1
    for route in range(len(plan.loads)):
        dissolve(routes, route)
    for route in range(len(plan.loads)):
        here, clock, room = 0, tables.ready[0] + tables.service[0], tables.capacity
        while route < fleet:
            index = _choose(search, colony, instinct, waiting[:left], here, clock, room, q0)
            node = 0 if index == ABSENT else waiting[index]
            colony.walked[here, node] += instinct.rho * (1 - colony.walked[here, node])
            if index == ABSENT:
                break
            insert(routes, route, routes.lengths[route], node)
            clock = max(clock + tables.distance[here, node], tables.ready[node])
            here, clock, room = node, clock + tables.service[node], room - tables.demand[node]
            left -= 1
            waiting[index] = waiting[left]
        update(tables, plan, route)


@inlined
def _choose(
    search: Search,
    colony: Colony,
    instinct: Instinct,
    waiting: np.ndarray,
    here: int,
    clock: float,
    room: float,
    q0: float,
) -> int:
    """An index into `waiting`: the most attractive with probability q0, or else by roulette."""
    tables, choices, weights = search.tables, instinct.choices, instinct.weights
    away, home, count, highest = tables.distance[here], tables.arriving[0], 0, 0.0
    for index in range(len(waiting)):
        node = unsigned(waiting[index])
        begin = max(clock + away[node], tables.ready[node])
        back = begin + tables.service[node] + home[node]
        if (begin <= tables.due[node]) & (back <= tables.due[0]) & (tables.demand[node] <= room):
            remoteness = (begin - clock) * (tables.due[node] - clock) - colony.missed[node]
            choices[count] = index
            weights[count] = instinct.appeal[here, node] / max(remoteness, 1.0)
            highest, count = max(highest, weights[count]), count + 1
    total, best = 0.0, 0
    for choice in range(count):
        trail = colony.walked[here, waiting[choices[choice]]]
        trail = trail if instinct.alpha == 1 else trail**instinct.alpha
        weights[choice] = trail * (weights[choice] / highest) ** instinct.beta
        total, best = total + weights[choice], choice if weights[choice] > weights[best] else best
    if count and search.rng.random() >= q0:
        total, best = total * search.rng.random() - weights[0], 0
        while total > 0 and best < count - 1:
            best += 1
            total -= weights[best]
    return choices[best] if count else ABSENT


@kernel
def insert_absent(search: Search, instinct: Instinct, fleet: int) -> int:
    """Largest first, each where it adds the least. Gives how many found a place."""
    routes, placed = search.plan.routes, 0
    for customer in instinct.by_demand:
        if routes.route_of[customer] == ABSENT:
            _, route, position = cheapest_place(search, customer, count_used(routes) < fleet, 0.0)
            if route != ABSENT:
                insert(routes, route, position, customer)
                update(search.tables, search.plan, route)
                placed += routes.route_of[customer] != ABSENT
    return placed


@kernel
def reinforce(colony: Colony, routes: Routes, rho: float, level: float) -> None:
    for route in range(len(routes.lengths)):
        stops, length = routes.stops[route], routes.lengths[route]
        for position in range(length + (length > 0)):
            here = stops[position - 1] if position else 0
            node = stops[position] if position < length else 0
            colony.learnt[here, node] += rho * (level - colony.learnt[here, node])
