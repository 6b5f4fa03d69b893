"""Runs a built-in solver for a fixed time, unless that run has been recorded."""

from pathlib import Path
from typing import Any

import solvers
from benchmarks.records import Record, Recorder

KEPT_METRICS = ("bound", "trucks")


def recorded_run(
    results: str, solver: str, file: Path, seconds: float, seed: int = 1, **options: Any
) -> Record:
    """Returns the run's record in the file `results`. The options go to `solvers.solve`."""

    def measure() -> Record:
        run = solvers.solve(solver, file, seconds=seconds, seed=seed, **options)
        return {"cost": run.cost} | {k: v for k, v in run.metrics.items() if k in KEPT_METRICS}

    key = {"solver": solver, "instance": file.stem, "seconds": seconds, "seed": seed} | options
    return Recorder(results).once(key, measure)
