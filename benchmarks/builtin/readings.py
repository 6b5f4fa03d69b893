"""Runs the built-in solvers under each reading of the theses, to compare with their own tables."""

import functools
from pathlib import Path

import numpy as np

import solvers
from benchmarks.records import Record, Recorder

# Galarcio's runs lasted three minutes. These counts put n1 where its tables have it.
EVALUATIONS = {10: 3_000, 50: 100_000, 100: 5_000}
READINGS = {
    "genetic": ("genetic", {}),
    "n1": ("n1", {}),
    "chromatic": ("chromatic", {}),
    "chromatic, carry=false": ("chromatic", {"carry": False}),
    "swarm": ("swarm", {}),
    "swarm, top_speed=1": ("swarm", {"top_speed": 1}),
}


def perishables(reading: str, customers: int, evaluations: int) -> Record:
    """Returns the mean cost of two runs on each instance of that size."""
    name, params = READINGS[reading]
    solve = functools.partial(solvers.solve, f"perishables/{name}", evaluations=evaluations)
    files = sorted(Path("instances/perishables").glob(f"*/case1-n{customers}-*"))
    costs = [[solve(file, params, seed=seed).cost for seed in (2, 3)] for file in files]
    return {"costs": np.mean(costs, axis=1)}


def truckload(mend: bool) -> Record:
    """Returns the trucks and the generations on each of Win01's days."""
    runs = [
        solvers.solve("truckload/genetic", file, {"mend": mend}, evaluations=10**6).metrics
        for file in sorted(Path("instances/truckload").glob("win01-*.json"))
    ]
    return {
        metric: [round(run[metric]) for run in runs] for metric in ("trucks", "generations_run")
    }


def main() -> None:
    for customers, evaluations in EVALUATIONS.items():
        for reading in READINGS:
            key = {"reading": reading, "customers": customers, "evaluations": evaluations}
            Recorder("builtin/readings").once(key, functools.partial(perishables, **key))
    for mend in True, False:
        Recorder("builtin/generations").once({"mend": mend}, functools.partial(truckload, mend))


if __name__ == "__main__":
    main()
