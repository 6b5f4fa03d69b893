"""How often the final test misleads, with its looks, in simulations whose truth is known."""

import argparse
import itertools

import numpy as np

from tests.statistics.noise import NOISES, simulated_test

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--repeats", type=int, default=1000)
parser.add_argument("--aggregates", nargs="*", default=["relative", "total", "rank"])
options = parser.parse_args()
SIZES = (1, 3, 10, 50)


def share(tests: list, condition) -> float:
    return 100 * sum(map(condition, tests)) / len(tests)


def covers(test) -> bool:
    gain, truth = test
    low, high = (
        -np.inf if gain.low is None else gain.low,
        np.inf if gain.high is None else gain.high,
    )
    return gain.unit == "percent" and low <= truth <= high


print("| aim, noise | instances | better, % | worse, % | covered, % | unbounded, % | found, % |")
for aggregate, noise, instances in itertools.product(options.aggregates, NOISES, SIZES):
    rng = np.random.default_rng(instances)
    same, faster = (
        [simulated_test(rng, noise, instances, aggregate, speed) for _ in range(options.repeats)]
        for speed in (1, 2.5)
    )
    figures = [share(same, lambda test, v=v: test[0].verdict == v) for v in ("better", "worse")]
    figures += [share(faster, covers), share(faster, lambda test: test[0].low is None)]
    figures.append(share(faster, lambda test: test[0].verdict == "better"))
    print(f"| {aggregate}, {noise} | {instances} |", *(f"{f:.1f} |" for f in figures), flush=True)
