"""Switches off one mechanism of the search at a time, on closed forms where it should matter.

Each seed has its own variant of a closed form, and none of those was used to choose a constant.
"""

import argparse
import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.search.scenario import Params, Scenario
from benchmarks.search.scenarios import scenario
from benchmarks.tuning.timeouts import TIMEOUT, in_seconds
from tests.simulated_pool import simulate_on
from tuner.study.study import Study
from tuner.tuning.settings import Settings

FIRST_VARIANT = 100
Setup = tuple[Study, Callable[[Params, int, int], tuple[float | None, float]]]


def in_runs(runs: int) -> Callable[[Scenario, int], Setup]:
    def setup(case: Scenario, seed: int) -> Setup:
        study = case.study(budget={"runs": runs, "test_runs": 0}, aggregate="total", seed=seed)
        return study, lambda *run: (case.cost(*run), 1)

    return setup


def in_timeouts(timeouts: int) -> Callable[[Scenario, int], Setup]:
    def setup(case: Scenario, seed: int) -> Setup:
        keys = {"objective": "seconds", "run": {"timeout": TIMEOUT, "penalty": 1}, "seed": seed}
        study = case.study(**keys, budget={"solver_time": timeouts * TIMEOUT, "test_runs": 0})
        timed = in_seconds(case)
        return study, lambda *run: (1, timed.cost(*run))

    return setup


def uneven(case: Scenario, seed: int) -> Setup:
    """The time of 100 runs of the defaults. Two random parameters each change a run's 20-fold."""
    study, rng = (
        case.study(budget={"solver_time": 6000, "test_runs": 0}, seed=seed),
        random.Random(seed),
    )
    slopes = {axis: rng.choice((-3, 3)) for axis in rng.sample(range(len(study.space.free)), 2)}

    def seconds(params: Params) -> float:
        point = study.space.encode(params)
        return 60 * math.exp(sum(slope * (point[axis] - 0.5) for axis, slope in slopes.items()))

    return study, lambda params, *task: (case.cost(params, *task), seconds(params))


# For each mechanism: its scenario, its study, and the settings that switch it off.
CONTROLS: dict[str, tuple[str, Callable[[Scenario, int], Setup], dict[str, Any]]] = {
    "thrift": ("valley", uneven, {"acquisition.thrift": 0}),
    "defaults": ("ridge", in_timeouts(5), {"surrogate.harm_of_change": 0, "surrogate.bowl": 1e-3}),
    "small": ("ridge", in_timeouts(5), {"small_budget.runs": 1}),
    "heavy": ("mixed", in_runs(300), {"rotation.heavy_share": 0}),
    "generous": ("rarely_slow", in_timeouts(40), {"time_caps.generous_share": 0}),
}


def measure(mechanism: str, is_on: bool, seed: int) -> None:
    def run() -> Record:
        name, setup, off = CONTROLS[mechanism]
        case = scenario(name, FIRST_VARIANT + seed)
        study, solver = setup(case, seed)
        study = replace(study, settings=Settings().varied({} if is_on else off))
        found = simulate_on(1, study, solver).conclusions
        return {"quality": case.quality(found.best.params), "runs": len(found.finished)}

    Recorder("tuning/controls").once({"mechanism": mechanism, "on": is_on, "seed": seed}, run)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mechanisms", nargs="*", default=list(CONTROLS), choices=CONTROLS)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    seeds = range(1, options.repeats + 1)
    cases = [
        (name, on, seed) for name in options.mechanisms for seed in seeds for on in (True, False)
    ]
    in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
