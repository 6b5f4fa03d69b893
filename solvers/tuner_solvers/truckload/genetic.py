"""The thesis' genetic algorithm on loading periods, started from greedy plans.

One evaluation is one greedy order or one child.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result, Switch
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import below, copy, swap, two_below
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import count_evaluation, running
from tuner_solvers.truckload.greedy import POSITIONS, any_row, permute
from tuner_solvers.truckload.problem import Problem
from tuner_solvers.truckload.search import (
    INCOMPLETE,
    REPAIR,
    RULE,
    Search,
    assign_trucks,
    bay_clashes,
    clear,
    evaluate_order,
    finish,
    first_order,
    fits,
    lift,
    place,
    place_early,
    repair,
    start,
)

PARAMETERS = (
    RULE,
    POSITIONS,
    Integer("population", 2, 1000, default=20, log=True, help="Individuals."),
    Real(
        "mutation", 0, 1, default=0.1, help="Probability that two trips of a child trade periods."
    ),
    Integer("generations", 1, 5000, default=200, log=True, help="Most generations of a replicate."),
    Real("distinct", 0, 1, default=0.35, help="It ends with a smaller share of distinct plans."),
    Real("fresh", 0, 1, default=0.5, help="It ends with a smaller share of valid children."),
    Integer("replicates", 1, 10**5, default=5, log=True, help="Starts; after the last, it stops."),
    Switch(
        "mend",
        default=True,
        formerly=False,
        ours=True,
        help="A child's trip that finds no free period displaces others.",
    ),
    REPAIR,
)
ORDERS_TRIED = 120  # for each individual, before a repeated or a worse plan will do


class Settings(NamedTuple):
    rule: int
    positions: int
    mutation: float
    generations: int
    distinct: float
    fresh: float
    replicates: int
    mend: bool


class Population(NamedTuple):
    periods: np.ndarray  # [individual, trip]
    costs: np.ndarray


@kernel
def _evolve(
    search: Search,
    parents: Population,
    children: Population,
    orders: np.ndarray,
    settings: Settings,
) -> float:
    """Gives the mean generations of a replicate."""
    size, replicates, generations = len(parents.costs), 0, 0
    while replicates < settings.replicates and _seed(search, parents, orders, settings):
        replicates += 1
        for _generation in range(settings.generations):
            generations += 1
            _sort(parents)
            if settings.mend:
                _order_blocks(search, parents)
            born = _breed(search, parents, children, settings)
            for index in range(size - 1, -1, -1):  # the best parents fill the places left
                source, at = (children, index) if index < born else (parents, index - born)
                _store(parents, index, source.periods[at], source.costs[at])
            few = born < settings.fresh * size or _distinct(parents) < settings.distinct * size
            if few or not running(search.meter):
                break
    return generations / max(replicates, 1)


@kernel
def _seed(search: Search, population: Population, orders: np.ndarray, settings: Settings) -> bool:
    """Different greedy plans, each with no more trucks than the one before. False at the limit."""
    order, trial, trucks, count, tried = orders[0], orders[1], np.inf, 0, 0
    least = np.inf  # until there is a plan, it keeps the order that leaves the fewest trips over
    copy(order, trial)
    while count < len(population.costs) and running(search.meter):
        cost, tried = evaluate_order(search, trial, settings.rule), tried + 1
        if not search.repairs and INCOMPLETE <= cost <= least:
            copy(trial, order)
        least = min(least, cost)
        if cost < INCOMPLETE:
            _store(population, count, search.period, cost)
            wanted = np.floor(cost) <= trucks and _is_new(population, count)
            if wanted or tried > ORDERS_TRIED:
                trucks, count, tried = np.floor(cost), count + 1, 0
                copy(trial, order)
        first = any_row(search, len(order), settings.positions)
        permute(search, order, trial, first, settings.positions)
    return running(search.meter)


@kernel
def _breed(search: Search, parents: Population, children: Population, settings: Settings) -> int:
    """The best pairs with the worst, and so on inwards. Gives the number of valid children."""
    size, born = len(parents.costs), 0
    for pair in range(size // 2):
        cut = 1 + below(search.rng, len(search.period) - 1)
        for head, tail in ((pair, size - 1 - pair), (size - 1 - pair, pair)):
            if not running(search.meter):
                return born
            count_evaluation(search.meter)
            valid = _cross(search, parents.periods[head], parents.periods[tail], cut, settings.mend)
            if valid and (search.rng.random() >= settings.mutation or _mutate(search)):
                _store(children, born, search.period, assign_trucks(search, settings.rule))
                born += 1
    return born


@kernel
def _cross(search: Search, head: np.ndarray, tail: np.ndarray, cut: int, mend: bool) -> bool:
    """A trip whose period is taken gets the first free one that suits it."""
    clear(search)
    for trip in range(len(head)):
        period = head[trip] if trip < cut else tail[trip]
        if bay_clashes(search, search.day.centre[trip], period):
            return False
        if fits(search, trip, period):
            place(search, trip, period)
    for trip in range(len(head)):
        if search.period[trip] < 0 and not place_early(search, trip):
            return mend and repair(search)
    return True


@kernel
def _mutate(search: Search) -> bool:
    one, other = two_below(search.rng, len(search.period))
    here, there = search.period[one], search.period[other]
    if one == other:
        return True
    lift(search, one)
    lift(search, other)
    for trip, period in ((one, there), (other, here)):
        if not fits(search, trip, period):
            return False
        place(search, trip, period)
    return True


@kernel
def _store(population: Population, index: int, periods: np.ndarray, cost: float) -> None:
    copy(periods, population.periods[index])
    population.costs[index] = cost


@kernel
def _sort(population: Population) -> None:
    costs, periods = population.costs, population.periods
    for index in range(len(costs)):
        best = index
        for other in range(index + 1, len(costs)):
            best = other if costs[other] < costs[best] else best
        swap(costs, index, best)
        for trip in range(periods.shape[1]):
            swap(periods[:, trip], index, best)


@kernel
def _order_blocks(search: Search, population: Population) -> None:
    """Each centre's trips by their periods, so that a cut among them seldom makes a clash."""
    centre = search.day.centre
    for periods in population.periods:
        for trip in range(1, len(periods)):
            at = trip
            while at and centre[at - 1] == centre[at] and periods[at - 1] > periods[at]:
                swap(periods, at - 1, at)
                at -= 1


@kernel
def _is_new(population: Population, index: int) -> bool:
    """Whether it differs from every individual before it."""
    periods, trips = population.periods, population.periods.shape[1]
    for earlier in range(index):
        same = 0
        while same < trips and periods[earlier, same] == periods[index, same]:
            same += 1
        if same == trips:
            return False
    return True


@kernel
def _distinct(population: Population) -> int:
    count = 0
    for index in range(len(population.costs)):
        count += _is_new(population, index)
    return count


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search, size = start(problem, limits, seed, params["repair"]), params["population"]
    parents, children = (
        Population(np.zeros((size, len(search.period)), np.int64), np.zeros(size)) for _ in range(2)
    )
    values = {**params, "rule": RULE.options.index(params["rule"])}
    settings = Settings(*(values[name] for name in Settings._fields))
    done = _evolve(search, parents, children, np.tile(first_order(problem), (2, 1)), settings)
    return replace(finish(search), metrics={"generations_run": done})


ALGORITHM = Algorithm(
    "Genetic algorithm on loading periods",
    PARAMETERS,
    run,
    metrics=("generations_run",),
    thesis_presets={"thesis": {"repair": False, "mend": False}},
)
