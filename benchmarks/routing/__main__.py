"""Runs the routing solvers and PyVRP on public instances, checks each solution and records it."""

import argparse
import csv
import json
import subprocess
import sys
from pathlib import Path

from benchmarks.records import Recorder, package_version
from benchmarks.routing.runs import SUITES
from tuner.base.plugin.catalogue import family_of, find_family
from tuner.base.plugin.verification import read_claim


def best_known(instance: Path) -> dict[str, float]:
    """Reads the instance's row of best-known.csv, or else the cost in its .sol file."""
    table = instance.with_name("best-known.csv")
    if not table.exists():
        return {"cost": read_claim(instance.with_suffix(".sol"), family_of(instance)).cost}
    rows = csv.DictReader(table.read_text().splitlines())
    row = next(row for row in rows if row.pop("instance") == instance.stem)
    return {key: float(value) for key, value in row.items()}


def run_suite(name: str, solver: str, data: Path) -> None:
    """Solves the instances that have no record, in a new process whose memory is measured."""
    suite, recorder = SUITES[name], Recorder(f"routing/{name}")
    family = find_family(suite.family)
    peer = package_version("pyvrp") if solver == "pyvrp" else None
    if not (files := sorted(data.glob(suite.files))):
        raise SystemExit(f"{data} has no files {suite.files}")
    keys = {file: {"solver": solver, "instance": file.stem} for file in files}
    files = [file for file in files if not recorder.find(keys[file], peer)]
    command = [sys.executable, "-m", "benchmarks.routing.runs", name, solver, *files]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for file, line in zip(files, process.stdout, strict=True):
            found = json.loads(line)
            verdict = family.check(family.read(file, suite.options), found)
            assert verdict.feasible, (file, verdict)
            totals = {k: v for k, v in verdict.metrics.items() if k in ("vehicles", "distance")}
            figures = {"cost": verdict.cost, **totals, "best_known": best_known(file)}
            recorder.add(keys[file] | figures | found["usage"], peer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="has the folders solomon, homberger, prodhon, hfvrp"
    )
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    options = parser.parse_args()
    for name in options.suites:
        for solver in SUITES[name].entries:
            run_suite(name, solver, options.data)


if __name__ == "__main__":
    main()
