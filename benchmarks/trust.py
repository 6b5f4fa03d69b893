"""`python -m benchmarks.trust simulations`: how often the statistics mislead. Or `reports`."""

import random
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.common import scratch_folder
from benchmarks.search.scenarios import scenario
from tests.helpers import cli_process, simulate, store, study_of
from tuner.statistics.comparison import compare
from tuner.statistics.gain import paired_gain

rng = np.random.default_rng(1)


def false_differences(entries: int, instances: int, replicates: int, repeats: int = 400) -> None:
    index = pd.MultiIndex.from_product(
        [list("abcd")[:entries], range(instances), range(replicates)],
        names=["entry", "instance", "replicate"],
    )
    table, called = index.to_frame(index=False), 0
    for _ in range(repeats):
        scale = rng.lognormal(5, 2, instances)[table["instance"]]
        result = compare(table.assign(value=scale * (20 + rng.lognormal(0, 1, len(table)))))
        called += any(pair.different for pair in result.pairs)
    print(
        f"{entries} identical solvers, {instances} instances × {replicates}: called different in "
        f"{100 * called / repeats:.1f} % of {repeats}",
        flush=True,
    )


def coverage(instances: int, seeds: int, spread: float, repeats: int = 2000) -> None:
    covered = 0
    for _ in range(repeats):
        scale = np.repeat(rng.lognormal(5, 2, instances), seeds)
        true = np.repeat(rng.normal(4, spread, instances), seeds)
        default, tuned = (
            scale * mean * rng.gamma(400, 1 / 400, len(scale)) for mean in (100, 100 - true)
        )
        pairs = pd.DataFrame(
            {"instance": np.repeat(range(instances), seeds), "tuned": tuned, "default": default}
        )
        gain = paired_gain(pairs)
        covered += gain.low <= 4 <= gain.high
    print(
        f"{instances} instances × {seeds} seeds: the interval covers the true gain in "
        f"{100 * covered / repeats:.1f} % of {repeats}",
        flush=True,
    )


def large_report(name: str, study, cost) -> None:
    """The runs are made in this process, and written to a real ledger."""
    with scratch_folder():
        study = replace(study, name=name, batch=64)
        place = store(study, history := simulate(study, cost))
        start = time.perf_counter()
        cli_process("report", name)
        size = (place / "report.html").stat().st_size / 2**20
        print(
            f"{name}, {len(history.runs)} runs: {time.perf_counter() - start:.1f} s, {size:.2f} MB",
            flush=True,
        )


def large_reports() -> None:
    def noisy(params, instance, seed):
        return 100 + instance + sum(params.values()) + random.Random(f"{seed}{params}").gauss(0, 1)

    wide = scenario("categorical")
    large_report("tuning", wide.study(budget={"runs": 10_000}, sampler="random"), wide.cost)
    fixed = {"instances": list(range(25)), "budget": {"runs": 11_000}}
    factors = {name: {"levels": [1, 2, 3]} for name in "abcd"}
    large_report("factorial", study_of(factors, design="factorial", replicates=5, **fixed), noisy)
    entries = [{"parameters": {"a": level / 10}} for level in range(8)]
    large_report(
        "comparison", study_of({}, design="compare", entries=entries, replicates=50, **fixed), noisy
    )


if sys.argv[1] == "reports":
    large_reports()
    sys.exit()
for shape in (10, 3, 2.0), (30, 1, 2.0), (3, 4, 0.0), (1, 10, 0.0):
    coverage(*shape)
for sizes in (2, 10, 5), (4, 15, 3), (2, 1, 20):
    false_differences(*sizes)
