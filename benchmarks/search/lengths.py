"""Scenarios whose runs can be shortened. A run's length is its number of evaluations.

The particle swarm, pagmo's DE and GA, PyVRP and the chromatic algorithm were kept aside until the
constants were fixed on the others.
"""

import functools
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.search import metaheuristics
from benchmarks.search.scenario import Params, Scenario, Trace, choice, real, real_solver, whole
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Limits, complete
from tuner.designs.registry import read_study
from tuner_solvers.perishables import formats as perishables_formats
from tuner_solvers.perishables import generator as perishables_generator
from tuner_solvers.time_windows import generator as time_windows_generator

SMALL = range(200, 210)  # the ids of a routing scenario's small instances
DIMENSIONS = 12  # of pagmo's functions
SOLVED = 1e-8  # a smaller error of a continuous function counts as this

Run = Callable[[Params, int, int, int], float | None]  # of an instance, a seed and a length


@dataclass(frozen=True)
class Shortenable:
    """A scenario at its real length, with the same runs at any other."""

    real: Scenario
    evaluations: int
    run: Run


def _shortenable(
    name: str, parameters: dict[str, Any], evaluations: int, run: Run, progress: Any = None
) -> Shortenable:
    def whole_run(params: Params, instance: int, seed: int) -> float | None:
        return run(params, instance, seed, evaluations)

    scenario = real_solver(
        f"{name}-{evaluations}", parameters, whole_run, instances=10, progress=progress
    )
    return Shortenable(scenario, evaluations, run)


def _decades(error: float) -> float:
    """Returns an error's power of ten, raised so that a decade is about 5 % of the cost."""
    return 20 + float(np.log10(max(error, SOLVED)))


def cma_es() -> Shortenable:
    """Modular CMA-ES on five BBOB functions in eight dimensions."""
    import ioh

    def errors(params: Params, instance: int, seed: int, evaluations: int) -> list[float]:
        problem, found = ioh.get_problem((2, 7, 8, 14, 17)[instance % 5], instance + 1, 8), []

        def evaluate(point: np.ndarray) -> float:
            found.append(value := problem(point))
            return value

        metaheuristics.run_cma_es(params, evaluate, seed, 8, evaluations)
        return [each - problem.optimum.y for each in found]

    return _of_errors("cma_es", metaheuristics.cma_es_parameters(), 4000, errors)


def _of_errors(name: str, parameters: dict[str, Any], length: int, errors: Callable) -> Shortenable:
    """Returns the scenario of a solver that gives the error of each evaluation."""

    def progress(params: Params, instance: int, seed: int) -> Trace:
        best = np.fmin.accumulate(errors(params, instance, seed, length))
        return [
            (at + 1, _decades(best[at])) for at in [*range(0, len(best) - 1, 20), len(best) - 1]
        ]

    def run(params: Params, instance: int, seed: int, evaluations: int) -> float:
        return _decades(np.nanmin(errors(params, instance, seed, evaluations)))

    return _shortenable(name, parameters, length, run, progress)


def l_shade() -> Shortenable:
    """Minion's L-SHADE (Tanabe and Fukunaga 2014), whose population shrinks over the run."""
    import minionpy

    strategies = ("current_to_pbest_A_1bin", "current_to_pbest1bin", "current_to_pbest1exp")
    parameters = {
        "population_size": whole(10, 300, 108, log=True),  # the paper's 18 for each dimension
        "minimum_population_size": whole(4, 10, 4),
        "memory_size": whole(1, 50, 6, log=True),
        "archive_size_ratio": real(0.1, 4, 2.6),
        "mutation_strategy": choice(*strategies, "best1bin", "rand1bin", "rand1exp"),
        "reduction_strategy": choice("linear", "exponential", "agsk"),
        "bound_strategy": choice("random", "reflect-random", "clip"),
    }

    def errors(params: Params, instance: int, seed: int, evaluations: int) -> list[float]:
        function, values = metaheuristics.shifted_function(instance, 6), []

        def evaluate(points: list[list[float]]) -> list[float]:
            values.extend(own := function(np.array(points).T).tolist())
            return own

        keys = {"maxevals": evaluations, "seed": seed, "options": dict(params)}
        minionpy.LSHADE(evaluate, [(-5, 5)] * 6, **keys).optimize()
        return values[:evaluations]

    return _of_errors("l_shade", parameters, 4000, errors)


def swarm() -> Shortenable:
    """Pagmo's particle swarm."""
    import pygmo

    parameters = {
        "particles": whole(8, 200, 20, log=True),
        "omega": real(0.2, 1, 0.7298),
        "eta1": real(0.1, 4, 2.05),
        "eta2": real(0.1, 4, 2.05),
        "max_vel": real(0.01, 1, 0.5, log=True),
        "variant": choice("5", "1", "2", "3", "4", "6"),
        "neighb_type": choice("2", "1", "3", "4"),
    }

    def run(params: Params, instance: int, seed: int, evaluations: int) -> float:
        keys = {name: int(v) if isinstance(v, str) else v for name, v in params.items()}
        size = keys.pop("particles")
        solver = pygmo.pso(max(evaluations // size - 1, 0), seed=seed, **keys)
        return _run_pagmo(solver, size, instance, seed)

    return _shortenable("swarm", parameters, 12_000, run)


def annealing() -> Shortenable:
    """Pagmo's annealing (Corana and others 1987), whose schedule fills whatever run it gets."""
    import pygmo

    parameters = {
        "Ts": real(0.01, 1000, 10, log=True),
        "end": real(1e-9, 0.5, 0.01, log=True),  # the last temperature, as a share of the first
        "n_range_adj": whole(1, 5, 1),
        "bin_size": whole(1, 12, 10, log=True),
        "start_range": real(0.001, 1, 1, log=True),
    }

    def run(params: Params, instance: int, seed: int, evaluations: int) -> float:
        keys = dict(params)
        steps = evaluations // (DIMENSIONS * keys["n_range_adj"] * keys["bin_size"])
        keys |= {"Tf": keys["Ts"] * keys.pop("end"), "n_T_adj": max(steps, 1)}
        return _run_pagmo(pygmo.simulated_annealing(seed=seed, **keys), 1, instance, seed)

    return _shortenable("annealing", parameters, 12_000, run)


def differential_evolution() -> Shortenable:
    """Pagmo's differential evolution."""
    import pygmo

    parameters = {
        "population": whole(8, 200, 60, log=True),
        "F": real(0.1, 1, 0.8),
        "CR": real(0, 1, 0.9),
        "variant": choice("2", "1", "3", "6", "7", "8"),
    }

    def run(params: Params, instance: int, seed: int, evaluations: int) -> float:
        size, variant = params["population"], int(params["variant"])
        generations = max(evaluations // size - 1, 0)
        solver = pygmo.de(generations, params["F"], params["CR"], variant, 0, 0, seed)
        return _run_pagmo(solver, size, instance, seed)

    return _shortenable("de", parameters, 6000, run)


def simple_genetic() -> Shortenable:
    """Pagmo's simple genetic algorithm."""
    import pygmo

    parameters = {
        "population": whole(8, 200, 60, log=True),
        "cr": real(0, 1, 0.9),
        "m": real(0.005, 0.5, 0.02, log=True),
        "param_m": real(1, 100, 1, log=True),
        "param_s": whole(2, 8, 2),
        "crossover": choice("exponential", "binomial", "single"),
    }

    def run(params: Params, instance: int, seed: int, evaluations: int) -> float:
        keys = dict(params)
        size = keys.pop("population")
        solver = pygmo.sga(max(evaluations // size - 1, 0), seed=seed, **keys)
        return _run_pagmo(solver, size, instance, seed)

    return _shortenable("sga", parameters, 6000, run)


def _run_pagmo(solver: Any, size: int, instance: int, seed: int) -> float:
    """Runs a solver with a population of this size, on one of four shifted functions."""
    import pygmo

    kind = (pygmo.rastrigin, pygmo.rosenbrock, pygmo.ackley, pygmo.griewank)[instance % 4]
    shift = np.random.default_rng(instance).uniform(-2, 2, DIMENSIONS)
    population = pygmo.population(pygmo.translate(kind(DIMENSIONS), shift), size, seed=seed)
    return _decades(pygmo.algorithm(solver).evolve(population).champion_f[0])


def pyvrp(customers: int = 60, iterations: int = 160) -> Shortenable:
    """PyVRP, whose length is its number of iterations. A small instance has an eighth the size."""

    def run(params: Params, instance: int, seed: int, evaluations: int) -> float:
        size = customers // 8 if instance in SMALL else customers
        return metaheuristics.run_pyvrp(params, instance, seed, size, evaluations)[-1][1]

    return _shortenable(f"pyvrp-{customers}", metaheuristics.pyvrp_parameters(), iterations, run)


def _built_in(
    name: str, customers: int, evaluations: int, make: Callable, shrinking: int = 8
) -> Shortenable:
    solver, problem = find_solver(name), functools.cache(make)
    files = {"perishables": "annex-1.json", "time_windows": "train"}[solver.family.name]
    keys = {"solver": name, "instances": f"instances/{solver.family.name}/{files}"}
    space = read_study(keys | {"run": {"evaluations": 1}, "budget": {"runs": 1}}).space
    # The peers take no conditions of this kind, so every parameter is always active.
    parameters = {
        p.name: ({p.kind: [p.low, p.high], "log": p.log} if p.numeric else {"choice": p.values})
        | {"default": p.default}
        for p in space.parameters
    }

    def solve(params: Params, instance: int, seed: int, evaluations: int) -> Any:
        own = problem(instance, customers // shrinking if instance in SMALL else customers)
        values = complete(solver.algorithm.parameters, params)
        return solver.algorithm.run(own, values, Limits(evaluations), seed)

    def progress(params: Params, instance: int, seed: int) -> Trace:
        result = solve(params, instance, seed, evaluations)
        return [*((step, cost) for step, _, cost in result.trace), (evaluations, result.cost)]

    label = f"{name.replace('/', '-')}-{customers}"
    return _shortenable(label, parameters, evaluations, lambda *run: solve(*run).cost, progress)


def _perishables(instance: int, customers: int) -> Any:
    options = complete(perishables_generator.PARAMETERS, {"customers": customers})
    document = perishables_generator.generate(options, instance)
    return perishables_formats.parse_instance(document, Path("generated"))


def _time_windows(instance: int, customers: int) -> Any:
    options = complete(time_windows_generator.PARAMETERS, {"customers": customers})
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "generated.txt")
        file.write_text(time_windows_generator.generate(options, instance)[1])
        return find_solver("time_windows/ants").family.read(file)


SHORTENABLE: dict[str, Callable[[], Shortenable]] = {
    "cma_es": cma_es,
    "l_shade": l_shade,
    "ants": lambda: _built_in("time_windows/ants", 50, 64, _time_windows),
    "genetic": lambda: _built_in("perishables/genetic", 40, 16_000, _perishables),
    "annealing": annealing,
    "swarm": swarm,
    "pyvrp": pyvrp,
    "de": differential_evolution,
    "sga": simple_genetic,
}
LARGE: dict[str, Callable[[], Shortenable]] = {
    "large genetic": lambda: _built_in("perishables/genetic", 160, 4000, _perishables),
    "large n2": lambda: _built_in("perishables/n2", 160, 8000, _perishables),
    "large chromatic": lambda: _built_in("perishables/chromatic", 160, 6000, _perishables, 4),
    "large pyvrp": lambda: pyvrp(320, 80),
}


@functools.cache
def shortenable(name: str) -> Shortenable:
    return (SHORTENABLE | LARGE)[name]()
