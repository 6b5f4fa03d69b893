"""Closed forms whose cost is a run time, and whose bad settings are far slower than good ones."""

import math
import random
import statistics
from collections.abc import Callable
from typing import Any

from benchmarks.search.scenario import OF_DEFAULTS, OFF, UNSEEN, Params, Scenario, choice, real


def _timed(
    parameters: dict[str, Any],
    mean: Callable[[Params, int], float],
    luck: Callable[[Params, random.Random], float],
    **keys: Any,
) -> Scenario:
    """Returns a scenario from the mean time on an instance, and a random factor whose mean is 1."""

    def seconds(params: Params, instance: int, seed: int) -> float:
        rng = random.Random(repr((sorted(params.items()), instance, seed)))
        return mean(params, instance) * luck(params, rng)

    def total(params: Params) -> float:
        return statistics.fmean(mean(params, instance) for instance in UNSEEN)

    def quality(params: Params) -> float:
        return 100 * total(params) / total(case.study().defaults)

    case = Scenario(
        parameters, seconds, quality, OF_DEFAULTS, aggregate="total", test_type="t-test", **keys
    )
    return case


def _log_normal(sigma: float) -> Callable[[Params, random.Random], float]:
    return lambda params, rng: rng.lognormvariate(-(sigma**2) / 2, sigma)


def steep(variant: int) -> Scenario:
    """Three parameters. The best take 5.7 % of the defaults' time, and typical ones 20 times it."""
    best = dict(zip(random.Random(variant).sample("abc", 3), (0.7, 0.2, 0.5), strict=True))

    def mean(params: Params, instance: int) -> float:
        size = 10 ** -random.Random(instance).random()
        return size * math.exp(22 * sum((params[name] - x) ** 2 for name, x in best.items()))

    def luck(params: Params, rng: random.Random) -> float:
        return math.exp(rng.random() - 0.5) / (2 * math.sinh(0.5))

    return _timed({name: real(0, 1, 0.5) for name in "abc"}, mean, luck)


def ridge(variant: int) -> Scenario:
    """Seven parameters: a narrow slanted valley, a kink, two choices, and one that does nothing."""
    rng = random.Random(variant)
    best = [rng.uniform(0.3, 0.7) for _ in range(4)]
    starts = [x + step for x, step in zip(best, (0.2, 0.12, -0.2, 0.25), strict=True)]
    parameters = {f"x{at}": real(0, 1, round(x, 3)) for at, x in enumerate([*starts, 0.5])}
    rules, orders = {"a": 0.4, "b": 0, "c": 2.5, "d": 4}, {"first": 0, "last": 1.5}
    parameters |= {"rule": choice(*rules), "order": choice(*orders)}

    def mean(params: Params, instance: int) -> float:
        own = random.Random(instance)
        a, b, c, d = (params[f"x{at}"] - x for at, x in enumerate(best))
        terms = [25 * (a - b) ** 2, 4 * (a + b) ** 2, 3 * abs(c), 5 * d * d]
        terms += [rules[params["rule"]], orders[params["order"]]]
        return own.lognormvariate(0, 0.7) * math.exp(sum(t * own.uniform(0.7, 1.3) for t in terms))

    return _timed(parameters, mean, _log_normal(0.5))


def mixed(variant: int) -> Scenario:
    """One instance in five takes most of the time. What helps there slows all the others."""
    rng = random.Random(variant)
    best = [rng.uniform(0.3, 0.7) for _ in range(3)]
    parameters = {f"x{at}": real(0, 1, round(x, 3)) for at, x in enumerate(best)}
    parameters |= {"effort": real(0, 1, 0.2), "probing": OFF, "idle": real(0, 1, 0.5)}

    def mean(params: Params, instance: int) -> float:
        bowl = sum(14 * 0.5**at * (params[f"x{at}"] - x) ** 2 for at, x in enumerate(best))
        work = params["effort"] - 0.2 + 0.6 * (params["probing"] == "true")
        size = random.Random(instance).lognormvariate(0, 0.4)
        return size * math.exp(bowl) * (math.exp(0.3 * work) if instance % 5 else 20 / 3**work)

    return _timed(parameters, mean, _log_normal(0.4), instances=30)


def rarely_slow(variant: int) -> Scenario:
    """Raising x0 makes most runs up to 40 % quicker, and up to 8 % of them 30 times slower."""
    best = {"x1": 0.35, "x2": 0.7, "x3": 0.45, "x4": 0.6}
    parameters = {"x0": real(0, 1, 0.2)} | {name: real(0, 1, x - 0.2) for name, x in best.items()}

    def risk(params: Params) -> float:
        return 0.08 * min(max(params["x0"] - 0.3, 0) / 0.5, 1)

    def mean(params: Params, instance: int) -> float:
        gaps = (params[name] - x for name, x in best.items())
        usual = math.exp(
            sum(4 * 0.6**at * gap**2 for at, gap in enumerate(gaps)) - params["x0"] / 2
        )
        return random.Random(instance).lognormvariate(0, 0.7) * usual * (1 + 29 * risk(params))

    def luck(params: Params, rng: random.Random) -> float:
        factor = (30 if rng.random() < risk(params) else 1) / (1 + 29 * risk(params))
        return factor * _log_normal(0.3)(params, rng)

    return _timed(parameters, mean, luck)


def well_set(variant: int) -> Scenario:
    """Twenty parameters, as a mature solver has them: all but four defaults are already right."""
    rng = random.Random(variant)
    best = {f"x{at}": rng.uniform(0.35, 0.65) for at in range(20)}
    weights = {name: rng.lognormvariate(0, 1) for name in best}
    defaults = dict(best)
    for name in rng.sample(sorted(best), 4):
        defaults[name], weights[name] = best[name] + rng.choice((-0.3, 0.3)), 2.5

    def mean(params: Params, instance: int) -> float:
        bowl = sum(weights[name] * (params[name] - x) ** 2 for name, x in best.items())
        return random.Random(instance).lognormvariate(0, 0.5) * math.exp(bowl)

    parameters = {name: real(0, 1, round(x, 3)) for name, x in defaults.items()}
    return _timed(parameters, mean, _log_normal(0.3))
