"""Times `tuner report` on studies of 10,000 runs, and measures the size of the report."""

import functools
import random
import time
from dataclasses import replace

from benchmarks.common import scratch_folder
from benchmarks.records import Record, Recorder
from benchmarks.search.scenario import Cost, Params
from benchmarks.search.scenarios import scenario
from tests.helpers import cli_process, simulate, store, study_of
from tuner.study.study import Study


def measure(name: str, study: Study, cost: Cost) -> Record:
    """Makes the runs in this process, writes them to a real ledger, and times its report."""
    with scratch_folder():
        study = replace(study, name=name, batch=64)
        folder = store(study, history := simulate(study, cost))
        start = time.perf_counter()
        cli_process("report", name)
        return {
            "runs": len(history.runs),
            "seconds": time.perf_counter() - start,
            "megabytes": (folder / "report.html").stat().st_size / 2**20,
        }


def noisy(params: Params, instance: int, seed: int) -> float:
    return 100 + instance + sum(params.values()) + random.Random(f"{seed}{params}").gauss(0, 1)


def main() -> None:
    wide = scenario("categorical")
    fixed = {"instances": list(range(25)), "budget": {"runs": 11_000}}
    factors = {name: {"levels": [1, 2, 3]} for name in "abcd"}
    entries = [{"parameters": {"a": level / 10}} for level in range(8)]
    for name, study, cost in (
        ("tuning", wide.study(budget={"runs": 10_000}, sampler="random"), wide.cost),
        ("factorial", study_of(factors, design="factorial", replicates=5, **fixed), noisy),
        (
            "comparison",
            study_of({}, design="compare", entries=entries, replicates=50, **fixed),
            noisy,
        ),
    ):
        key = {"design": name}
        Recorder("running/reports").once(key, functools.partial(measure, name, study, cost))


if __name__ == "__main__":
    main()
