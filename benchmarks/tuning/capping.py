"""Compares tuning for cost with and without capping, at equal solver time.

Our real loop runs on one simulated worker. Every whole run counts as the same time, so no result
depends on the machine's speed.
"""

import argparse
import functools

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.search import metaheuristics
from benchmarks.search.scenario import Params, Scenario, Trace
from benchmarks.search.scenarios import scenario
from tests.simulated_pool import simulate_on

WHOLE_RUNS, RUN_SECONDS = 500, 100  # the budget is the time of so many runs that are not capped
SCENARIOS = ("pyvrp", "evolution", "chromatic", "annealing")
METHODS = {"ours": True, "uncapped": False}  # whether it caps


@functools.cache
def case_of(name: str) -> Scenario:
    return metaheuristics.annealing(0) if name == "annealing" else scenario(name)


def ours(name: str, seed: int, capping: bool) -> Record:
    """Runs our study, and judges the winner before its test."""
    case = case_of(name)

    def solver(params: Params, at: int, seed: int) -> tuple[float | Trace | None, float]:
        if at not in case.train:  # the winner is judged on unseen instances, not by our final test
            return 1, 1
        return case.progress(params, at, seed), RUN_SECONDS

    study = case.study(budget={"solver_time": WHOLE_RUNS * RUN_SECONDS}, seed=seed, capping=capping)
    found = simulate_on(1, study, solver).conclusions
    record = {"quality": case.quality(found.challenger.params)}
    record["runs"] = sum(run.phase.name != "test" for run in found.finished)
    if found.savings:
        record["saved"] = found.savings.saved
    return record


def measure(method: str, name: str, seed: int) -> None:
    key = {"method": method, "seed": seed}
    Recorder(f"capping/cost/{name}").once(key, lambda: ours(name, seed, METHODS[method]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="*", default=SCENARIOS, choices=SCENARIOS)
    parser.add_argument("--methods", nargs="*", default=list(METHODS), choices=METHODS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for name in options.scenarios:
        seeds = range(1, options.repeats + 1)
        cases = [(method, name, seed) for seed in seeds for method in options.methods]
        in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
