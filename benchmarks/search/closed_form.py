"""Tuning problems in closed form, whose true quality is known. `variant` moves the optimum."""

import math
import random
import statistics
from collections.abc import Callable
from typing import Any

from benchmarks.search.scenario import OF_DEFAULTS, UNSEEN, Params, Scenario

FAILED_LOSS = 100.0  # what a winner that fails is charged, in percent above the optimum


def closed_form(
    parameters: dict[str, Any],
    terms: Callable[[Params], list[float] | None],
    noise: Callable[[random.Random], float],
) -> Scenario:
    """Returns a scenario whose cost is a weighted sum of terms, with noise.

    The terms are zero at the optimum, and None means that the run fails. Each instance has its own
    scale and its own weights.
    """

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

    return Scenario(parameters, cost, quality, "% above the optimum", budgets=(200, 500, 1500))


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


def _against_defaults(
    parameters: dict[str, Any],
    mean: Callable[[Params, int], float],
    luck: Callable[[Params, int, int], float],
    **keys: Any,
) -> Scenario:
    """Returns a scenario whose quality is in percent of the defaults' cost.

    A run costs its instance's scale, times the configuration's mean, times luck whose mean is 1.
    """
    defaults = {name: each["default"] for name, each in parameters.items()}

    def cost(params: Params, instance: int, seed: int) -> float:
        scale = 1000 * random.Random(-instance - 1).lognormvariate(0, 1)
        return scale * mean(params, instance) * luck(params, instance, seed)

    def quality(params: Params) -> float:
        return statistics.fmean(100 * mean(params, i) / mean(defaults, i) for i in UNSEEN)

    return Scenario(parameters, cost, quality, OF_DEFAULTS, **keys)


def _own_generator(params: Params, instance: int, seed: int) -> random.Random:
    return random.Random(repr((seed, instance, sorted(params.items()))))


def _with_defaults(values: list[float]) -> dict[str, Any]:
    return {f"x{at}": {"float": [0, 1], "default": round(x, 3)} for at, x in enumerate(values)}


def risky(variant: int) -> Scenario:
    """Raising x0 is up to 4 % better in most runs, and makes up to one in ten cost threefold."""
    rng = random.Random(variant)
    best = [rng.uniform(0.25, 0.75) for _ in range(5)]
    parameters = _with_defaults([0.2, *(x + rng.choice([-0.2, 0.2]) for x in best)])

    def risk(params: Params) -> float:
        return 0.1 * min(max(params["x0"] - 0.3, 0) / 0.5, 1)

    def mean(params: Params, instance: int) -> float:
        bowl = sum(0.25 * 0.6**at * (params[f"x{at + 1}"] - x) ** 2 for at, x in enumerate(best))
        return (1 - 0.04 * params["x0"] + bowl) * (1 + 2 * risk(params))

    def luck(params: Params, instance: int, seed: int) -> float:
        rng = _own_generator(params, instance, seed)
        return rng.gauss(1, 0.01) * (1 + 2 * (rng.random() < risk(params))) / (1 + 2 * risk(params))

    return _against_defaults(parameters, mean, luck, test_type="t-test")


def plateau(variant: int) -> Scenario:
    """Eleven parameters. The defaults lie in a narrow basin, 4 % below a wide and gentle slope."""
    rng = random.Random(variant)
    best = [rng.uniform(0.15, 0.45) for _ in range(11)]
    parameters = _with_defaults([x + rng.choice([-0.04, 0.04]) for x in best])

    def mean(params: Params, instance: int) -> float:
        gaps = [params[f"x{at}"] - x for at, x in enumerate(best)]
        basin = math.exp(-sum(gap**2 for gap in gaps[:6]) / 0.05)
        slope = 0.02 * sum(1 - params[f"x{at}"] for at in range(4))
        return (1.04 + slope) * (1 - basin) + 0.985 * basin

    return _against_defaults(parameters, mean, lambda *run: _own_generator(*run).gauss(1, 0.015))


def seeded(variant: int) -> Scenario:
    """On three instances, the seed moves the cost ten times as much as the parameters do."""
    rng = random.Random(variant)
    best = [rng.uniform(0.25, 0.75) for _ in range(5)]
    parameters = _with_defaults([x + rng.choice([-0.2, 0.2]) for x in best])

    def mean(params: Params, instance: int) -> float:
        return 1 + sum(0.2 * 0.7**at * (params[f"x{at}"] - x) ** 2 for at, x in enumerate(best))

    def luck(params: Params, instance: int, seed: int) -> float:
        shared = random.Random(repr((seed, instance))).lognormvariate(-0.045, 0.3)
        return shared * _own_generator(params, instance, seed).gauss(1, 0.01)

    return _against_defaults(parameters, mean, luck, instances=3)


def good_defaults(variant: int) -> Scenario:
    """The defaults are the optimum of a shallow bowl, and noise is three times its usual depth."""
    rng = random.Random(variant)
    best = [rng.uniform(0.2, 0.8) for _ in range(8)]

    def mean(params: Params, instance: int) -> float:
        return 1 + sum(0.1 * 0.75**at * (params[f"x{at}"] - x) ** 2 for at, x in enumerate(best))

    def luck(*run: Any) -> float:
        return _own_generator(*run).lognormvariate(-0.005, 0.1)

    return _against_defaults(_with_defaults(best), mean, luck)
