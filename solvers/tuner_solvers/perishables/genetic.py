"""A generational genetic algorithm with SB2OX crossover (Galarcio 2017, section 3.4.2)."""

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import below, copy
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import running
from tuner_solvers.perishables.operators import cross, swap_two
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.perishables.search import (
    Search,
    decoder_parameter,
    evaluate,
    finish,
    individuals,
    populate,
    start,
)

PARAMETERS = (
    Integer("population", 2, 5000, default=100, log=True, help="Individuals in a generation."),
    Real(
        "crossover",
        0,
        1,
        default=0.9,
        thesis_name="Pc",
        help="Probability that two parents are crossed.",
    ),
    Real(
        "mutation",
        0,
        1,
        default=0.05,
        thesis_name="Pm",
        help="Probability that a child has two customers swapped.",
    ),
    Integer("tournament", 2, 32, default=4, log=True, help="Rivals, of whom the best two mate."),
    decoder_parameter("fill"),
)


@kernel
def _evolve(
    search: Search,
    generations: np.ndarray,
    costs: np.ndarray,
    size: int,
    crossover: float,
    mutation: float,
    tournament: int,
) -> None:
    now = 0
    populate(search, generations[now][:size], costs[now])
    while running(search.meter):
        parents, children, child_costs = generations[now], generations[1 - now], costs[1 - now]
        for first in range(0, size, 2):
            mother, father = _best_two(search, costs[now][:size], tournament)
            copy(parents[mother], children[first])
            copy(parents[father], children[first + 1])
            if search.rng.random() < crossover:
                cross(search, children[first], children[first + 1])
            for child in range(first, min(first + 2, size)):
                child_costs[child] = evaluate(search, children[child])
                if search.rng.random() < mutation:
                    swap_two(search, children[child])
                    child_costs[child] = evaluate(search, children[child])
            if not running(search.meter):
                return
        now = 1 - now


@kernel
def _best_two(search: Search, costs: np.ndarray, rivals: int) -> tuple[int, int]:
    best = second = below(search.rng, len(costs))
    for drawn in range(1, rivals):
        rival = below(search.rng, len(costs))
        if costs[rival] < costs[best]:
            best, second = rival, best
        elif drawn == 1 or costs[rival] < costs[second]:
            second = rival
    return best, second


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, params, limits, seed)
    size = params["population"]
    rows = size + size % 2  # children come in pairs
    generations = individuals(search, 2 * rows).reshape(2, rows, -1)
    rates = params["crossover"], params["mutation"]
    _evolve(search, generations, np.zeros((2, rows)), size, *rates, params["tournament"])
    return finish(problem, search)


ALGORITHM = Algorithm(
    "Genetic algorithm: tournaments, SB2OX and swaps",
    PARAMETERS,
    run,
    thesis_presets={
        "thesis": {},
        "thesis-2": {"population": 2000, "crossover": 0.95, "decoder": "vector"},
    },
)
