"""Particle swarm whose velocities are lists of swaps (Galarcio 2017, section 3.4.3)."""

import math
from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import copy, reverse, swap, two_below
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import running
from tuner_solvers.perishables.decoders import GENE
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

STRONGEST_PULL = 4
NO_LIMIT = 16
PARAMETERS = (
    Integer("particles", 1, 5000, default=100, log=True, help="Particles in the swarm."),
    Real(
        "phi1",
        0,
        STRONGEST_PULL,
        default=2.7,
        thesis_name="φ1",
        help="Pull to the particle's own best.",
    ),
    Real(
        "phi2", 0, STRONGEST_PULL, default=1.7, thesis_name="φ2", help="Pull to the swarm's best."
    ),
    Real("inertia", 0, 1, default=1.0, ours=True, help="Share of its swaps that a velocity keeps."),
    Real(
        "top_speed",
        0.01,
        NO_LIMIT,
        default=NO_LIMIT,
        log=True,
        ours=True,
        help="Most swaps in a move, per customer. The highest stands for no limit.",
    ),
    decoder_parameter("fill"),
)


class Swarm(NamedTuple):
    positions: np.ndarray
    own_best: np.ndarray
    own_best_costs: np.ndarray
    velocities: np.ndarray  # [particle, swap, 2]
    speeds: np.ndarray  # [particle]: the swaps in its velocity
    swaps: np.ndarray  # a velocity being built


@kernel
def _fly(
    search: Search, swarm: Swarm, phi1: float, phi2: float, inertia: float, unlimited: bool
) -> None:
    _launch(search, swarm)
    particle = 0
    while running(search.meter):
        position, velocity = swarm.positions[particle], swarm.velocities[particle]
        own_best, swaps = swarm.own_best[particle], swarm.swaps

        length = int(inertia * swarm.speeds[particle])
        _copy_swaps(velocity[:length], swaps)
        length += pull(search, position, own_best, phi1 * search.rng.random(), swaps[length:])
        length += pull(search, position, search.best, phi2 * search.rng.random(), swaps[length:])
        if unlimited:
            length = _shorten(search, swaps, length)
        speed = swarm.speeds[particle] = min(length, len(velocity))
        _copy_swaps(swaps[length - speed : length], velocity)

        for step in range(speed):
            swap(position, velocity[step, 0], velocity[step, 1])
        cost = evaluate(search, position)
        if cost < swarm.own_best_costs[particle]:
            swarm.own_best_costs[particle] = cost
            copy(position, own_best)
        particle = (particle + 1) % len(swarm.positions)


@kernel
def _launch(search: Search, swarm: Swarm) -> None:
    for particle in range(len(swarm.positions)):
        if not running(search.meter):
            return
        swarm.own_best_costs[particle] = randomise(search, swarm.positions[particle])
        copy(swarm.positions[particle], swarm.own_best[particle])
        velocity = swarm.velocities[particle]
        swarm.speeds[particle] = len(velocity)
        for step in range(len(velocity)):
            velocity[step, 0], velocity[step, 1] = two_below(search.rng, search.customers)


@kernel
def pull(
    search: Search, position: np.ndarray, goal: np.ndarray, factor: float, swaps: np.ndarray
) -> int:
    """Writes factor ⊗ (goal ⊖ position), and returns its length.

    The difference is the swaps that lead to the goal. A factor cuts that list short, or repeats it.
    """
    moved, place = search.spare[0], search.spare[1]
    for index in range(search.customers):
        moved[index] = position[index]
        place[position[index] - 1] = index
    distance = 0
    for index in range(search.customers):
        if moved[index] != goal[index]:
            other = place[goal[index] - 1]
            place[moved[index] - 1] = other
            moved[other] = moved[index]
            swaps[distance, 0], swaps[distance, 1] = index, other
            distance += 1
    length = int(factor * distance)
    for step in range(distance, length):
        swaps[step, 0], swaps[step, 1] = swaps[step - distance, 0], swaps[step - distance, 1]
    return length


@kernel
def _shorten(search: Search, swaps: np.ndarray, length: int) -> int:
    """Rewrites a list as the fewest swaps with the same effect, so that none need be dropped."""
    origin = search.spare[0]
    for index in range(search.customers):
        origin[index] = index
    for step in range(length):
        swap(origin, swaps[step, 0], swaps[step, 1])
    fewest = 0
    for index in range(search.customers):
        while origin[index] != index:
            swaps[fewest, 0], swaps[fewest, 1] = index, origin[index]
            swap(origin, index, origin[index])
            fewest += 1
    for column in range(2):  # those swaps undo the list, so backwards they do it
        reverse(swaps[:, column], 0, fewest - 1)
    return fewest


@kernel
def _copy_swaps(source: np.ndarray, target: np.ndarray) -> None:
    for step in range(len(source)):
        target[step, 0], target[step, 1] = source[step, 0], source[step, 1]


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, params, limits, seed)
    count = params["particles"]
    unlimited = params["top_speed"] == NO_LIMIT and params["inertia"] == 1
    top_speed = math.ceil((1 if unlimited else params["top_speed"]) * search.customers)
    swarm = Swarm(
        positions=individuals(search, count),
        own_best=individuals(search, count),
        own_best_costs=np.zeros(count),
        velocities=np.zeros((count, top_speed, 2), GENE),
        speeds=np.zeros(count, np.int64),
        swaps=np.zeros((top_speed + 2 * STRONGEST_PULL * search.customers, 2), GENE),
    )
    _fly(search, swarm, params["phi1"], params["phi2"], params["inertia"], unlimited)
    return finish(problem, search)


ALGORITHM = Algorithm(
    "Particle swarm with swap lists as velocities", PARAMETERS, run, thesis_presets={"thesis": {}}
)
