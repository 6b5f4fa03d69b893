"""The state that every algorithm of this family runs on, and the one way to evaluate."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tuner.base.plugin import Choice, Limits, Result
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import below, copy
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import (
    Meter,
    count_evaluation,
    record_best,
    result_of,
    running,
    start_meter,
)
from tuner_solvers.perishables import decoders
from tuner_solvers.perishables.decoders import DECODERS, FILL, GENE, VECTOR, Scratch, Tables
from tuner_solvers.perishables.problem import Problem


class Search(NamedTuple):
    customers: int
    decoder: int
    tables: Tables
    scratch: Scratch
    meter: Meter
    rng: Generator
    best: np.ndarray  # the best individual so far: MM or G in the thesis
    best_cost: np.ndarray  # one number
    spare: np.ndarray  # two individuals for operators to work in
    taken: np.ndarray  # [node], for operators


def decoder_parameter(default: str) -> Choice:
    return Choice(
        "decoder", DECODERS, default=default, ours=("split",), help="How an order becomes routes."
    )


def start(problem: Problem, params: Params, limits: Limits, seed: int) -> Search:
    tables, customers = decoders.tables_of(problem), len(problem.customers)
    return Search(
        customers=customers,
        decoder=DECODERS.index(params["decoder"]),
        tables=tables,
        scratch=decoders.scratch_for(tables),
        meter=start_meter(limits),
        rng=np.random.default_rng(seed),
        best=np.zeros(2 * customers, GENE),
        best_cost=np.full(1, np.inf),
        spare=np.zeros((2, 2 * customers), GENE),
        taken=np.zeros(customers + 1, np.bool_),
    )


def individuals(search: Search, count: int) -> np.ndarray:
    return np.zeros((count, 2 * search.customers), GENE)


def finish(problem: Problem, search: Search) -> Result:
    cost = float(search.best_cost[0])
    if cost >= search.tables.penalty:
        return result_of(search.meter, None, None)
    order, assigned = np.split(search.best, 2)
    in_file = np.array(decoders.smallest_first(problem))[assigned]
    routes = [
        {"vehicle": vehicle, "depot": 0, "customers": order[in_file == vehicle].tolist()}
        for vehicle in np.unique(in_file).tolist()
    ]
    return result_of(search.meter, cost, {"routes": routes})


@kernel
def evaluate(search: Search, individual: np.ndarray) -> float:
    """Decodes, counts and remembers the best. Past the run's limit it only returns infinity."""
    if not running(search.meter):
        return np.inf
    order, assigned = individual[: search.customers], individual[search.customers :]
    if search.decoder == FILL:
        cost = decoders.decode_fill(search.tables, order, assigned)
    elif search.decoder == VECTOR:
        cost = decoders.decode_vector(search.tables, search.scratch, order, assigned, search.rng)
    else:
        cost = decoders.decode_split(search.tables, search.scratch, order, assigned)
    count_evaluation(search.meter)
    if cost < search.best_cost[0]:
        search.best_cost[0] = cost
        copy(individual, search.best)
        if cost < search.tables.penalty:
            record_best(search.meter, cost)
    return cost


@kernel
def randomise(search: Search, individual: np.ndarray) -> float:
    """Makes the individual a random one, and returns its cost."""
    order, assigned = individual[: search.customers], individual[search.customers :]
    for position in range(search.customers):
        other = below(search.rng, position + 1)
        order[position] = order[other]
        order[other] = position + 1
    if search.decoder == VECTOR:
        decoders.draw_vehicles(search.tables, search.scratch, order, assigned, search.rng)
    return evaluate(search, individual)


@kernel
def populate(search: Search, population: np.ndarray, costs: np.ndarray) -> None:
    """Stops at the run's limit, so callers must not touch the population after that."""
    for member in range(len(population)):
        if not running(search.meter):
            return
        costs[member] = randomise(search, population[member])
