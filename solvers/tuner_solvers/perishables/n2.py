"""N2: particles moved by chromatic operators and tabu search (Galarcio 2017, section 3.4.6)."""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Integer, Limits, Real, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import copy, fill, signed, swap, two_below
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import running
from tuner_solvers.perishables.decoders import GENE
from tuner_solvers.perishables.operators import combine_two, draw_rotation, rotate, use_best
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
        "particles", 1, 200, default=10, log=True, thesis_name="N", help="Particles in the swarm."
    ),
    Integer(
        "generations",
        1,
        5000,
        default=1500,
        log=True,
        thesis_name="Ngen",
        help="Random solutions, of which a particle starts as the best.",
    ),
    Integer(
        "tenure",
        1,
        200,
        default=30,
        log=True,
        thesis_name="t",
        help="Iterations for which a swap is tabu.",
    ),
    Real(
        "nran", 0.001, 1, default=0.07, log=True, help="Share of all swaps that a tabu step tries."
    ),
    Integer(
        "restart",
        1,
        10000,
        default=100,
        log=True,
        thesis_name="ARRAM",
        help="Idle iterations to a restart.",
    ),
    Real("frequency", 0, 100, default=10.0, help="Weight of the frequency memory's penalty."),
    Real("follow", 0, 0.33, default=0.25, help="Probability of copying from the best particle."),
    Real("fuse", 0, 0.33, default=0.25, help="Probability of fusing two particles."),
    Real("rotate", 0, 0.33, default=0.25, help="Probability of a note rotation."),
    decoder_parameter("vector"),
)

NO_SWAP = -1


class Settings(NamedTuple):
    generations: int
    nran: float
    restart: int
    frequency: float
    follow: float
    fuse: float
    rotate: float


class Swarm(NamedTuple):
    positions: np.ndarray
    own_best: np.ndarray
    own_best_costs: np.ndarray
    tabu: np.ndarray  # [particle, iteration % tenure]: the pair of customers that it swapped
    memory: np.ndarray  # [position, customer, vehicle]: how often a move led there


@kernel
def _explore(search: Search, swarm: Swarm, settings: Settings) -> None:
    iteration, idle = 0, settings.restart
    while running(search.meter):
        if idle >= settings.restart:
            _launch(search, swarm, settings.generations)
            idle = 0
        iteration += 1
        best_before = search.best_cost[0]
        for particle in range(len(swarm.positions)):
            if not running(search.meter):
                return
            position, alt = swarm.positions[particle], search.rng.random()
            if alt < settings.follow:
                for index in range(search.customers):
                    if position[index] != search.best[index] and running(search.meter):
                        use_best(search, position, index)
                        _keep_or_return(search, swarm, particle)
            elif alt < settings.follow + settings.fuse:
                combine_two(search, swarm.positions, position)
                _keep_or_return(search, swarm, particle)
            elif alt < settings.follow + settings.fuse + settings.rotate:
                rotate(position, draw_rotation(search))
                _keep_or_return(search, swarm, particle)
            tabu_step(search, swarm, particle, iteration, settings)
        idle = 0 if search.best_cost[0] < best_before else idle + 1


@kernel
def _launch(search: Search, swarm: Swarm, generations: int) -> None:
    for particle in range(len(swarm.positions)):
        swarm.own_best_costs[particle] = np.inf
        for _ in range(generations):
            if not running(search.meter):
                return
            _note_best(swarm, particle, search.spare[0], randomise(search, search.spare[0]))
        copy(swarm.own_best[particle], swarm.positions[particle])
        fill(swarm.tabu[particle], NO_SWAP)


@kernel
def _keep_or_return(search: Search, swarm: Swarm, particle: int) -> None:
    """A particle stays where an operator put it only if it has never been anywhere better."""
    position = swarm.positions[particle]
    if _note_best(swarm, particle, position, evaluate(search, position)):
        fill(swarm.tabu[particle], NO_SWAP)
        _remember(search, swarm, position)
    else:
        copy(swarm.own_best[particle], position)


@kernel
def tabu_step(
    search: Search, swarm: Swarm, particle: int, iteration: int, settings: Settings
) -> None:
    """Makes the sampled swap of least cost plus frequency penalty that is allowed."""
    count, position, tabu = search.customers, swarm.positions[particle], swarm.tabu[particle]
    neighbour, chosen = search.spare[0], search.spare[1]
    chosen_value, chosen_cost, chosen_pair = np.inf, np.inf, NO_SWAP
    aspiration = search.best_cost[0]
    for _ in range(max(1, int(settings.nran * (count * (count - 1) // 2)))):
        if not running(search.meter):
            return
        first, second = two_below(search.rng, count)
        copy(position, neighbour)
        swap(neighbour, first, second)
        cost = evaluate(search, neighbour)
        if cost >= chosen_value:  # the penalty could only add to it
            continue
        value = cost + settings.frequency * _visits(search, swarm, neighbour) / iteration
        one, other = signed(position[first]), signed(position[second])
        pair = min(one, other) * (count + 1) + max(one, other)
        if value < chosen_value and (cost < aspiration or not _is_tabu(tabu, pair)):
            chosen_value, chosen_cost, chosen_pair = value, cost, pair
            copy(neighbour, chosen)
    tabu[iteration % len(tabu)] = chosen_pair
    if chosen_pair != NO_SWAP:
        copy(chosen, position)
        _remember(search, swarm, position)
        _note_best(swarm, particle, position, chosen_cost)


@kernel
def _is_tabu(tabu: np.ndarray, pair: int) -> bool:
    found = False
    for slot in range(len(tabu)):
        found |= tabu[slot] == pair
    return found


@kernel
def _note_best(swarm: Swarm, particle: int, position: np.ndarray, cost: float) -> bool:
    if cost >= swarm.own_best_costs[particle]:
        return False
    swarm.own_best_costs[particle] = cost
    copy(position, swarm.own_best[particle])
    return True


@kernel
def _remember(search: Search, swarm: Swarm, position: np.ndarray) -> None:
    for index in range(search.customers):
        swarm.memory[index, position[index], position[search.customers + index]] += 1


@kernel
def _visits(search: Search, swarm: Swarm, position: np.ndarray) -> float:
    visits = 0.0
    for index in range(search.customers):
        visits += swarm.memory[index, position[index], position[search.customers + index]]
    return visits


def new_swarm(search: Search, particles: int, tenure: int) -> Swarm:
    nodes, vehicles = len(search.tables.load), len(search.tables.capacity)
    return Swarm(
        positions=individuals(search, particles),
        own_best=individuals(search, particles),
        own_best_costs=np.zeros(particles),
        tabu=np.full((particles, tenure), NO_SWAP, np.int64),
        memory=np.zeros((search.customers, nodes, vehicles), GENE),
    )


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search = start(problem, params, limits, seed)
    settings = Settings(*(params[name] for name in Settings._fields))
    _explore(search, new_swarm(search, params["particles"], params["tenure"]), settings)
    return finish(problem, search)


# The thesis ran it only on Case II, so both presets have those settings.
ALGORITHM = Algorithm(
    "N2: particles with tabu search and a frequency memory",
    PARAMETERS,
    run,
    thesis_presets={"thesis": {}, "thesis-2": {}},
)
