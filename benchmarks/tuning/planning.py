"""Times the driver's work for each run, which is mostly planning, at 500 runs and at 20,000."""

import argparse
import functools
import time

import numpy as np

from benchmarks.records import Record, Recorder
from benchmarks.search.scenario import Params
from benchmarks.search.scenarios import SMOOTH, scenario
from tests.simulated_pool import simulate_on


def measure(name: str, budget: int) -> Record:
    """Runs a study on one simulated worker, and times what passes between its runs."""
    case, starts, ends = scenario(name), [], []

    def solver(params: Params, index: int, seed: int) -> tuple[float | None, float]:
        start = time.perf_counter()
        cost = case.cost_by_index(params, index, seed)
        if index in case.train:  # not the final test
            starts.append(start)
            ends.append(time.perf_counter())
        return cost, 1

    winner = simulate_on(1, case.study(budget={"runs": budget}), solver).conclusions.best
    gaps = 1000 * np.subtract(starts[1:], ends[:-1])
    return {
        "ms": gaps.mean(),
        "last_fifth_ms": gaps[-budget // 5 :].mean(),
        "quality": case.quality(winner.params),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="*", choices=SMOOTH, default=["categorical"])
    for name in parser.parse_args().scenarios:
        for budget in (500, 20_000):
            key = {"scenario": name, "budget": budget}
            Recorder("tuning/planning").once(key, functools.partial(measure, name, budget))


if __name__ == "__main__":
    main()
