"""The chromatic algorithm of Sabie and Mestra, for permutations (Galarcio 2017, section 3.4.4)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result, Switch
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import copy
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import running
from tuner_solvers.perishables.operators import (
    SCALE,
    arrange,
    combine_two,
    draw_rotation,
    rotate,
    swap_two,
)
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.perishables.search import (
    Search,
    decoder_parameter,
    evaluate,
    finish,
    individuals,
    randomise,
    start,
)

PARAMETERS = (
    Integer(
        "population", 2, 5000, default=30, log=True, thesis_name="N", help="Melodies in the group."
    ),
    Real("am", 0, 1, default=0.097, help="AM: probability of arranging a melody note by note."),
    Real(
        "um",
        0,
        1,
        default=0.484,
        when="am > 0",
        help="UM: probability that a note is the best melody's.",
    ),
    Real(
        "mc",
        0,
        1,
        default=0.553,
        when="am < 1",
        help="MC: probability of taking the local best, not a blend.",
    ),
    Real(
        "vmc",
        0,
        1,
        default=0.233,
        when="am < 1",
        help="VMC: probability of a swap, not a note rotation.",
    ),
    Integer(
        "restart",
        1,
        10**6,
        default=1,
        log=True,
        thesis_name="ARRAM",
        help="Iterations between restarts.",
    ),
    Switch(
        "carry",
        default=True,
        formerly=False,
        ours=True,
        help="A restart keeps the last iteration's best.",
    ),
    replace(SCALE, when="am > 0 and um < 1"),
    decoder_parameter("fill"),
)


class Settings(NamedTuple):
    am: float
    um: float
    mc: float
    vmc: float
    restart: int
    carry: bool
    scale: int


@kernel
def _compose(search: Search, group: np.ndarray, kept: np.ndarray, settings: Settings) -> None:
    """`kept` has room for the local best, the thesis' ML, and for the latest iteration's best."""
    rng, iteration, local, latest = search.rng, 0, kept[0], kept[1]
    local_cost = latest_cost = np.inf
    while running(search.meter):
        if iteration % settings.restart == 0:
            local_cost = _new_group(search, group, local)
            if settings.carry:
                local_cost = _keep_better(latest, latest_cost, local, local_cost)
        latest_cost = np.inf
        for member in range(len(group)):
            if not running(search.meter):
                return
            melody = group[member]
            if rng.random() < settings.am:
                arrange(search, melody, settings.um, settings.scale)
            else:
                if rng.random() < settings.mc:
                    copy(local, melody)
                else:
                    combine_two(search, group, melody)
                    local_cost = _keep_better(melody, evaluate(search, melody), local, local_cost)
                if rng.random() < settings.vmc:
                    swap_two(search, melody)
                else:
                    rotate(melody, draw_rotation(search))
            cost = evaluate(search, melody)
            local_cost = _keep_better(melody, cost, local, local_cost)
            latest_cost = _keep_better(melody, cost, latest, latest_cost)
        iteration += 1


@kernel
def _new_group(search: Search, group: np.ndarray, local: np.ndarray) -> float:
    local_cost = np.inf
    for member in range(len(group)):
        if running(search.meter):
            cost = randomise(search, group[member])
            local_cost = _keep_better(group[member], cost, local, local_cost)
    return local_cost


@kernel
def _keep_better(melody: np.ndarray, cost: float, local: np.ndarray, local_cost: float) -> float:
    if cost < local_cost:
        copy(melody, local)
    return min(cost, local_cost)


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, params, limits, seed)
    settings = Settings(*(params[name] for name in Settings._fields))
    _compose(search, individuals(search, params["population"]), individuals(search, 2), settings)
    return finish(problem, search)


ALGORITHM = Algorithm(
    "Chromatic algorithm: melodies, scales and restarts",
    PARAMETERS,
    run,
    thesis_presets={"thesis": {}, "thesis-2": {"restart": 100, "decoder": "vector"}},
)
