"""Compares each thesis' manual design with our search on the same factors.

The real loop runs the real solvers on one simulated worker. Their runs last milliseconds and end by
the clock, so the machine must be otherwise idle. For the long studies, add `--shares 10`.
"""

import argparse
import gc
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.records import Record, Recorder
from tests.simulated_pool import simulate_on
from tuner.base.plugin import Limits, Result
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import read_yaml
from tuner.designs.registry import read_study
from tuner.study.bundled import bundled_studies

TEST_RUNS = 4  # of a winner, on each instance


class Case(NamedTuple):
    replicates: int  # as in the thesis
    seconds: float  # of one of the design's runs, at most
    files: str  # in the family's train and test folders
    timed: bool  # whether the thesis let runs end by themselves, and weighed their time


CASES = {
    "n2-factorial": Case(1, 0.1, "case2-n50-*", timed=False),
    "inventory-factorial": Case(3, 10, "d?-c?-*", timed=True),
    "location-factorial": Case(1, 10, "*", timed=True),
}


def solve(solver: str, problem: object, params: dict, seconds: float, seed: int) -> Result:
    gc.disable()  # a collection of the search's objects can take longer than a run
    try:
        return find_solver(solver).solve(problem, params, Limits(seconds=seconds), seed)
    finally:
        gc.enable()


def winner_of(keys: dict, limits: dict[str, float]) -> dict:
    """Runs a study, and returns its winner, its solver time and its number of runs.

    `limits` has the seconds for each instance. A manual design has no final test, so ours is left
    out too.
    """
    study, family = read_study(keys), find_solver(keys["solver"]).family
    files = [Path(each.path) for each in study.train]
    problems = list(map(family.read, files))

    def run(params: dict, at: int, seed: int) -> tuple[float | None, float]:
        if at >= len(files):  # the final test, which takes no part in the choice
            return 1, 0
        result = solve(keys["solver"], problems[at], params, limits[files[at].name], seed)
        return result.cost, result.seconds

    found = simulate_on(1, study, run).conclusions
    seconds = [run.outcome.seconds for run in found.finished if run.phase.name != "test"]
    return {"params": found.challenger.params, "spent": sum(seconds), "runs": len(seconds)}


def measured(solver: str, problem: object, params: dict, seconds: float, seed: int) -> list[float]:
    """Returns the mean cost and the mean seconds of TEST_RUNS runs."""
    runs = [solve(solver, problem, params, seconds, 1000 * seed + n) for n in range(TEST_RUNS)]
    assert all(run.feasible for run in runs), "a winner found no plan"
    return np.mean([(run.cost, run.seconds) for run in runs], axis=0).tolist()


def contest(name: str, share: float, seed: int) -> None:
    """Records the design's winner, and our winner's gain over it with a share of its time."""
    recorder = Recorder(f"manual_designs/{name}")
    case, study = CASES[name], read_study(name)
    design = dict(read_yaml(bundled_studies()[name]).data)
    solver, factors = design["solver"], [p.name for p in study.space.free]
    family = find_solver(solver).family
    folder = Path("instances", family.name).absolute()
    train, test = (sorted((folder / part).glob(case.files)) for part in ("train", "test"))

    def manual() -> Record:
        keys = {"instances": [each.path for each in study.train], "replicates": case.replicates}
        limits = {file.name: case.seconds for file in train}
        found = winner_of(design | keys | {"run": {"seconds": case.seconds}, "seed": seed}, limits)
        if case.timed:
            for file in train:
                problem = family.read(file)
                _, limits[file.name] = measured(
                    solver, problem, found["params"], case.seconds, seed
                )
        return found | {"limits": limits}

    theirs = recorder.once({"method": "manual", "seed": seed}, manual)

    def side_by_side(problem: object, params: dict) -> list[float]:
        """Runs both winners one straight after the other, since the machine's speed drifts."""
        cost, seconds = measured(solver, problem, theirs["params"], case.seconds, seed)
        limit = seconds if case.timed else case.seconds
        return [*measured(solver, problem, params, limit, seed), cost, seconds]

    def search() -> Record:
        keys = {
            "solver": solver,
            "instances": {"train": list(map(str, train)), "test": list(map(str, test))},
            "preset": "thesis",
            "only": factors,
            "run": {"seconds": float(np.mean(list(theirs["limits"].values())))},
            "budget": {"solver_time": share * theirs["spent"]},
            "seed": seed,
        }
        found = winner_of(keys, theirs["limits"])
        tests = [side_by_side(family.read(file), found["params"]) for file in test]
        costs, times, their_costs, their_times = np.transpose(tests)
        gain = 100 * np.mean(1 - costs / their_costs)
        return found | {"gain": gain, "relative_time": times.sum() / their_times.sum()}

    recorder.once({"method": "ours", "share": share, "seed": seed}, search)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shares", type=float, nargs="+", default=[0.5, 1])
    parser.add_argument("--designs", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.repeats)
    for name in options.designs:
        for share in options.shares:
            for seed in seeds:
                contest(name, share, seed)


if __name__ == "__main__":
    main()
