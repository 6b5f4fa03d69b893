"""Switches off one mechanism of the search at a time, in scenarios where it should matter.

Each seed has its own variant of a closed form, and none of those was used to choose a constant.
"""

import argparse
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.search.scenario import Params, Scenario
from benchmarks.search.scenarios import scenario
from benchmarks.tuning.timeouts import DEFAULT_SECONDS, in_seconds
from tests.simulated_pool import simulate_on
from tuner.study.study import Study
from tuner.tuning.settings import Settings, TimeCapSettings

FIRST_VARIANT = 100
Setup = tuple[Study, Callable[[Params, int, int], tuple[float | None, float]]]


def in_runs(runs: int) -> Callable[[Scenario, int], Setup]:
    def setup(case: Scenario, seed: int) -> Setup:
        budget = {"runs": runs, "test_runs": 0}
        study = case.study(budget=budget, aggregate=case.aggregate, seed=seed)
        return study, lambda *run: (case.cost(*run), 1)

    return setup


def in_time(case: Scenario, seed: int) -> Setup:
    """Tunes for time, in that of 600 runs of the defaults. No timeout cuts a slow run short."""
    keys = {"objective": "seconds", "run": {"timeout": 100 * DEFAULT_SECONDS, "penalty": 1}}
    budget, timed = {"solver_time": 600 * DEFAULT_SECONDS, "test_runs": 0}, in_seconds(case)
    return case.study(**keys, budget=budget, seed=seed), lambda *run: (1, timed.cost(*run))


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


@dataclass(frozen=True)
class Control:
    """Where a mechanism is tried, and the settings that switch it off."""

    scenario: str  # or several, with spaces between them, which the seeds take in turn
    setup: Callable[[Scenario, int], Setup]
    off: dict[str, Any]
    repeats: int


NEVER_WARY = {"time_caps.wary_share": TimeCapSettings.generous_share, "time_caps.wary_reach": 1}
NO_TRUST = {"surrogate.harm_of_change": 0, "surrogate.bowl": 1e-3}
QUICK_SOLVERS = "minisat cadical evolution highs cryptominisat cma_es"
CONTROLS = {
    "thrift": Control("valley", uneven, {"acquisition.thrift": 0}, 250),
    "defaults": Control("well_set", in_runs(50), NO_TRUST, 150),
    "defaults-cadical": Control("cadical", in_runs(50), NO_TRUST, 40),
    "small": Control("well_set", in_runs(50), {"small_budget.runs": 1}, 150),
    "small-cadical": Control("cadical", in_runs(50), {"small_budget.runs": 1}, 40),
    "small-real": Control(QUICK_SOLVERS, in_runs(30), {"small_budget.runs": 1}, 150),
    "heavy": Control("mixed", in_runs(160), {"rotation.heavy_share": 0}, 100),
    "generous": Control("rarely_slow", in_time, {"time_caps.generous_share": 0}, 30),
    "wary": Control("rarely_slow", in_time, NEVER_WARY, 30),
}


def measure(mechanism: str, is_on: bool, seed: int) -> None:
    def run() -> Record:
        control = CONTROLS[mechanism]
        names = control.scenario.split()
        case = scenario(names[seed % len(names)], FIRST_VARIANT + seed)
        study, solver = control.setup(case, seed)
        study = replace(study, settings=Settings().varied({} if is_on else control.off))
        found = simulate_on(1, study, solver).conclusions
        return {"quality": case.roughly_judged(found.best.params), "runs": len(found.finished)}

    Recorder("tuning/controls").once({"mechanism": mechanism, "on": is_on, "seed": seed}, run)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mechanisms", nargs="*", default=list(CONTROLS), choices=CONTROLS)
    parser.add_argument("--repeats", type=int, help="in place of each control's own number")
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    cases = [
        (name, is_on, seed + 1)
        for name in options.mechanisms
        for seed in range(options.repeats or CONTROLS[name].repeats)
        for is_on in (True, False)
    ]
    in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
