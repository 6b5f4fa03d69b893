"""Runs methods on scenarios, then prints the tables and draws the plot.

Results are kept in benchmarks/output/search.jsonl, so an interrupted run goes on where it stopped.
"""

import argparse
import json
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.search import peers
from benchmarks.search.ours import ours
from benchmarks.search.scenario import OUTPUT
from benchmarks.search.scenarios import REAL, SCENARIOS, SMOOTH, scenario

# Each method, and the scenarios that it runs on.
METHODS = {
    "ours": (ours, SCENARIOS),
    "irace": (peers.irace, SCENARIOS),
    "TPE, Wilcoxon": (peers.tpe_with_wilcoxon, SCENARIOS),
    "SMAC3": (peers.smac, ["minisat"]),
    "random": (peers.random_search, SMOOTH),
    "factorial": (peers.factorial, SMOOTH),
}
RESULTS = OUTPUT / "search.jsonl"


def stored() -> list[dict]:
    lines = RESULTS.read_text().splitlines() if RESULTS.exists() else []
    return list(map(json.loads, lines))


def measure(method: str, name: str, seed: int) -> None:
    start, case = time.perf_counter(), scenario(name)
    budgets = list(case.budgets)
    if method == "irace" and name in REAL:
        budgets.append(3 * budgets[0])
    winners = METHODS[method][0](case, budgets, seed)
    quality = {budget: case.quality(each) for budget, each in winners.items()}
    row = {"method": method, "scenario": name, "seed": seed, "quality": quality}
    with RESULTS.open("a") as file:
        print(json.dumps(row), file=file)
    print(row, f"{time.perf_counter() - start:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", default=list(METHODS), choices=METHODS)
    parser.add_argument("--scenarios", nargs="*", default=list(SCENARIOS), choices=SCENARIOS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--no-report", action="store_true")
    options = parser.parse_args()
    OUTPUT.mkdir(exist_ok=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    done = {(row["method"], row["scenario"], row["seed"]) for row in stored()}
    for name in options.scenarios:
        methods = [method for method in options.methods if name in METHODS[method][1]]
        cases = [(m, name, seed + 1) for seed in range(options.repeats) for m in methods]
        # New processes for each scenario: highspy and OR-Tools cannot be loaded into one.
        with ProcessPoolExecutor(options.processes, multiprocessing.get_context("fork")) as pool:
            for task in [pool.submit(measure, *case) for case in cases if case not in done]:
                task.result()
    if not options.no_report:
        from benchmarks.search.report import report

        report(stored())


if __name__ == "__main__":
    main()
