"""The thesis' iterated local search. One evaluation is one scan of a neighbourhood."""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Choice, Integer, Limits, Result, Switch
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import between, fill
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import count_evaluation, look_at_clock, running
from tuner_solvers.compiled.routes import count_absent
from tuner_solvers.location import neighbourhoods
from tuner_solvers.location.construction import construct
from tuner_solvers.location.perturbations import perturb
from tuner_solvers.location.problem import Problem
from tuner_solvers.location.search import (
    Layout,
    Search,
    copy_layout,
    finish,
    keep_if_best,
    spare_layout,
    start,
    take_up,
    tally,
)
from tuner_solvers.location.splitting import redistribute

NO_LIMIT = 10**9
NORMAL, ITERATIVE, REGRESSIVE = range(3)
FLOW = Choice(
    "flow",
    ("normal", "iterative", "regressive"),
    default="regressive",
    help="After a saving: on to the next neighbourhood, back to the first, or back by one.",
)
PARAMETERS = (
    Choice("routing", ("a", "b"), default="a", help="First routes: by nearness, or by demand."),
    FLOW,
    Integer(
        "alpha",
        1,
        1000,
        default=6,
        log=True,
        thesis_name="α",
        help="Tries at a feasible perturbation.",
    ),
    Integer(
        "beta", 1, 5000, default=30, log=True, ours=True, help="Failures in a row before a restart."
    ),
    Integer(
        "iterations",
        1,
        NO_LIMIT,
        default=NO_LIMIT,
        log=True,
        thesis_name="β",
        help="After so many perturbations it stops.",
    ),
    Switch(
        "relocate", default=True, thesis_name="P1", help="A perturbation that opens a closed depot."
    ),
    Integer(
        "strength", 1, 30, default=1, log=True, ours=True, help="Perturbations before each descent."
    ),
    Switch(
        "split",
        default=True,
        formerly=False,
        ours=True,
        help="A perturbation that splits routes among depots.",
    ),
    Switch(
        "reinsert",
        default=True,
        ours=True,
        help="A route that changes its depot is joined to it at the best place.",
    ),
)
THESIS = {"iterations": 30, "beta": 5000, "split": False, "reinsert": False}
MANY_CUSTOMERS = 200  # from here on, one scan or perturbation may take long, so the clock is read


class Settings(NamedTuple):
    flow: int
    alpha: int
    beta: int
    relocate: bool
    strength: int
    iterations: int
    split: bool


class Work(NamedTuple):
    current: Layout
    leader: Layout  # the best so far, even if it leaves customers out
    undo: Layout
    usable: np.ndarray  # [depot]
    settings: Settings


@kernel
def _iterate(search: Search, work: Work) -> None:
    settings, failures = work.settings, 0
    current = leading = _descend(search, settings.flow)
    copy_layout(search.plan, work.current)
    copy_layout(search.plan, work.leader)
    for _iteration in range(settings.iterations):
        if not running(search.meter):
            break
        restart = failures >= settings.beta
        take_up(search, work.leader if restart else work.current)
        for _ in range(settings.strength):
            _perturb(search, work)
        found = _descend(search, settings.flow)
        if found < current or restart:
            current, failures = found, 0
            copy_layout(search.plan, work.current)
        else:
            failures += 1
        if found < leading:
            leading = found
            copy_layout(search.plan, work.leader)


@kernel
def _descend(search: Search, flow: int) -> tuple[int, float]:
    """Gives the customers left out, and the cost."""
    neighbourhood, cost = 0, tally(search)
    while neighbourhood < neighbourhoods.COUNT and running(search.meter):
        fill(search.plan.routes.touched, False)
        saved = neighbourhoods.explore(search, neighbourhood, 1e-10 * cost)
        count_evaluation(search.meter)
        _keep_time(search)
        if saved:
            cost = tally(search)
        if not saved or (flow == NORMAL and neighbourhood > 0):
            neighbourhood += 1
        else:
            neighbourhood = max(neighbourhood - 1, 0) if flow == REGRESSIVE else 0
    absent = count_absent(search.plan.routes)
    if not absent:
        keep_if_best(search, cost)
    return absent, cost


@kernel
def _perturb(search: Search, work: Work) -> None:
    copy_layout(search.plan, work.undo)
    for _ in range(work.settings.alpha):
        _keep_time(search)
        if not running(search.meter):
            return
        which = between(search.rng, 1 - work.settings.relocate, 3 + work.settings.split)
        if redistribute(search, work.usable) if which == 4 else perturb(search, which):
            tally(search)
            return
        take_up(search, work.undo)


@kernel
def _keep_time(search: Search) -> None:
    if len(search.tables.demand) > MANY_CUSTOMERS:
        look_at_clock(search.meter)


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, limits, seed, params["reinsert"])
    values = {**params, "flow": FLOW.options.index(params["flow"])}
    settings = Settings(*(values[name] for name in Settings._fields))
    construct(search, by_demand=params["routing"] == "b")
    current, leader, undo = (spare_layout(search) for _ in range(3))
    usable = np.zeros(len(problem.depots), np.bool_)
    _iterate(search, Work(current, leader, undo, usable, settings))
    return finish(search, problem)


ALGORITHM = Algorithm(
    "Iterated local search over six neighbourhoods",
    PARAMETERS,
    run,
    thesis_presets={"thesis": THESIS},
)
