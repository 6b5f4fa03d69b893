"""The thesis' chromosome, and its decoding from the last period back to the first."""

from typing import NamedTuple

import numpy as np

from tuner_solvers.compiled.arrays import copy, fill
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.inventory.search import (
    NONE,
    Search,
    clear,
    deliver,
    evaluate,
    may_start,
    room_in,
    start_route,
    supply,
)


class Genes(NamedTuple):
    """By [individual, period]. The thesis numbers the first five."""

    distributors: np.ndarray  # 1: their order
    served: np.ndarray  # 2: how many customers are visited
    supplied: np.ndarray  # 3: whether the plant visits the distributor at each place
    passes: np.ndarray  # 4: whether the distributor at each place transships to the next
    customers: np.ndarray  # 5: their order
    wanted: np.ndarray  # what such a transshipment carries; drawn once, as in the thesis
    costs: np.ndarray  # [individual]


class Scratch(NamedTuple):
    owed: np.ndarray  # [node]
    visited: np.ndarray  # [period, distributor]


def random_genes(search: Search, individuals: int) -> Genes:
    """In the first period the plant may visit every distributor."""
    rng, (periods, nodes), origins = search.rng, search.sent.shape, search.used.shape[1]
    shape = (individuals, periods, origins - 1)

    def orders(first: int, end: int) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(first, end), (*shape[:2], 1)), axis=2)

    served = np.full(shape[:2], nodes - origins)  # gene 2 is chosen by search, not drawn
    supplied, passes, asks = rng.integers(0, 2, (3, *shape))
    supplied[:, 0] = 1
    wanted = asks * rng.integers(0, search.tables.capacity[1] + 1, shape)
    costs = np.full(individuals, np.inf)
    return Genes(
        orders(1, origins), served, supplied, passes, orders(origins, nodes), wanted, costs
    )


def scratch_of(search: Search) -> Scratch:
    return Scratch(np.zeros_like(search.sent[0]), np.zeros_like(search.used))


@kernel
def copy_genes(source: Genes, one: int, target: Genes, other: int) -> None:
    copy(source.served[one], target.served[other])
    target.costs[other] = source.costs[one]
    for period in range(source.served.shape[1]):
        copy(source.distributors[one, period], target.distributors[other, period])
        copy(source.supplied[one, period], target.supplied[other, period])
        copy(source.passes[one, period], target.passes[other, period])
        copy(source.customers[one, period], target.customers[other, period])
        copy(source.wanted[one, period], target.wanted[other, period])


@kernel
def fitness(search: Search, genes: Genes, one: int, scratch: Scratch) -> float:
    clear(search)
    fill(scratch.owed, 0)
    for period in range(len(search.used) - 1, -1, -1):
        _serve(search, genes, one, period, scratch)
        for place, node in enumerate(genes.distributors[one, period]):
            scratch.visited[period, node] = genes.supplied[one, period, place]
    supply(search, genes.distributors[one], scratch.visited, scratch.owed)
    return evaluate(search)


@kernel
def _serve(search: Search, genes: Genes, one: int, period: int, scratch: Scratch) -> None:
    """The second echelon. What a customer does not get in this period, it is owed earlier."""
    tables, owed, order = search.tables, scratch.owed, genes.distributors[one, period]
    place, route, capacity = 0, NONE, tables.capacity[1]
    for rank, customer in enumerate(genes.customers[one, period]):
        owed[customer] += tables.demand[period, customer]
        if rank >= genes.served[one, period] or owed[customer] == 0:
            continue
        if route != NONE and room_in(search, period, route) < owed[customer] <= capacity:
            following, away = (place + 1) % len(order), tables.distance[:, customer]  # its case B
            place, route = following if away[order[following]] < away[order[place]] else place, NONE
        for _ in range(len(order)):  # its case A: the next distributor brings the rest
            if route == NONE or room_in(search, period, route) == 0:
                route = _set_out(search, genes, one, period, place)
            amount = 0 if route == NONE else min(owed[customer], room_in(search, period, route))
            if amount:
                deliver(search, period, route, NONE, customer, amount)
                owed[customer] -= amount
            if owed[customer] == 0:
                break
            place, route = (place + 1) % len(order), NONE


@inlined
def _set_out(search: Search, genes: Genes, one: int, period: int, place: int) -> int:
    """A new route. A distributor's first of the period begins with its transshipment, if any."""
    order, amount = genes.distributors[one, period], genes.wanted[one, period, place]
    if not may_start(search, period, order[place]):
        return NONE
    first = search.used[period, order[place]] == 0
    route = start_route(search, period, order[place])
    if first and amount and genes.passes[one, period, place] and place + 1 < len(order):
        deliver(search, period, route, NONE, order[place + 1], amount)
    return route
