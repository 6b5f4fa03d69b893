"""Tunes the real solvers with 20, 50 and 100 runs, beside our last release and two other tuners."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder, package_version
from benchmarks.search import peers
from benchmarks.search.__main__ import Method, judged
from benchmarks.search.ours import ours
from benchmarks.search.scenario import Scenario
from benchmarks.search.scenarios import NEWER, REAL, scenario

BUDGETS: Sequence[int] = (20, 50, 100)
SCENARIOS = [*REAL, *NEWER]


def release(case: Scenario, budgets: Sequence[int], seed: int) -> Record:
    """Judges the release's winners as `ours` does: before its final test, and after it."""
    both = zip(("quality", "tested"), peers.release(case, budgets, seed), strict=True)
    return {field: {runs: case.quality(each[runs]) for runs in budgets} for field, each in both}


METHODS = {
    "ours": Method(ours, SCENARIOS),
    "release": Method(release, SCENARIOS, lambda: f"release {peers.RELEASE}"),
    "gp": Method(judged(peers.optuna_gp), SCENARIOS, lambda: package_version("optuna")),
    "smac": Method(judged(peers.smac), ["minisat", "highs"], lambda: package_version("smac")),
}


def measure(method: str, name: str, seed: int) -> None:
    def run() -> Record:
        case = scenario(name)
        return METHODS[method].run(replace(case, quality=case.roughly_judged), BUDGETS, seed)

    key = {"method": method, "seed": seed}
    Recorder(f"small-budgets/{name}").once(key, run, METHODS[method].peer())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", default=list(METHODS), choices=METHODS)
    parser.add_argument("--scenarios", nargs="*", default=SCENARIOS, choices=SCENARIOS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for name in options.scenarios:
        methods = [method for method in options.methods if name in METHODS[method].scenarios]
        cases = [(method, name, seed + 1) for seed in range(options.repeats) for method in methods]
        in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
