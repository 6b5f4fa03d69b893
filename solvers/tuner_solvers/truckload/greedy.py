"""The thesis' greedy assignment, improved by permuting a few centres of its order at a time.

One evaluation is one order.
"""

import math

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import below, copy, shuffle
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import running
from tuner_solvers.truckload.problem import Problem
from tuner_solvers.truckload.search import (
    REPAIR,
    RULE,
    Search,
    evaluate_order,
    finish,
    first_order,
    start,
)

POSITIONS = Integer("positions", 2, 12, default=5, help="Centres in a row that are permuted.")
PARAMETERS = (
    RULE,
    POSITIONS,
    Integer("tries", 1, 1000, default=math.factorial(5), log=True, help="Permutations of a row."),
    Integer(
        "patience", 1, 10**6, default=1000, log=True, ours=True, help="Idle rows before it stops."
    ),
    REPAIR,
)


@kernel
def permute(search: Search, order: np.ndarray, trial: np.ndarray, first: int, size: int) -> None:
    copy(order, trial)
    shuffle(trial[first : first + size], search.rng)


@kernel
def any_row(search: Search, centres: int, size: int) -> int:
    return below(search.rng, max(centres - size, 0) + 1)


@kernel
def _improve(
    search: Search, orders: np.ndarray, rule: int, positions: int, tries: int, patience: int
) -> None:
    order, trial, idle = orders[0], orders[1], 0
    cost = evaluate_order(search, order, rule)
    while running(search.meter) and idle < patience:
        first, idle = any_row(search, len(order), positions), idle + 1
        for _ in range(tries):
            if not running(search.meter):
                break
            permute(search, order, trial, first, positions)
            found = evaluate_order(search, trial, rule)
            if found <= cost:
                copy(trial, order)
            if found < cost:
                cost, idle = found, 0
                break


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search, orders = (
        start(problem, limits, seed, params["repair"]),
        np.tile(first_order(problem), (2, 1)),
    )
    rule = RULE.options.index(params["rule"])
    _improve(search, orders, rule, params["positions"], params["tries"], params["patience"])
    return finish(search)


ALGORITHM = Algorithm(
    "Greedy loading, over permuted orders of the centres",
    PARAMETERS,
    run,
    thesis_presets={"thesis": {"repair": False}},
)
