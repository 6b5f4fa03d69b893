"""Tuning problems: closed-form ones with a known optimum, and our own solvers on short runs."""

import functools
import math
import random
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Limits, complete
from tuner.designs.registry import read_study
from tuner.study.study import Study
from tuner_solvers.perishables import formats, generator

TRAIN = range(20)
UNSEEN = range(100, 140)
FAILED_LOSS = 100.0  # what a winner that fails is charged, in percent above the optimum

Params = dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    parameters: dict[str, Any]
    cost: Callable[[Params, int, int], float | None]  # of an instance and a seed; None if it fails
    quality: Callable[[Params], float]  # on unseen instances; lower is better
    unit: str

    def study(self, **keys: Any) -> Study:
        base = {"python": self.cost, "parameters": self.parameters, "instances": list(TRAIN)}
        return read_study({**base, "budget": {"runs": 1}, **keys})


def closed_form(
    parameters: dict[str, Any],
    terms: Callable[[Params], list[float] | None],
    noise: Callable[[random.Random], float],
) -> Scenario:
    """The terms are zero at the optimum. Each instance has its own scale, and weights for them."""

    def excess(params: Params, instance: int) -> float | None:
        weights, values = random.Random(instance), terms(params)
        return None if values is None else sum(v * weights.uniform(0.4, 1.6) for v in values)

    def cost(params: Params, instance: int, seed: int) -> float | None:
        if (above := excess(params, instance)) is None:
            return None
        scale = 1000 * random.Random(-instance - 1).lognormvariate(0, 1)
        luck = noise(random.Random(repr((seed, instance, sorted(params.items())))))
        return scale * (1 + (above + luck * (1 + above / 20)) / 100)

    def quality(params: Params) -> float:
        values = [excess(params, instance) for instance in UNSEEN]
        return statistics.fmean(FAILED_LOSS if value is None else value for value in values)

    return Scenario(parameters, cost, quality, "% above the optimum")


def _reals(count: int) -> dict[str, Any]:
    return {f"x{index}": {"float": [0, 1]} for index in range(count)}


def _normal(deviation: float) -> Callable[[random.Random], float]:
    return lambda rng: rng.gauss(0, deviation)


def valley(variant: int) -> Scenario:
    """Eight parameters: log scales, a curved valley, a kink, and two that do nothing."""
    best = [random.Random(variant * 100 + axis).uniform(0.15, 0.85) for axis in range(6)]
    parameters = _reals(6) | {
        "size": {"int": [2, 500], "log": True},
        "rate": {"float": [0.0001, 1], "log": True},
    }

    def terms(params: Params) -> list[float]:
        size = math.log(params["size"] / round(2 * 250 ** best[4])) / math.log(250)
        rate = math.log10(params["rate"]) / 4 + 1 - best[5]
        a, b, c, d = (params[f"x{axis}"] - best[axis] for axis in range(4))
        return [
            20 * size**2,
            30 * (rate + size / 2) ** 2,
            40 * (a - b * b) ** 2,
            8 * b * b,
            4 * abs(c),
            3 * d * d,
        ]

    return closed_form(parameters, terms, _normal(1))


def conditional(variant: int) -> Scenario:
    """Four algorithms, each with its own parameters. The best is the worst until it is tuned."""
    best = [random.Random(variant * 100 + axis).uniform(0.1, 0.9) for axis in range(8)]
    owners = ["a", "a", "b", "b", "c", "d"]
    parameters = {
        "algorithm": {"choice": ["b", "c", "a", "d"]},
        "polish": {"choice": ["none", "fast", "deep"]},
    }
    parameters |= {
        f"x{i}": {"float": [0, 1], "when": f'algorithm == "{o}"'} for i, o in enumerate(owners)
    }
    parameters |= {"x6": {"float": [0, 1]}, "x7": {"float": [0, 1]}}
    parameters |= {"depth": {"int": [1, 30], "when": 'polish == "deep"'}}
    floors, slopes = {"a": 0, "b": 1.5, "c": 2.5, "d": 3}, {"a": 22, "b": 8, "c": 5, "d": 3}

    def terms(params: Params) -> list[float]:
        algorithm = params["algorithm"]
        gaps = [(params.get(f"x{axis}", best[axis]) - best[axis]) ** 2 for axis in range(8)]
        polish = {"none": 3, "fast": 1}.get(params["polish"]) or ((params["depth"] - 9) / 10) ** 2
        return [
            floors[algorithm],
            slopes[algorithm] * sum(gaps[:6]),
            15 * gaps[6],
            6 * gaps[7],
            polish,
        ]

    return closed_form(parameters, terms, _normal(1))


def categorical(variant: int) -> Scenario:
    """Thirty parameters, 24 of them choices, of falling importance, with four interactions."""
    rng = random.Random(variant)
    parameters, effects = _reals(6), {}
    for index, rank in enumerate(rng.sample(range(24), 24)):
        options = [f"o{option}" for option in range(rng.randint(2, 5))]
        sizes = [0, *(4 * 0.85**rank * rng.uniform(0.3, 1) for _ in options[1:])]
        parameters[f"c{index}"] = {"choice": options}
        effects[f"c{index}"] = dict(zip(options, rng.sample(sizes, len(sizes)), strict=True))
    pairs = [rng.sample(list(effects), 2) for _ in range(4)]
    best = [rng.uniform(0.1, 0.9) for _ in range(6)]

    def terms(params: Params) -> list[float]:
        own = {name: effect[params[name]] for name, effect in effects.items()}
        unless_both = [1.0 * (own[one] > 0 or own[other] > 0) for one, other in pairs]
        reals = [10 * 0.5**axis * (params[f"x{axis}"] - best[axis]) ** 2 for axis in range(6)]
        return [*own.values(), *unless_both, *reals]

    return closed_form(parameters, terms, _normal(1))


def cliff(variant: int) -> Scenario:
    """Runs fail in a third of the space, from just past the optimum. Noise is heavy-tailed."""
    best = [
        0.62,
        0.52,
        *(random.Random(variant * 100 + axis).uniform(0.1, 0.9) for axis in range(4)),
    ]

    def terms(params: Params) -> list[float] | None:
        if params["x0"] + params["x1"] > 1.2:
            return None
        return [24 * 0.7**axis * (params[f"x{axis}"] - best[axis]) ** 2 for axis in range(6)]

    return closed_form(_reals(6), terms, lambda rng: 0.6 * rng.lognormvariate(0, 1))


def own_solver(name: str, evaluations: int, fixed: Params) -> Scenario:
    solver, limits = find_solver(name), Limits(evaluations)
    study = {"solver": name, "instances": "instances/perishables/annex-1.json"}
    space = read_study(study | {"run": {"evaluations": 1}, "budget": {"runs": 1}}).space
    parameters = {
        p.name: {p.kind: [p.low, p.high], "log": p.log} if p.numeric else {p.kind: list(p.values)}
        for p in space.parameters
        if p.name not in fixed
    }

    @functools.cache
    def problem(instance: int) -> Any:
        document = generator.generate(complete(generator.PARAMETERS, {"customers": 40}), instance)
        return formats.parse_instance(document, Path("generated"))

    def cost(params: Params, instance: int, seed: int) -> float | None:
        return solver.algorithm.run(
            problem(instance), complete(solver.algorithm.parameters, params | fixed), limits, seed
        ).cost

    @functools.cache
    def thesis(instance: int) -> float:
        return statistics.fmean(cost({}, instance, seed) or math.nan for seed in (1, 2))

    def quality(params: Params) -> float:
        runs = [(instance, seed) for instance in UNSEEN for seed in (1, 2, 3)]
        return statistics.fmean(
            100 * (cost(params, i, seed) or 2 * thesis(i)) / thesis(i) for i, seed in runs
        )

    return Scenario(parameters, cost, quality, "% of the thesis settings' cost")


SCENARIOS: dict[str, Callable[[int], Scenario]] = {
    "valley": valley,
    "conditional": conditional,
    "categorical": categorical,
    "cliff": cliff,
    "chromatic": lambda variant: own_solver("perishables/chromatic", 1500, {}),
    "n2": lambda variant: own_solver("perishables/n2", 8000, {"decoder": "fill"}),
}


@functools.cache
def scenario(name: str, variant: int = 0) -> Scenario:
    """Variant 0 is the benchmark's. Others move the optimum, to try out changes on."""
    return SCENARIOS[name](variant)
