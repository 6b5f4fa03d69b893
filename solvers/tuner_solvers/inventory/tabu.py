"""The thesis' tabu search, which swaps customers in gene 5, one period after another."""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import copy, fill, swap
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import progress, running
from tuner_solvers.inventory.decoder import Genes, Scratch, fitness
from tuner_solvers.inventory.search import NONE, Search


class Tabu(NamedTuple):
    iterations: int
    tenure: int  # and the most uses of one swap
    until: np.ndarray  # one number: the share of the run at which the present stage ends
    free_at: np.ndarray  # [customer, customer]
    uses: np.ndarray  # the same
    kept: np.ndarray  # the best order


def tabu_of(search: Search, params: Params) -> Tabu:
    nodes = search.sent.shape[1]
    customers = nodes - search.used.shape[1]
    iterations = round(params["tabu"] * customers * (customers - 1) / 2)
    tenure = max(round(params["tenure"] * (customers - 2)), 1)
    free_at, uses = np.zeros((2, nodes, nodes), np.int64)
    return Tabu(iterations, tenure, np.ones(1), free_at, uses, np.zeros(customers, np.int64))


@inlined
def in_time(search: Search, tabu: Tabu) -> bool:
    return running(search.meter) and progress(search.meter) <= tabu.until[0]


@kernel
def reorder_customers(
    search: Search, genes: Genes, one: int, period: int, tabu: Tabu, scratch: Scratch
) -> None:
    if in_time(search, tabu):
        order = genes.customers[one, period]
        copy(order, tabu.kept)
        for customer in order:
            fill(tabu.free_at[customer], 0)
            fill(tabu.uses[customer], 0)
        for iteration in range(tabu.iterations):
            cost, first, second = _best_swap(search, genes, one, order, iteration, tabu, scratch)
            if first == NONE:
                break
            swap(order, first, second)
            pair = min(order[first], order[second]), max(order[first], order[second])
            tabu.free_at[pair] = iteration + 1 + tabu.tenure
            tabu.uses[pair] += 1
            if cost < genes.costs[one]:
                genes.costs[one] = cost
                copy(order, tabu.kept)
        copy(tabu.kept, order)


@inlined
def _best_swap(
    search: Search,
    genes: Genes,
    one: int,
    order: np.ndarray,
    iteration: int,
    tabu: Tabu,
    scratch: Scratch,
) -> tuple[float, int, int]:
    """A swap that is tabu, or used up, still counts if it beats the individual's best."""
    best = np.inf, NONE, NONE
    for first in range(len(order)):
        for second in range(first + 1, len(order)):
            if not in_time(search, tabu):
                return best
            pair = min(order[first], order[second]), max(order[first], order[second])
            swap(order, first, second)
            cost = fitness(search, genes, one, scratch)
            swap(order, first, second)
            free = tabu.free_at[pair] <= iteration and tabu.uses[pair] < tabu.tenure
            if cost < best[0] and (free or cost < genes.costs[one]):
                best = cost, first, second
    return best
