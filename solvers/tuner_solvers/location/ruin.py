"""Ruin and recreate by string removals (Christiaens and Vanden Berghe 2020), over sets of depots.

It scouts many sets briefly, and then halves the field round by round. One evaluation is one ruin
with its repair.
"""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled import ruin
from tuner_solvers.compiled.arrays import fill
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import progress, running
from tuner_solvers.compiled.routes import count_absent, neighbours_by
from tuner_solvers.location.annealing import Schedule, Work, anneal
from tuner_solvers.location.construction import construct
from tuner_solvers.location.depot_sets import DepotSet, Frontier
from tuner_solvers.location.neighbourhoods import change_vehicle
from tuner_solvers.location.problem import Problem
from tuner_solvers.location.search import (
    Layout,
    Search,
    copy_layout,
    finish,
    keep_if_best,
    spare_layout,
    start,
    tally,
)

PARAMETERS = (
    *ruin.PARAMETERS,
    Real("heat", 0.01, 30, default=2, log=True, help="First temperature, in short arcs."),
    Real("cooling", 0.001, 1, default=0.03, log=True, help="Last temperature over the first."),
    Real("feasible", 0.05, 0.95, default=0.3, help="Share of the time within each capacity."),
    Real("tails", 0, 1, default=0.1, help="Probability that two routes trade their ends."),
    Real("reshape", 0, 1, default=0.2, help="Probability of ending, starting, moving or retyping."),
    Integer("scouts", 1, 300, default=60, log=True, help="Most sets of depots to try."),
    Integer("rounds", 0, 5, default=4, help="Halvings of the field; it starts with 2^rounds sets."),
    Real("choosing", 0.05, 0.95, default=0.55, help="Most of the run that goes to choosing a set."),
)
FIRST_PRICE = 10.0  # of a mean demand too many, in short arcs
FORBIDDING_PRICE = 1e6
# Of a vehicle's or depot's cost: the least unit of the prices, or overloading would always pay.
DEAREST_SHARE = 1e-3
FALLBACK_SHARES = (0.0, 0.001, 0.01, 0.1)  # of the run; the first is a single construction
NEAR = 5  # a short arc is the mean of those to so many nearest nodes


class Candidate(NamedTuple):
    cost: float
    depots: DepotSet
    layout: Layout
    prices: np.ndarray


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, limits, seed)
    work = _work(search, params)
    _keep_construction(search)
    _find_fallback(search, work)
    stage = params["choosing"] / (params["rounds"] + 1)
    field = _scout(search, work, params["scouts"], 2 ** params["rounds"], stage / params["scouts"])
    while len(field) > 1:
        field = [_improved(search, work, each, stage / len(field)) for each in field]
        field = sorted(field, key=lambda each: each.cost)[: (len(field) + 1) // 2]
    _improved(search, work, field[0], 1.0)
    return finish(search, problem)


def _keep_construction(search: Search) -> None:
    """Makes the thesis' first plan the best so far, with its vehicles at their cheapest."""
    construct(search, by_demand=False)
    _finish_construction(search)


@kernel
def _finish_construction(search: Search) -> None:
    while change_vehicle(search, 1e-10 * tally(search)):
        fill(search.plan.routes.touched, False)
    if not count_absent(search.plan.routes):
        keep_if_best(search, tally(search))


def _find_fallback(search: Search, work: Work) -> None:
    """Finds a feasible plan at once, since a short run may end before the prices would give one.

    It uses the likeliest depots, or all of them if the construction found no plan.
    """
    everywhere = tuple(range(len(search.tables.home)))
    plan = Candidate(np.inf, everywhere, spare_layout(search), np.full(2, FORBIDDING_PRICE))
    if search.best_cost[0] < np.inf:
        _improved(search, work, plan._replace(depots=Frontier(search.tables).first()), 0.0)
    for share in FALLBACK_SHARES:
        if search.best_cost[0] == np.inf:
            plan = _improved(search, work, plan, share)


def _scout(search: Search, work: Work, scouts: int, kept: int, share: float) -> list[Candidate]:
    frontier = Frontier(search.tables)
    first = Candidate(np.inf, frontier.first(), spare_layout(search), np.full(2, FIRST_PRICE))
    field = [_improved(search, work, first, share)]
    frontier.tell(first.depots, field[0].cost)
    for _ in range(scouts - 1):
        if not running(search.meter) or not (offer := frontier.next()):
            break
        depots, parent = offer
        origin = next((each for each in field if each.depots == parent), field[0])
        copied = first._replace(depots=depots, layout=spare_layout(search))
        copy_layout(origin.layout, copied.layout)
        scouted = _improved(search, work, copied, share)
        frontier.tell(depots, scouted.cost)
        field = sorted([*field, scouted], key=lambda each: each.cost)[:kept]
    return field


def _improved(search: Search, work: Work, candidate: Candidate, share: float) -> Candidate:
    work.prices[:] = candidate.prices
    until = min(progress(search.meter) + share, 1.0) if share < 1 else 1.0
    cost = anneal(search, work, np.array(candidate.depots), candidate.layout, until)
    return candidate._replace(cost=cost, prices=work.prices.copy())


def _work(search: Search, params: Params) -> Work:
    tables, nodes = search.tables, len(search.tables.demand)
    between = tables.distance[:nodes, :nodes]
    near = np.sort(between, axis=1)[:, 1 : NEAR + 1].mean() * tables.rate.mean()
    arc = float(near or tables.fixed.mean() / nodes or 1)
    dearest = float(max(tables.fixed.max(), tables.opening.max()))
    return Work(
        accepted=spare_layout(search),
        neighbours=neighbours_by(between),
        priorities=ruin.priorities_of(tables.demand, tables.distance[tables.home, :nodes].min(0)),
        absent=np.zeros(nodes, np.int64),
        prices=np.zeros(2),
        unit=max(arc, DEAREST_SHARE * dearest) / float(tables.demand[1:].mean() or 1),
        arc=arc,
        strings=ruin.settings_of(params),
        schedule=Schedule(*(float(params[name]) for name in Schedule._fields)),
    )


ALGORITHM = Algorithm("Ruin and recreate over sets of depots; not from the thesis", PARAMETERS, run)
