"""The thesis' hybrid of a genetic algorithm and tabu search. One evaluation is one plan priced."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuner.base.plugin import Algorithm, Choice, Integer, Limits, Real, Result, Switch
from tuner.base.plugin.family import Params
from tuner.base.plugin.parameters import Parameter
from tuner_solvers.compiled.arrays import below, copy, two_below
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.meter import look_at_clock, progress, running
from tuner_solvers.inventory import polish
from tuner_solvers.inventory.decoder import (
    Genes,
    Scratch,
    copy_genes,
    fitness,
    random_genes,
    scratch_of,
)
from tuner_solvers.inventory.problem import Problem
from tuner_solvers.inventory.search import Search, finish, start
from tuner_solvers.inventory.tabu import Tabu, in_time, reorder_customers, tabu_of

PARAMETERS: tuple[Parameter, ...] = (
    Integer("population", 2, 1000, default=100, log=True, help="Individuals."),
    Integer(
        "generations",
        1,
        5000,
        default=100,
        log=True,
        thesis_name="Gen",
        help="After the last, it stops.",
    ),
    Choice(
        "converged",
        ("chromosomes", "costs"),
        default="chromosomes",
        formerly="costs",
        ours=("costs",),
        help="It stops early when selection finds only equal chromosomes, or all costs are equal.",
    ),
    Real(
        "crossover",
        0,
        1,
        default=0.9,
        thesis_name="Pr",
        help="Probability that a period's gene 3 is traded.",
    ),
    Real(
        "mutation",
        0,
        1,
        default=0.01,
        thesis_name="Pm",
        help="Probability that a period's gene 4 changes.",
    ),
    Real("tabu", 0, 2, default=1, help="Tabu iterations, in C(C-1)/2 for C customers."),
    Real(
        "tenure",
        0,
        2,
        default=1,
        when="tabu > 0",
        help="Iterations that a swap stays tabu, in C-2.",
    ),
    Switch(
        "final_tabu",
        default=True,
        help="A second tabu search, after the last generation.",
    ),
    Real(
        "opening",
        0.05,
        1,
        default=0.4,
        formerly=1,
        ours=True,
        help="Most of the run for the first tabu search. 1 shares nothing out.",
    ),
    Switch("polish", default=False, ours=True, help="Go on by ruin and recreate."),
    *(replace(each, ours=True) for each in polish.PARAMETERS),
)
MANY_TRIES = 100  # at selection, after which the clock is read, since they count as no evaluation


class Settings(NamedTuple):
    generations: int
    crossover: float
    mutation: float
    final_tabu: bool
    opening: float
    stops_by_costs: bool


class Work(NamedTuple):
    tabu: Tabu
    scratch: Scratch
    settings: Settings
    share: float  # of the run, before polishing


@kernel
def _evolve(search: Search, parents: Genes, children: Genes, work: Work) -> int:
    """Gives the generations that it completed. A stage is cut short only if it is behind."""
    size, settings, generations = len(parents.costs), work.settings, 0
    parents.costs[0] = fitness(search, parents, 0, work.scratch)
    _allow(work, settings.opening)
    for one in range(size):
        _improve_visits(search, parents, one, work)
    _reorder_all(search, parents, work, settings.opening)
    _allow(work, (1 + settings.opening) / 2 if settings.final_tabu else 1.0)
    while generations < settings.generations and in_time(search, work.tabu):
        if settings.stops_by_costs and _have_equal_costs(parents):
            break
        if not _breed(search, parents, children, work):
            break
        for one in range(size):
            _mutate(search, children, one, work)
            copy_genes(children, one, parents, one)
        generations += 1
    if settings.final_tabu:
        _reorder_all(search, parents, work, 1.0)
    return generations


@kernel
def _allow(work: Work, share: float) -> None:
    work.tabu.until[0] = share * work.share


@kernel
def _reorder_all(search: Search, genes: Genes, work: Work, share: float) -> None:
    """Each period of each individual gets an equal part of what is left until that share."""
    periods = len(search.used)
    for one in range(len(genes.costs)):
        for period in range(periods):
            done, left = (
                progress(search.meter) / work.share,
                (len(genes.costs) - one) * periods - period,
            )
            _allow(work, done + (share - done) / left if work.settings.opening < 1 else share)
            reorder_customers(search, genes, one, period, work.tabu, work.scratch)


@kernel
def _improve_visits(search: Search, genes: Genes, one: int, work: Work) -> None:
    """The best gene 2 for each period after the first, from the last back."""
    served, customers = genes.served[one], genes.customers.shape[2]
    genes.costs[one] = _cost(search, genes, one, work)
    for period in range(len(served) - 1, 0, -1):
        best = customers
        for count in range(customers):
            served[period] = count
            cost = _cost(search, genes, one, work)
            if cost < genes.costs[one]:
                genes.costs[one], best = cost, count
        served[period] = best


@kernel
def _cost(search: Search, genes: Genes, one: int, work: Work) -> float:
    return fitness(search, genes, one, work.scratch) if in_time(search, work.tabu) else np.inf


@kernel
def _tournament(search: Search, genes: Genes) -> int:
    one, other = two_below(search.rng, len(genes.costs))
    return one if genes.costs[one] <= genes.costs[other] else other


@kernel
def _breed(search: Search, parents: Genes, children: Genes, work: Work) -> bool:
    """Makes the next generation, and returns False if the population has converged.

    By the thesis' section 7.4.4, that is when selection finds no two different chromosomes, in as
    many tries as there may be generations.
    """
    for one in range(0, len(parents.costs), 2):
        mother, father, tries = _tournament(search, parents), _tournament(search, parents), 1
        while not work.settings.stops_by_costs and _are_alike(parents, mother, father):
            if tries >= work.settings.generations:
                return False
            mother, father = _tournament(search, parents), _tournament(search, parents)
            tries += 1
        _mate(search, parents, (mother, father), children, one, work)
        if tries > MANY_TRIES:
            look_at_clock(search.meter)
            if not running(search.meter):
                return False
    return True


@kernel
def _are_alike(genes: Genes, one: int, other: int) -> bool:
    """Whether two individuals have the same five genes in every period."""
    if genes.costs[one] != genes.costs[other]:
        return False
    for period in range(genes.served.shape[1]):
        if genes.served[one, period] != genes.served[other, period]:
            return False
        for at in range(genes.distributors.shape[2]):
            if (
                genes.distributors[one, period, at] != genes.distributors[other, period, at]
                or genes.supplied[one, period, at] != genes.supplied[other, period, at]
            ):
                return False
        for at in range(genes.passes.shape[2] - 1):  # the last distributor has no next one
            if genes.passes[one, period, at] != genes.passes[other, period, at]:
                return False
        for at in range(genes.customers.shape[2]):
            if genes.customers[one, period, at] != genes.customers[other, period, at]:
                return False
    return True


@kernel
def _mate(
    search: Search, parents: Genes, pair: tuple[int, int], children: Genes, one: int, work: Work
) -> None:
    """Two children. If neither is as good as the better parent, the parents pass on unchanged."""
    (mother, father), other = pair, one + 1
    copy_genes(parents, mother, children, one)
    copy_genes(parents, father, children, other)
    for period in range(len(search.used)):
        if search.rng.random() < work.settings.crossover:
            copy(parents.supplied[father, period], children.supplied[one, period])
            copy(parents.supplied[mother, period], children.supplied[other, period])
    for child in (one, other):
        children.costs[child] = _cost(search, children, child, work)
    best = min(parents.costs[mother], parents.costs[father])
    if min(children.costs[one], children.costs[other]) > best:
        copy_genes(parents, mother, children, one)
        copy_genes(parents, father, children, other)


@kernel
def _mutate(search: Search, genes: Genes, one: int, work: Work) -> None:
    changed = False
    for passes in genes.passes[one]:
        if search.rng.random() < work.settings.mutation:
            passes[below(search.rng, len(passes) - 1)] ^= 1
            changed = True
    if changed:
        genes.costs[one] = _cost(search, genes, one, work)


@kernel
def _have_equal_costs(genes: Genes) -> bool:
    same = 0
    for cost in genes.costs:
        same += cost == genes.costs[0]
    return same == len(genes.costs)


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    search, size = start(problem, limits, seed), params["population"]
    values = {**params, "stops_by_costs": params["converged"] == "costs"}
    settings = Settings(*(values[name] for name in Settings._fields))
    share = 1 - params["polishing"] * params["polish"]
    work = Work(tabu_of(search, params), scratch_of(search), settings, share)
    done = _evolve(search, random_genes(search, size), random_genes(search, size + 1), work)
    polish.run(search, params)
    return replace(finish(search), metrics={"generations_run": done})


ALGORITHM = Algorithm(
    "Genetic algorithm on five genes a period, with tabu search",
    PARAMETERS,
    run,
    metrics=("generations_run",),
    thesis_presets={"thesis": {"opening": 1}},
)
