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
from tests.statistics.noise import NOISES
from tuner.statistics.anova import anova
from tuner.statistics.comparison import compare

rng = np.random.default_rng(1)


def false_differences(
    noise: str, runs: tuple[int, ...], instances: int, repeats: int = 400
) -> float:
    """`runs` has each entry's replicates."""
    rows = [
        (e, i)
        for e, n in zip("abcd", runs, strict=False)
        for i in range(instances)
        for _ in range(n)
    ]
    table, called = pd.DataFrame(rows, columns=["entry", "instance"]), 0
    for _ in range(repeats):
        result = compare(table.assign(value=same_costs(noise, table)))
        called += any(pair.different for pair in result.pairs)
    return 100 * called / repeats


def false_effects(noise: str, instances: int, replicates: int, repeats: int = 400) -> float:
    """The share of a 2³ design's terms that are called significant."""
    index = pd.MultiIndex.from_product([[0, 1]] * 3 + [range(instances), range(replicates)])
    table = index.to_frame(index=False, name=[*"abc", "instance", "replicate"])
    table, called = table.astype(dict.fromkeys("abc", "category")), []
    for _ in range(repeats):
        values = same_costs(noise, table)
        rows = anova(pd.Series(values), table[[*"abc"]], table["instance"]).rows
        called += [row.p < 0.05 for row in rows[-8:-1] if row.p is not None]
    return 100 * np.mean(called)


def same_costs(noise: str, table: pd.DataFrame) -> np.ndarray:
    scale = 1000 ** rng.random(table["instance"].nunique())
    return scale[table["instance"]] * NOISES[noise][0](rng, len(table), 1)


def simulations() -> None:
    noises = ("normal", "log-normal 1.5", "timed-out")
    print("| called different, % |", *(f"{noise} |" for noise in noises))
    for label, rate in {
        "2 entries, 10 instances × 5 runs": lambda n: false_differences(n, (5, 5), 10),
        "4 entries, 15 × 3": lambda n: false_differences(n, (3,) * 4, 15),
        "2 entries, one instance × 20": lambda n: false_differences(n, (20, 20), 1),
        "2 entries, 30 instances, 1 run against 10": lambda n: false_differences(n, (1, 10), 30),
        "each term of a 2³, one instance × 3": lambda n: false_effects(n, 1, 3),
        "each term of a 2³, 10 instances × 3": lambda n: false_effects(n, 10, 3),
        "each term of a 2³, 10 instances × 1": lambda n: false_effects(n, 10, 1),
    }.items():
        print(f"| {label} |", *(f"{rate(noise):.1f} |" for noise in noises), flush=True)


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


{"reports": large_reports, "simulations": simulations}[sys.argv[1]]()
