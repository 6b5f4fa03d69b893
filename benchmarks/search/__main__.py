"""Runs every method on every scenario, then prints the tables and draws the plot.

Results are kept in benchmarks/output/search.jsonl, so an interrupted run goes on where it stopped.
"""

import argparse
import functools
import json
import time
from pathlib import Path

from benchmarks.search import peers
from benchmarks.search.ours import ours
from benchmarks.search.scenarios import SCENARIOS, scenario

BUDGETS = (200, 500, 1500)
METHODS = {
    "ours": ours,
    "ours, batch 64": functools.partial(ours, batch=64),
    "irace": peers.irace,
    "SMAC3": peers.smac,
    "TPE on means": peers.tpe_on_means,
    "TPE, Wilcoxon": peers.tpe_with_wilcoxon,
    "random": peers.random_search,
    "factorial": peers.factorial,
}
RESULTS = Path("benchmarks/output/search.jsonl")


def stored() -> list[dict]:
    return (
        [json.loads(line) for line in RESULTS.read_text().splitlines()] if RESULTS.exists() else []
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", default=list(METHODS), choices=METHODS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--smac-repeats", type=int, default=2)
    parser.add_argument("--smac-runs", type=int, default=BUDGETS[-1], help="its largest budget")
    parser.add_argument("--no-report", action="store_true")
    options = parser.parse_args()
    RESULTS.parent.mkdir(exist_ok=True)
    for method in options.methods:
        for seed in range(1, 1 + (options.smac_repeats if method == "SMAC3" else options.repeats)):
            for name in SCENARIOS:
                case = {"method": method, "scenario": name, "seed": seed}
                if any(case.items() <= row.items() for row in stored()):
                    continue
                start = time.perf_counter()
                budgets = [b for b in BUDGETS if method != "SMAC3" or b <= options.smac_runs]
                winners = METHODS[method](scenario(name), budgets, seed)
                quality = {budget: scenario(name).quality(each) for budget, each in winners.items()}
                with RESULTS.open("a") as file:
                    print(json.dumps(case | {"quality": quality}), file=file)
                print(case, quality, f"{time.perf_counter() - start:.0f} s", flush=True)
    if not options.no_report:
        from benchmarks.search.report import report

        report(stored(), list(METHODS))


main()
