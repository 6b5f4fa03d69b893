"""Final tests on costs whose true gain is known in closed form."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from tuner.statistics.gain import paired_gain, worth_another_look

TIMEOUT, PENALTY = 3, 10


def log_normal(sigma):
    return lambda rng, size, speed: rng.lognormal(0, sigma, size) / speed, lambda speed: 1 / speed


def timed_out(rng, size, speed):
    seconds = rng.lognormal(0, 1.1, size) / speed
    return np.where(seconds > TIMEOUT, PENALTY * TIMEOUT, seconds)


def timed_out_mean(speed):
    z = math.log(TIMEOUT * speed) / 1.1
    solved = math.exp(1.1**2 / 2) / speed * stats.norm.cdf(z - 1.1)
    return solved + PENALTY * TIMEOUT * stats.norm.sf(z)


def two_humped(rng, size, speed):
    """The faster solver lands on the high hump less often."""
    return rng.normal(1, 0.05, size) * np.where(rng.random(size) < 0.4 / speed, 5, 1)


# Each has a way to draw costs for a solver of some speed, and their mean.
NOISES = {
    "normal": (lambda rng, size, speed: rng.normal(1, 0.1, size) / speed, lambda speed: 1 / speed),
    "log-normal 1.1": log_normal(1.1),
    "log-normal 1.5": log_normal(1.5),
    "two-humped": (two_humped, lambda speed: 1 + 4 * 0.4 / speed),
    "timed-out": (timed_out, timed_out_mean),
    "near-zero": log_normal(0.3),  # and every third instance but the first is solved either way
}


def simulated_test(rng, noise, instances, aggregate, speed=1, spread=1000, seeds=None, looks=3):
    """The test that ends a study of 500 runs, and the true gain. Scales span `spread`."""
    draw, mean = NOISES[noise]
    seeds = seeds or max(math.ceil(50 / instances), 2 if aggregate == "relative" else 1)
    instance = np.tile(np.arange(instances), seeds * 2 ** (looks - 1))
    scale = (spread ** rng.random(instances))[instance]
    costs = [scale * draw(rng, len(instance), each) for each in (speed, 1)]
    if noise == "near-zero":
        remainders = 10 ** rng.uniform(-14, -8, (2, len(instance))) * rng.integers(
            2, size=(2, len(instance))
        )
        costs = np.where(instance % 3 == 2, remainders, costs)
    table = pd.DataFrame({"instance": instance, "tuned": costs[0], "default": costs[1]})
    for look in range(looks):
        gain = paired_gain(
            table[: instances * seeds * 2**look], aggregate=aggregate, look=look + 1, looks=looks
        )
        if not worth_another_look(gain):
            break
    return gain, 100 * (1 - mean(speed) / mean(1))
