"""Scenarios with fixed work: PyVRP, modular CMA-ES, and two of SciPy's optimisers."""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, stats

from benchmarks.search.scenario import (
    OFF,
    ON,
    Cost,
    Params,
    Scenario,
    Trace,
    choice,
    real,
    real_solver,
    whole,
)
from tuner.operations.starters import _vrplib_instance


def pyvrp_routes(variant: int) -> Scenario:
    """60 customers and 50 iterations."""
    progress = functools.partial(run_pyvrp, customers=60, iterations=50)
    return real_solver("pyvrp", pyvrp_parameters(), _final(progress), progress=progress)


def pyvrp_parameters() -> dict[str, Any]:
    import pyvrp

    usual, penalty = pyvrp.SolveParams(), pyvrp.PenaltyParams()
    return {
        "neighbours": whole(3, 59, min(usual.neighbourhood.num_neighbours, 59), log=True),
        "symmetric": ON if usual.neighbourhood.symmetric_proximity else OFF,
        "history": whole(1, 1000, usual.ils.history_length, log=True),
        "exhaustive": ON if usual.ils.exhaustive_on_best else OFF,
        "fewest_moves": whole(1, 10, usual.perturbation.min_perturbations),
        "most_moves": whole(10, 50, usual.perturbation.max_perturbations),
        "between_updates": whole(5, 1000, penalty.solutions_between_updates, log=True),
        "increase": real(1, 3, penalty.penalty_increase),
        "decrease": real(0.2, 1, penalty.penalty_decrease),
        "target_feasible": real(0.05, 0.95, penalty.target_feasible),
    }


@functools.cache
def _pyvrp_problem(instance: int, customers: int) -> Any:
    import pyvrp

    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "a.vrp")).write_text(_vrplib_instance(instance, customers + 1)[1])
        return pyvrp.read(file, round_func="round")


def run_pyvrp(params: Params, instance: int, seed: int, customers: int, iterations: int) -> Trace:
    """Runs PyVRP on a random instance. The cost is the distance, or double if it is infeasible."""
    import pyvrp
    from pyvrp.search import NeighbourhoodParams, PerturbationParams
    from pyvrp.stop import MaxIterations

    settings = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(
            history_length=params["history"], exhaustive_on_best=params["exhaustive"] == "true"
        ),
        penalty=pyvrp.PenaltyParams(
            solutions_between_updates=params["between_updates"],
            penalty_increase=params["increase"],
            penalty_decrease=params["decrease"],
            target_feasible=params["target_feasible"],
        ),
        neighbourhood=NeighbourhoodParams(
            num_neighbours=params["neighbours"],
            symmetric_proximity=params["symmetric"] == "true",
        ),
        perturbation=PerturbationParams(params["fewest_moves"], params["most_moves"]),
    )
    result = pyvrp.solve(
        _pyvrp_problem(instance, customers), MaxIterations(iterations), seed, params=settings
    )
    steps = enumerate(result.stats.data, start=1)
    trace = [(step, each.best_cost) for step, each in steps if each.best_feas]
    return [*trace, (iterations, result.best.distance() * (1 if result.best.is_feasible() else 2))]


def _final(progress: Callable[[Params, int, int], Trace]) -> Cost:
    return lambda *run: progress(*run)[-1][1]


FUNCTIONS = (
    lambda x: np.sum(x**2 * np.geomspace(1, 100, len(x))[:, None], axis=0),
    lambda x: np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x), axis=0),
    lambda x: np.sum(100 * (x[1:] + 1 - (x[:-1] + 1) ** 2) ** 2 + x[:-1] ** 2, axis=0),
    lambda x: 20 + np.e - 20 * np.exp(-np.sqrt(np.mean(x**2, axis=0)))
    - np.exp(np.mean(np.cos(10 * np.pi * x), axis=0)),
    lambda x: np.sum(np.abs(x), axis=0),
)  # fmt: skip


@functools.cache
def shifted_function(instance: int, size: int) -> Callable[[np.ndarray], np.ndarray]:
    """Returns the instance's shifted and rotated function, which takes points as columns."""
    rng = np.random.default_rng(instance)
    shift, turn = rng.uniform(-3, 3, (size, 1)), stats.ortho_group.rvs(size, random_state=rng)
    return lambda x: FUNCTIONS[instance % len(FUNCTIONS)](turn @ (x - shift))


def differential_evolution(variant: int) -> Scenario:
    """Five parameters, ten instances and 1,000 runs: the shape of the usual irace scenario.

    Five shifted and rotated functions in six dimensions, with 1,500 evaluations. The cost is one
    plus the error.
    """
    parameters = {
        "strategy": choice(
            "best1bin", "best1exp", "rand1bin", "randtobest1bin", "currenttobest1bin", "best2bin"
        ),
        "popsize": whole(3, 40, 15, log=True),
        "mutation": real(0.1, 1.2, 0.5),
        "dither": real(0, 0.7, 0.5),
        "recombination": real(0, 1, 0.7),
    }

    def progress(params: Params, instance: int, seed: int, size: int = 6) -> Trace:
        trace: Trace = []

        def evaluate(x: np.ndarray) -> np.ndarray:
            values = shifted_function(instance, size)(x)
            done, best = trace[-1] if trace else (0, np.inf)
            trace.append((done + len(values), min(best, 1 + float(values.min()))))
            return values

        optimize.differential_evolution(
            evaluate,
            [(-5, 5)] * size,
            strategy=params["strategy"],
            popsize=params["popsize"],
            maxiter=1500 // (params["popsize"] * size) - 1,
            mutation=(params["mutation"], params["mutation"] + params["dither"]),
            recombination=params["recombination"],
            rng=seed,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        return trace

    return real_solver(
        "evolution", parameters, _final(progress), instances=10, budgets=(1000,), progress=progress
    )


def annealing(variant: int) -> Scenario:
    """SciPy's generalised annealing without its local search, on the same functions."""
    parameters = {
        "initial_temp": real(0.1, 50_000, 5230, log=True),
        "restart_temp_ratio": real(1e-6, 0.5, 2e-5, log=True),
        "visit": real(1.5, 2.9, 2.62),
        "accept": real(-100, -5, -5),
    }

    def progress(params: Params, instance: int, seed: int, size: int = 6) -> Trace:
        trace: Trace = []

        def evaluate(x: np.ndarray) -> float:
            value = float(shifted_function(instance, size)(x[:, None])[0])
            done, best = trace[-1] if trace else (0, np.inf)
            trace.append((done + 1, min(best, 1 + value)))
            return value

        optimize.dual_annealing(
            evaluate, [(-5, 5)] * size, maxfun=500, no_local_search=True, rng=seed, **params
        )
        return trace

    return real_solver("annealing", parameters, _final(progress), instances=10, progress=progress)


CMA_ES_MODULES = {
    "mirrored": ("Mirror", "NONE", "MIRRORED", "PAIRWISE"),
    "weights": ("RecombinationWeights", "DEFAULT", "EQUAL", "EXPONENTIAL"),
    "ssa": ("StepSizeAdaptation", "CSA", "TPA", "MSR", "PSR"),
    "bound_correction": ("CorrectionMethod", "NONE", "MIRROR", "SATURATE"),
}
CMA_ES_SWITCHES = (
    "active",
    "elitist",
    "orthogonal",
    "sequential_selection",
    "threshold_convergence",
)


def cma_es_parameters() -> dict[str, Any]:
    parameters = {name: choice(*options) for name, (_, *options) in CMA_ES_MODULES.items()}
    parameters |= dict.fromkeys(CMA_ES_SWITCHES, OFF)
    return parameters | {"offspring": whole(4, 60, 9, log=True), "sigma": real(0.1, 5, 2, log=True)}


def run_cma_es(params: Params, evaluate: Callable, seed: int, size: int, budget: int) -> None:
    from modcma import c_maes

    c_maes.utils.set_seed(seed)
    modules = c_maes.parameters.Modules()
    for name, (kind, *_) in CMA_ES_MODULES.items():
        setattr(modules, name, getattr(getattr(c_maes.options, kind), params[name]))
    for name in CMA_ES_SWITCHES:
        setattr(modules, name, params[name] == "true")
    start = {"sigma0": params["sigma"], "lambda0": params["offspring"], "x0": np.zeros(size)}
    settings = c_maes.parameters.Settings(size, modules, budget=budget, **start)
    c_maes.ModularCMAES(c_maes.Parameters(settings)).run(evaluate)


def modular_cma_es(variant: int) -> Scenario:
    """Modular CMA-ES (de Nobel and others 2021) on the same functions, with 400 evaluations."""

    def run(params: Params, instance: int, seed: int, size: int = 6, budget: int = 400) -> float:
        values = []

        def evaluate(x: np.ndarray) -> float:
            values.append(float(shifted_function(instance, size)(np.reshape(x, (-1, 1)))[0]))
            return values[-1]

        run_cma_es(params, evaluate, seed, size, budget)
        return 1 + float(np.nanmin(values[:budget]))

    return real_solver("cma_es", cma_es_parameters(), run, instances=10)
