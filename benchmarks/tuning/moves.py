"""Counts how often a result says that a best value moves with a run's length, rightly or not."""

import argparse
import functools
import tempfile

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.search.lengths import Shortenable
from benchmarks.search.scenario import Params
from benchmarks.search.scenarios import scenario
from benchmarks.tuning.cheap_evidence import study_of
from tuner.ledger.home import Home

EVALUATIONS, RUNS = 1600, 100
# Each scenario, and the parameter that is moved. The last two have skewed noise.
CASES = (("valley", None), ("valley", "x0"), ("cliff", None), ("risky", None))
MOVE = 0.4  # of its range, between the shortest runs and the full ones


def named(name: str, moved: str | None, seed: int) -> Record:
    case = scenario(name, seed)

    def run(params: Params, instance: int, seed: int, evaluations: int) -> float | None:
        if moved:
            shift = {EVALUATIONS: 0, EVALUATIONS // 4: MOVE / 2}.get(evaluations, MOVE)
            params = params | {moved: params[moved] + shift}
        return case.cost(params, instance, seed + evaluations)

    keys = {"seed": seed, "short_runs": True, "budget": {"runs": RUNS, "test_runs": 0}}
    with tempfile.TemporaryDirectory() as folder:
        found = study_of(Shortenable(case, EVALUATIONS, run), run, Home.at(folder), keys)
    return {"named": [each.parameter for each in found.moves]}


def measure(name: str, moved: str | None, seed: int) -> None:
    key = {"scenario": name, "moved": moved, "seed": seed}
    Recorder("tuning/moves").once(key, functools.partial(named, name, moved, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=30)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    cases = [(*case, seed + 1) for case in CASES for seed in range(options.repeats)]
    in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
