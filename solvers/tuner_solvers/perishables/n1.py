"""N1, a hybrid of the genetic and chromatic algorithms (Galarcio 2017, section 3.4.5)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import running
from tuner_solvers.perishables.operators import (
    SCALE,
    arrange,
    combine_two,
    cross,
    draw_rotation,
    rotate,
)
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.perishables.search import (
    Search,
    decoder_parameter,
    evaluate,
    finish,
    individuals,
    populate,
    randomise,
    start,
)

PARAMETERS = (
    Integer(
        "population", 2, 1000, default=30, log=True, thesis_name="N", help="Melodies in the group."
    ),
    Real(
        "lambda",
        0,
        1,
        default=0.5,
        thesis_name="λ",
        help="Probability of crossover, not a note rotation.",
    ),
    Real(
        "gamma",
        0,
        1,
        default=0.5,
        thesis_name="γ",
        help="Probability that a note is the best melody's.",
    ),
    Integer(
        "recombination",
        1,
        1000,
        default=40,
        log=True,
        thesis_name="nrecomb",
        when="renewal > 0",
        help="Idle iterations before a renewal.",
    ),
    Real("renewal", 0, 1, default=0.5, help="Share of the group that a renewal replaces."),
    replace(SCALE, when="gamma < 1"),
    decoder_parameter("fill"),
)


class Settings(NamedTuple):
    crossover: float
    gamma: float
    recombination: int
    renewal: float
    scale: int


@kernel
def _recombine(search: Search, group: np.ndarray, costs: np.ndarray, settings: Settings) -> None:
    populate(search, group, costs)
    idle = 0
    while running(search.meter):
        best_before = search.best_cost[0]
        _stir(search, group, settings.crossover)
        for member in range(len(group)):
            evaluate(search, group[member])
        for member in range(len(group)):
            if not running(search.meter):
                return
            combine_two(search, group, group[member])
            evaluate(search, group[member])
            arrange(search, group[member], settings.gamma, settings.scale)
            costs[member] = evaluate(search, group[member])
        idle = 0 if search.best_cost[0] < best_before else idle + 1
        if idle >= settings.recombination:
            _renew_worst(search, group, costs, int(settings.renewal * len(group)))
            idle = 0


@kernel
def _stir(search: Search, group: np.ndarray, crossover: float) -> None:
    """Crosses neighbours in the group, or rotates the same columns in all of it."""
    if search.rng.random() < crossover:
        for first in range(0, len(group) - 1, 2):
            if search.rng.random() < crossover:
                cross(search, group[first], group[first + 1])
    else:
        columns = draw_rotation(search)
        for member in range(len(group)):
            rotate(group[member], columns)


@kernel
def _renew_worst(search: Search, group: np.ndarray, costs: np.ndarray, count: int) -> None:
    for _ in range(count):
        worst = 0
        for member in range(len(group)):
            if costs[member] > costs[worst]:
                worst = member
        if running(search.meter):
            randomise(search, group[worst])
        costs[worst] = -np.inf  # not again; the next iteration prices it


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, params, limits, seed)
    size = params["population"]
    settings = Settings(params["lambda"], *(params[name] for name in Settings._fields[1:]))
    _recombine(search, individuals(search, size), np.zeros(size), settings)
    return finish(problem, search)


ALGORITHM = Algorithm(
    "N1: crossover with the chromatic operators", PARAMETERS, run, thesis_presets={"thesis": {}}
)
