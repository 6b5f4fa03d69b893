"""Ruin and recreate on routes and amounts, for the plans that the chromosome cannot express.

It can split any delivery, stock part of a demand early, and pick each distributor freely.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Integer, Real
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import below, copy, fill, index_of, shuffle, swap
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import progress, running
from tuner_solvers.compiled.ruin import leeway
from tuner_solvers.inventory.delivering import HELD, SUPPLIED, Choices, serve, transship
from tuner_solvers.inventory.problem import PLANT
from tuner_solvers.inventory.search import (
    LENGTH,
    LOAD,
    ORIGIN,
    Plan,
    Search,
    copy_plan,
    copy_route,
    evaluate,
    recount,
    spare_plan,
    supply,
)

PARAMETERS = (
    Real("polishing", 0.5, 0.999, default=0.95, when="polish", help="Least share of the run."),
    Integer("removed", 1, 12, default=4, when="polish", help="Most customers served anew."),
    Real("heat", 0.01, 3, default=0.3, log=True, when="polish", help="In mean distances."),
    Real("cooling", 0.001, 1, default=0.03, log=True, when="polish", help="Last over first."),
    Real("noise", 0, 2, default=0.5, when="polish", help="On the price of each delivery."),
    Real("resupply", 0, 1, default=0.25, when="polish", help="Probability of changing a supply."),
)


class Settings(NamedTuple):
    removed: int
    heat: float
    cooling: float
    noise: float
    resupply: float


class State(NamedTuple):
    plan: Plan
    modes: np.ndarray  # [period, distributor]: HELD, SUPPLIED or PASSED
    orders: np.ndarray  # [period]: the distributors, as the plant visits them


class Work(NamedTuple):
    accepted: State
    trial: State
    nearest: np.ndarray  # [node]: the customers
    ruined: np.ndarray  # [node]
    listed: np.ndarray  # room for the ruined customers
    visited: np.ndarray  # [period, distributor]: by the plant
    choices: Choices
    scale: float
    settings: Settings


def run(search: Search, params: Params) -> None:
    """Without `polish` it only compiles, which must happen before any run's clock starts."""
    distance, origins = search.tables.distance, search.used.shape[1]
    orders = np.tile(np.arange(1, origins), (len(search.used), 1))
    nodes = np.zeros((4, len(distance)), np.int64)
    work = Work(
        accepted=State(spare_plan(search), np.full_like(search.used, SUPPLIED), orders),
        trial=State(search.plan, np.full_like(search.used, SUPPLIED), orders.copy()),
        nearest=origins + np.argsort(distance[:, origins:], axis=1, kind="stable"),
        ruined=nodes[0],
        listed=nodes[1],
        visited=np.zeros_like(search.used),
        choices=Choices(np.zeros(search.used.shape), nodes[2], nodes[3]),
        scale=float(distance.mean()) or 1.0,
        settings=Settings(*(params[name] for name in Settings._fields)),
    )
    _anneal(search, work, params["polish"])


@kernel
def _anneal(search: Search, work: Work, wanted: bool) -> None:
    settings, began, cost = work.settings, progress(search.meter), np.inf
    copy_plan(search.best, search.plan)
    while wanted and running(search.meter):
        done = (progress(search.meter) - began) / (1 - began)
        limit = cost + leeway(work.scale * settings.heat * settings.cooling**done, search.rng)
        first, last = _ruin(search, work)
        _recreate(search, work, first, last)
        found = evaluate(search)
        if found <= limit:
            cost = found
            _drop_idle_supplies(search, work.trial.modes)
            _copy_state(work.trial, work.accepted)
        else:
            _copy_state(work.accepted, work.trial)


@kernel
def _ruin(search: Search, work: Work) -> tuple[int, int]:
    """Picks customers, and the first and last period in which they are to be served anew."""
    rng, (periods, origins), customers = search.rng, search.used.shape, work.nearest.shape[1]
    period, centre = below(rng, periods), origins + below(rng, customers)
    first = last = period
    while first > 0 and rng.random() < 0.4:
        first -= 1
    fill(work.ruined, 0)
    if rng.random() < work.settings.resupply:
        centre = 1 + below(rng, origins - 1)
        last = _resupply(search, work, period, centre)
    for _ in range(1 + below(rng, work.settings.removed)):
        rank = int(rng.random() ** 2 * min(3 * work.settings.removed, customers))
        work.ruined[work.nearest[centre, rank]] = 1
    return first, last


@kernel
def _resupply(search: Search, work: Work, period: int, node: int) -> int:
    """Changes the distributor's supply, and ruins its customers. Gives the last period hit."""
    rng, plan, modes = search.rng, search.plan, work.trial.modes
    last, other = period, 1 + below(rng, modes.shape[1] - 1)
    if rng.random() < 0.3:
        last += below(rng, len(modes) - period)
    mode, trade = below(rng, 5) // 2, rng.random() < 0.3  # PASSED is the rarest
    for each in range(period, last + 1):
        if trade:
            swap(modes[each], node, other)
        else:
            modes[each, node] = mode
        _revisit(search, work.trial, each, node)
        _revisit(search, work.trial, each, other)
    for each in range(period, last + 1) if rng.random() < 0.7 else range(0):
        for route in range(plan.counts[each]):
            origin = plan.heads[each, route, ORIGIN]
            if origin == node or (trade and origin == other):
                for at in range(plan.heads[each, route, LENGTH]):
                    work.ruined[plan.stops[each, route, at]] = 1
    return last


@kernel
def _revisit(search: Search, state: State, period: int, node: int) -> None:
    """Moves the distributor to its best place in the plant's round."""
    order, distance = state.orders[period], search.tables.distance
    for at in range(index_of(order, node), len(order) - 1):
        swap(order, at, at + 1)
    before, least, best = PLANT, np.inf, 0
    for at in range(len(order)):
        after = order[at] if at < len(order) - 1 else PLANT
        if after == PLANT or state.modes[period, after] == SUPPLIED:
            added = distance[before, node] + distance[node, after] - distance[before, after]
            before, least, best = after, min(added, least), at if added < least else best
    for at in range(len(order) - 1, best, -1):
        swap(order, at, at - 1)


@kernel
def _recreate(search: Search, work: Work, first: int, last: int) -> None:
    origins, modes, count = search.used.shape[1], work.trial.modes, 0
    for period in range(len(modes)):
        _take_out(search.plan, period, work.ruined, first <= period <= last, origins)
        for node in range(origins):
            work.visited[period, node] = modes[period, node] == SUPPLIED
    recount(search)
    for customer in range(origins, len(work.ruined)):
        work.listed[count] = customer
        count += work.ruined[customer]
    shuffle(work.listed[:count], search.rng)
    noise = work.settings.noise * search.rng.random()
    serve(search, work.choices, modes, work.listed[:count], first, last, noise)
    transship(search, work.choices, modes)
    supply(search, work.trial.orders, work.visited, work.choices.owed)


@kernel
def _take_out(plan: Plan, period: int, ruined: np.ndarray, too: bool, origins: int) -> None:
    """Every stop at a distributor, and `too` those at ruined customers."""
    for route in range(plan.counts[period] - 1, -1, -1):
        kept, load = 0, 0
        for at in range(plan.heads[period, route, LENGTH]):
            node, amount = plan.stops[period, route, at], plan.amounts[period, route, at]
            if node >= origins and not (too and ruined[node]):
                plan.stops[period, route, kept], plan.amounts[period, route, kept] = node, amount
                kept, load = kept + 1, load + amount
        plan.heads[period, route, LENGTH], plan.heads[period, route, LOAD] = kept, load
        if kept == 0:
            plan.counts[period] -= 1
            copy_route(plan, plan, period, plan.counts[period], route)


@kernel
def _drop_idle_supplies(search: Search, modes: np.ndarray) -> None:
    """So that a delivery never counts on a visit that nobody pays for yet."""
    for period in range(len(modes)):
        for node in range(1, modes.shape[1]):
            if search.received[period, node] == 0:
                modes[period, node] = HELD


@kernel
def _copy_state(source: State, target: State) -> None:
    copy_plan(source.plan, target.plan)
    for period in range(len(source.modes)):
        copy(source.modes[period], target.modes[period])
        copy(source.orders[period], target.orders[period])
