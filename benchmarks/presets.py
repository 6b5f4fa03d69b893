"""Runs each solver's tuning study, writes the presets, and prints the table of gains.

The studies are kept in benchmarks/output, so it goes on where it stopped.
"""

import json
from pathlib import Path

import tuner
from tuner.base.plugin.catalogue import solver_names
from tuner.designs.registry import read_study

HOME = Path("benchmarks/output/presets")
PRESETS = Path("tuner_solvers/presets.json")

presets = {}
for solver in (name for name in solver_names() if not name.endswith("/exact")):
    study = "tune-" + solver.replace("/", "-").replace("_", "-")
    result = tuner.run(study, home=HOME, progress=False)
    presets[solver], test = result.best.params, result.test
    gain = f"{test.mean:.2f} | {test.low:.2f} to {test.high:.2f}" if test else "none | "
    print(f"| `{solver}` | {read_study(study).run.seconds:g} s | {gain} |", flush=True)
PRESETS.write_text(json.dumps(presets, indent=2) + "\n")
