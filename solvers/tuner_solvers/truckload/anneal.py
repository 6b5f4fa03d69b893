"""Simulated annealing over loading periods and trucks. Not from the thesis.

It takes a truck away, and anneals until no truck is needed twice at once and no bay overlaps. Most
tries level the loads first. The rest of the run goes to idle time. One evaluation is one move.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import below, between, fill, shuffle
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import count_evaluation, progress, running
from tuner_solvers.compiled.ruin import leeway
from tuner_solvers.truckload.levelling import Schedule, level
from tuner_solvers.truckload.problem import Problem
from tuner_solvers.truckload.search import (
    INCOMPLETE,
    MOST_USED,
    NONE,
    Search,
    bay_clashes,
    clear,
    evaluate_order,
    finish,
    first_order,
    keep_if_best,
    lift,
    place,
    start,
)

PARAMETERS = (
    Real("heat", 0.005, 5, default=0.6, log=True, help="First temperature, in periods of overlap."),
    Real("cooling", 0.02, 1, default=0.4, log=True, help="Last temperature over the first."),
    Integer("cycle", 100, 10**6, default=15_000, log=True, help="Moves a trip, from hot to cold."),
    Real("bay", 0.2, 50, default=3, log=True, help="Weight of a clash at a centre's bay."),
    Integer("reach", 1, 24, default=4, log=True, help="Most periods that a near move spans."),
    Real("levelled", 0, 1, default=0.9, help="Probability that a try levels the loads first."),
    Real(
        "settling",
        0.05,
        1,
        default=0.35,
        log=True,
        when="levelled > 0",
        help="Temperature after levelling.",
    ),
    Integer(
        "settle",
        10,
        10**5,
        default=4000,
        log=True,
        when="levelled > 0",
        help="Moves a trip, after levelling.",
    ),
    Real("fleet", 0.1, 1, default=0.9, help="Most of the run that goes to saving trucks."),
)
IDLE_WEIGHT = 0.1  # of an idle period against one of overlap, once the fleet is settled


class Settings(NamedTuple):
    levelled: float
    settling: float
    settle: int
    fleet: float


class Rota(NamedTuple):
    trips: np.ndarray  # [truck]: its trips, by period
    counts: np.ndarray  # [truck]
    move: np.ndarray  # rows of a trip, and the period and the truck that it is to have
    spare: np.ndarray  # [period]
    schedule: Schedule
    settings: Settings


@kernel
def _search(search: Search, rota: Rota, order: np.ndarray) -> None:
    while running(search.meter) and evaluate_order(search, order, MOST_USED) >= INCOMPLETE:
        shuffle(order, search.rng)
    fewest, settings = -(-search.day.busy // search.day.shift), rota.settings
    heat, cooling, cycle, _, _ = rota.schedule
    while running(search.meter):
        trucks = int(search.best_cost[0])
        saving = trucks > fewest and progress(search.meter) < settings.fleet
        _resume_best(search, rota, trucks - saving)
        if not saving:
            _anneal(search, rota, trucks, False, 0.4 * heat, cooling, cycle // 10)
        elif search.rng.random() >= settings.levelled:
            _anneal(search, rota, trucks - 1, True, heat, cooling, cycle)
        elif level(search, rota.spare, trucks - 1, rota.schedule):
            _share_out(search, rota, trucks - 1)
            _anneal(search, rota, trucks - 1, True, settings.settling, 0.5, settings.settle)


@kernel
def _resume_best(search: Search, rota: Rota, trucks: int) -> None:
    """The trips of the trucks past that number go to any others."""
    clear(search)
    fill(rota.counts, 0)
    for trip in range(len(search.period)):
        truck = search.best[1, trip]
        truck = truck if truck < trucks else below(search.rng, trucks)
        _drop(search, rota, trip, search.best[0, trip], truck)


@kernel
def _share_out(search: Search, rota: Rota, trucks: int) -> None:
    """Period by period, each trip goes to the truck that it strains least."""
    fill(rota.counts, 0)
    for period, trip in enumerate(search.dock):
        least, chosen = np.inf, NONE
        for truck in range(trucks * (trip != NONE)):
            added = search.rng.random() - _strain(search, rota, truck)[0]
            _drop(search, rota, trip, period, truck)
            added += _strain(search, rota, truck)[0]
            _lift(search, rota, trip)
            if added < least:
                least, chosen = added, truck
        if chosen != NONE:
            _drop(search, rota, trip, period, chosen)


@kernel
def _anneal(
    search: Search, rota: Rota, trucks: int, saving: bool, heat: float, cooling: float, cycle: int
) -> None:
    """One cycle from hot to cold. When saving a truck, it ends as soon as the plan works."""
    settings, weight = rota.settings, 0.0 if saving else IDLE_WEIGHT
    overlap, on_duty, clashes = 0, 0, 0
    for truck in range(trucks):
        strain = _strain(search, rota, truck)
        overlap, on_duty = overlap + strain[0], on_duty + strain[1]
    moves = cycle * len(search.period)
    temperature, factor = heat, cooling ** (1 / moves)
    for _ in range(moves):
        if overlap == 0 and clashes == 0:
            _keep(search, rota, trucks, on_duty)
            if saving:
                return
        if not running(search.meter) or (saving and progress(search.meter) >= settings.fleet):
            return
        count_evaluation(search.meter)
        temperature *= factor
        size, one, other = _propose(search, rota, trucks)
        if size == 0:
            continue
        before = _strains(search, rota, one, other)
        more = _apply(search, rota, size)
        after = _strains(search, rota, one, other)
        worse = after[0] - before[0] + rota.schedule.bay * more + weight * (after[1] - before[1])
        if worse <= 0 or worse <= leeway(temperature, search.rng):
            overlap, on_duty = overlap + after[0] - before[0], on_duty + after[1] - before[1]
            clashes += more
        else:
            _apply(search, rota, size)


@kernel
def _keep(search: Search, rota: Rota, trucks: int, on_duty: int) -> None:
    """Numbers the best plan's trucks without gaps."""
    used, before = 0, search.best_cost[0]
    for truck in range(trucks):
        used += rota.counts[truck] > 0
    if keep_if_best(search, used, on_duty) < before:
        for truck in range(trucks - 1, -1, -1):
            used -= rota.counts[truck] > 0
            for trip in rota.trips[truck][: rota.counts[truck]]:
                search.best[1, trip] = used


@inlined
def _propose(search: Search, rota: Rota, trucks: int) -> tuple[int, int, int]:
    """Writes a move. Gives its number of rows, and the two trucks that it concerns."""
    rng, day, periods, move = search.rng, search.day, len(search.dock), rota.move
    trip, kind = below(rng, len(search.period)), below(rng, 8)
    here, one, other = search.period[trip], search.truck[trip], below(rng, trucks)
    if kind < 2:  # two trucks trade their trips of a stretch of the day
        end, size = periods if kind else here + 1 + below(rng, periods - here), 0
        first = here - below(rng, rota.schedule.reach + 1)
        for truck, taker in ((one, other), (other, one)):
            for each in rota.trips[truck][: rota.counts[truck] * (one != other)]:
                if first <= search.period[each] < end:
                    move[size, 0], move[size, 1], move[size, 2] = each, search.period[each], taker
                    size += 1
        return size, one, other
    near = here + between(rng, -rota.schedule.reach, rota.schedule.reach)
    there = near % periods if kind < 6 else below(rng, periods)
    partner = search.dock[there]
    if not day.allowed[day.centre[trip], there]:
        return 0, one, other
    if partner in (NONE, trip):  # it moves to a free period, or to another truck, or both
        other = one if partner == NONE and kind % 2 else other
        move[0, 0], move[0, 1], move[0, 2] = trip, there, other
        return 1, one, other
    other = search.truck[partner]  # two trips trade periods, with or without their trucks
    move[0, 0], move[0, 1], move[0, 2] = trip, there, one if kind % 2 else other
    move[1, 0], move[1, 1], move[1, 2] = partner, here, other if kind % 2 else one
    return 2 * day.allowed[day.centre[partner], here], one, other


@inlined
def _apply(search: Search, rota: Rota, size: int) -> int:
    """Makes the move and leaves its reverse in its place. Gives the bays' further clashes."""
    move, more = rota.move, 0
    for row in range(size):
        trip = move[row, 0]
        move[row, 3], move[row, 4] = search.period[trip], search.truck[trip]
        if move[row, 1] != move[row, 3]:
            more -= bay_clashes(search, search.day.centre[trip], move[row, 3])
        _lift(search, rota, trip)
    for row in range(size):
        trip = move[row, 0]
        if move[row, 1] != move[row, 3]:
            more += bay_clashes(search, search.day.centre[trip], move[row, 1])
        _drop(search, rota, trip, move[row, 1], move[row, 2])
        move[row, 1], move[row, 2] = move[row, 3], move[row, 4]
    return more


@inlined
def _lift(search: Search, rota: Rota, trip: int) -> None:
    truck, kept = search.truck[trip], 0
    for index in range(rota.counts[truck]):
        rota.trips[truck, kept] = rota.trips[truck, index]
        kept += rota.trips[truck, index] != trip
    rota.counts[truck] = kept
    lift(search, trip)


@inlined
def _drop(search: Search, rota: Rota, trip: int, period: int, truck: int) -> None:
    index = rota.counts[truck]
    while index and search.period[rota.trips[truck, index - 1]] > period:
        rota.trips[truck, index] = rota.trips[truck, index - 1]
        index -= 1
    rota.trips[truck, index], search.truck[trip] = trip, truck
    rota.counts[truck] += 1
    place(search, trip, period)


@inlined
def _strain(search: Search, rota: Rota, truck: int) -> tuple[int, int]:
    """The periods by which its trips overlap or pass its shift, and the length of its day."""
    if not rota.counts[truck]:
        return 0, 0
    first, back, overlap = search.period[rota.trips[truck, 0]], 0, 0
    for index in range(rota.counts[truck]):
        trip = rota.trips[truck, index]
        load, end = search.period[trip], search.period[trip] + search.day.length[trip]
        overlap, back = overlap + max(min(back, end) - load, 0), max(back, end)
    return overlap + max(back - first - search.day.shift, 0), back - first


@inlined
def _strains(search: Search, rota: Rota, one: int, other: int) -> tuple[int, int]:
    first = _strain(search, rota, one)
    second = _strain(search, rota, other) if other != one else (0, 0)
    return first[0] + second[0], first[1] + second[1]


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, limits, seed)
    trips = len(search.period)
    rota = Rota(
        trips=np.zeros((trips, trips), np.int64),
        counts=np.zeros(trips, np.int64),
        move=np.zeros((trips + 1, 5), np.int64),
        spare=np.zeros(problem.periods, np.int64),
        schedule=Schedule(*(params[name] for name in Schedule._fields)),
        settings=Settings(*(params[name] for name in Settings._fields)),
    )
    _search(search, rota, first_order(problem))
    return finish(search)


ALGORITHM = Algorithm("Annealing over periods and trucks; not from the thesis", PARAMETERS, run)
