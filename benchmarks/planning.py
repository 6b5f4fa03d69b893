"""Milliseconds of planning for each run, at 500 runs and at 20,000."""

import argparse
import statistics

from benchmarks.search.ours import tune
from benchmarks.search.scenarios import scenario

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--scenarios", nargs="*", default=["valley", "categorical"])
for name in parser.parse_args().scenarios:
    for budget in (500, 20_000):
        timings: list[float] = []
        quality = scenario(name).quality(
            tune(
                scenario(name).study(budget={"runs": budget}), scenario(name).cost_by_index, timings
            )[1]
        )
        whole, end = statistics.fmean(timings), statistics.fmean(timings[-budget // 5 :])
        print(
            f"{name}, {budget} runs: {1000 * whole:.1f} ms a run, {1000 * end:.1f} in the last "
            f"fifth; the winner is {quality:.3f} % above the optimum",
            flush=True,
        )
