"""Runs what has no record in benchmarks/output yet, and prints the tables."""

import argparse
import subprocess
import sys
from pathlib import Path

from benchmarks.routing.report import report
from benchmarks.routing.runs import SUITES, run_suite

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path, help="with the folders solomon, homberger, prodhon, hfvrp")
parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
parser.add_argument("--solver", help="only run this one, and print nothing")
options = parser.parse_args()

for name in options.suites:
    if options.solver:
        run_suite(name, options.solver, options.data)
        continue
    for solver in SUITES[name].entries:  # each in a process of its own, to measure its memory
        arguments = [options.data, "--suites", name, "--solver", solver]
        subprocess.run([sys.executable, "-m", __package__, *arguments], check=True)
    report(name, options.data)
