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
EACH_NOISE = ("normal", "log-normal 1.5", "timed-out") * 100


def false_differences(runs: tuple[int, ...], instances: int) -> float:
    """`runs` has each entry's replicates."""
    rows = [
        (e, i)
        for e, n in zip("abcd", runs, strict=False)
        for i in range(instances)
        for _ in range(n)
    ]
    table, called = pd.DataFrame(rows, columns=["entry", "instance"]), 0
    for noise in EACH_NOISE:
        result = compare(table.assign(value=same_costs(noise, table)))
        called += any(pair.different for pair in result.pairs)
    return 100 * called / len(EACH_NOISE)


def false_effects(instances: int, replicates: int) -> float:
    """The share of a 2³ design's terms that are called significant."""
    index = pd.MultiIndex.from_product([[0, 1]] * 3 + [range(instances), range(replicates)])
    table = index.to_frame(index=False, name=[*"abc", "instance", "replicate"])
    table, called = table.astype(dict.fromkeys("abc", "category")), []
    for noise in EACH_NOISE:
        values = same_costs(noise, table)
        rows = anova(pd.Series(values), table[[*"abc"]], table["instance"]).rows
        called += [row.p < 0.05 for row in rows[-8:-1] if row.p is not None]
    return 100 * np.mean(called)


def same_costs(noise: str, table: pd.DataFrame) -> np.ndarray:
    scale = 1000 ** rng.random(table["instance"].nunique())
    return scale[table["instance"]] * NOISES[noise][0](rng, len(table), 1)


def simulations() -> None:
    for label, rate, *sizes in (
        ("each term of a 2³, on one instance × 3 runs", false_effects, 1, 3),
        ("each term of a 2³, on 10 instances × 3 runs", false_effects, 10, 3),
        ("each term of a 2³, on 10 instances × 1 run", false_effects, 10, 1),
        ("2 entries, on 10 instances × 5 runs", false_differences, (5, 5), 10),
        ("4 entries, on 15 instances × 3 runs", false_differences, (3,) * 4, 15),
        ("2 entries, on one instance × 20 runs", false_differences, (20, 20), 1),
        ("2 entries, on 30 instances × 1 run against 10", false_differences, (1, 10), 30),
    ):
        print(f"| {label} | {rate(*sizes):.1f} % |", flush=True)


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


if __name__ == "__main__":
    {"reports": large_reports, "simulations": simulations}[sys.argv[1]]()
