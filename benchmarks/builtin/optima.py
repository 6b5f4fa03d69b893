"""Runs the inventory or the truckload heuristics beside the exact solver, which uses HiGHS."""

import argparse
import functools
from pathlib import Path

from benchmarks.builtin.recorded_runs import recorded_run
from benchmarks.records import Record

TOLERANCE = 1e-6


def check_bound(run: Record, exact: Record) -> None:
    """A cost below the proved lower bound would be a bug in one of the two solvers."""
    if run["cost"] is not None and exact["bound"] is not None:
        assert run["cost"] >= exact["bound"] - TOLERANCE, (run, exact)


def inventory() -> None:
    run = functools.partial(recorded_run, "builtin/inventory")
    for folder, seconds, exact_seconds in ("test", 1, 60), ("large", 5, 120):
        for file in sorted(Path("instances/inventory", folder).glob("*.json")):
            exact = run("inventory/exact", file, exact_seconds)
            for preset in None, "tuned":
                for seed in 1, 2, 3:
                    check_bound(run("inventory/genetic", file, seconds, seed, preset=preset), exact)


def truckload() -> None:
    for periods in 72, 48:
        run = functools.partial(recorded_run, "builtin/truckload", problem={"shift": 20 * periods})
        for file in sorted(Path("instances/truckload").glob("win01-*.json")):
            exact = run("truckload/exact", file, 25)
            for name in "greedy", "genetic", "anneal":
                check_bound(run(f"truckload/{name}", file, 5), exact)


if __name__ == "__main__":
    families = {"inventory": inventory, "truckload": truckload}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=families)
    families[parser.parse_args().family]()
