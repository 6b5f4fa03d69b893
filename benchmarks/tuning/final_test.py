"""Measures how often the final test misleads, in simulations whose true gain is known."""

import argparse
import functools
import itertools

import numpy as np

from benchmarks.records import Record, Recorder
from tests.statistics.noise import NOISES, simulated_test
from tuner.statistics.gain import Gain

AIMS = ("relative", "total", "rank")
SPEED_UP = 2.5


def covers(gain: Gain, truth: float) -> bool:
    low = -np.inf if gain.low is None else gain.low
    high = np.inf if gain.high is None else gain.high
    return gain.unit == "percent" and low <= truth <= high


def measure(aim: str, noise: str, instances: int, repeats: int, seed: int) -> Record:
    """Simulates tests of identical solvers, then of a faster one, and counts their outcomes."""
    rng = np.random.default_rng(1000 * seed + instances)
    same, faster = (
        [simulated_test(rng, noise, instances, aim, speed) for _ in range(repeats)]
        for speed in (1, SPEED_UP)
    )
    return {
        "better": sum(gain.verdict == "better" for gain, _ in same),
        "worse": sum(gain.verdict == "worse" for gain, _ in same),
        "covered": sum(covers(gain, truth) for gain, truth in faster),
        "unbounded": sum(gain.low is None for gain, _ in faster),
        "found": sum(gain.verdict == "better" for gain, _ in faster),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aims", nargs="*", choices=AIMS, default=AIMS)
    parser.add_argument("--noises", nargs="*", choices=NOISES, default=list(NOISES))
    parser.add_argument("--instances", nargs="*", type=int, default=[1, 3, 10, 50])
    parser.add_argument("--repeats", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0, help="another gives further simulations")
    options = parser.parse_args()
    for aim, noise, instances in itertools.product(options.aims, options.noises, options.instances):
        key = {"aim": aim, "noise": noise, "instances": instances}
        key |= {"repeats": options.repeats, "seed": options.seed}
        Recorder("tuning/final_test").once(key, functools.partial(measure, **key))


if __name__ == "__main__":
    main()
