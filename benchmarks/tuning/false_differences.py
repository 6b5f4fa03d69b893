"""Measures how often factorial designs and comparisons call identical solvers different."""

import argparse
import itertools

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.records import Recorder
from tests.statistics.noise import NOISES
from tuner.statistics.anova import anova
from tuner.statistics.comparison import compare

EACH_NOISE = ("normal", "log-normal 1.5", "timed-out")


def comparison(rng: Generator, noise: str, instances: int, runs: tuple[int, ...]) -> list[bool]:
    """Returns whether any two entries are called different. `runs` has each one's replicates."""
    rows = [
        (entry, instance)
        for entry, count in zip("abcd", runs, strict=False)
        for instance in range(instances)
        for _ in range(count)
    ]
    table = pd.DataFrame(rows, columns=["entry", "instance"])
    result = compare(table.assign(value=same_costs(rng, noise, table)))
    return [any(pair.different for pair in result.pairs)]


def factorial(rng: Generator, noise: str, instances: int, runs: int) -> list[bool]:
    """Returns, for each term of a 2³ design, whether it is called significant."""
    index = pd.MultiIndex.from_product([[0, 1]] * 3 + [range(instances), range(runs)])
    table = index.to_frame(index=False, name=[*"abc", "instance", "replicate"])
    table = table.astype(dict.fromkeys("abc", "category"))
    values = pd.Series(same_costs(rng, noise, table))
    rows = anova(values, table[[*"abc"]], table["instance"]).rows
    return [row.p < 0.05 for row in rows[-8:-1] if row.p is not None]


def same_costs(rng: Generator, noise: str, table: pd.DataFrame) -> np.ndarray:
    """Draws a cost for each row that depends on its instance alone."""
    scale = 1000 ** rng.random(table["instance"].nunique())
    return scale[table["instance"]] * NOISES[noise][0](rng, len(table), 1)


DESIGNS = {
    "each term of a 2³, on one instance × 3 runs": (factorial, 1, 3),
    "each term of a 2³, on 10 instances × 3 runs": (factorial, 10, 3),
    "each term of a 2³, on 10 instances × 1 run": (factorial, 10, 1),
    "2 entries, on 10 instances × 5 runs": (comparison, 10, (5, 5)),
    "4 entries, on 15 instances × 3 runs": (comparison, 15, (3, 3, 3, 3)),
    "2 entries, on one instance × 20 runs": (comparison, 1, (20, 20)),
    "2 entries, on 30 instances, 1 run against 10": (comparison, 30, (1, 10)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=400, help="for each kind of noise")
    repeats, recorder = parser.parse_args().repeats, Recorder("tuning/false_differences")
    for seed, (design, noise) in enumerate(itertools.product(DESIGNS, EACH_NOISE)):
        key = {"design": design, "noise": noise, "repeats": repeats}
        if not recorder.find(key):
            rng, (simulate, *sizes) = np.random.default_rng(seed), DESIGNS[design]
            called = [each for _ in range(repeats) for each in simulate(rng, noise, *sizes)]
            recorder.add(key | {"tests": len(called), "different": sum(called)})


if __name__ == "__main__":
    main()
