"""Tunes for run time with budgets of 5, 20 and 100 timeouts, beside irace with its own capping.

Our real loop runs on one simulated worker. A time is the solver's own count of work, scaled so that
the defaults take a tenth of the timeout. So no result depends on the machine's speed.
"""

import argparse
import functools
import statistics
from dataclasses import replace

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder
from benchmarks.search import peers
from benchmarks.search.scenario import Params, Scenario
from benchmarks.search.scenarios import RUN_TIMES, scenario
from tests.simulated_pool import simulate_on

DEFAULT_SECONDS, TIMEOUT = 10, 100
BUDGETS = (5, 20, 100)  # in timeouts
SCENARIOS = (*RUN_TIMES, "minisat", "cp_sat", "cryptominisat")


def in_seconds(case: Scenario) -> Scenario:
    """Returns the scenario with its costs scaled, so that the defaults take DEFAULT_SECONDS."""
    defaults = case.study().defaults
    unit = statistics.fmean(case.cost(defaults, at, seed) for at in case.train for seed in (1, 2))
    return replace(case, cost=lambda *run: DEFAULT_SECONDS * case.cost(*run) / unit)


def ours(
    case: Scenario, timeouts: int, seed: int, share: float = 1, capping: bool = True
) -> Record:
    """Runs our study with a share of the solver time, and judges the winner before its test."""
    budget = {"solver_time": share * timeouts * TIMEOUT, "test_runs": 0}
    keys = {"objective": "seconds", "run": {"timeout": TIMEOUT, "penalty": 1}, "capping": capping}
    study = case.study(**keys, budget=budget, seed=seed)

    def solver(params: Params, at: int, seed: int) -> tuple[float, float | None]:
        return 1, case.cost(params, at, seed)

    found = simulate_on(1, study, solver).conclusions
    seconds = [run.outcome.seconds for run in found.finished]
    return {
        "quality": case.roughly_judged(found.challenger.params),
        "runs": len(seconds),
        "seconds": sum(seconds),
        "longest": max(seconds),
    }


def irace(case: Scenario, timeouts: int, seed: int) -> Record:
    """Runs irace with its capping. The quality is None if it refused the budget."""
    runs = []

    def counted(*run: object) -> float | None:
        runs.append(run)
        return case.cost(*run)

    budget = timeouts * TIMEOUT
    winner = peers.irace(replace(case, cost=counted), [budget], seed, bound=TIMEOUT).get(budget)
    return {"quality": None if winner is None else case.roughly_judged(winner), "runs": len(runs)}


METHODS = {
    "ours": ours,
    "half": functools.partial(ours, share=1 / 2),
    "uncapped": functools.partial(ours, capping=False),
    "irace": irace,
}


def measure(method: str, name: str, timeouts: int, seed: int) -> None:
    def run() -> Record:
        return METHODS[method](in_seconds(scenario(name)), timeouts, seed)

    peer = peers.irace_version() if method == "irace" else None
    key = {"method": method, "timeouts": timeouts, "seed": seed}
    Recorder(f"timeouts/{name}").once(key, run, peer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="*", default=SCENARIOS, choices=SCENARIOS)
    parser.add_argument("--methods", nargs="*", default=list(METHODS), choices=METHODS)
    parser.add_argument("--timeouts", nargs="*", default=BUDGETS, type=int)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for name in options.scenarios:
        cases = [
            (method, name, timeouts, seed + 1)
            for timeouts in options.timeouts
            for seed in range(options.repeats)
            for method in options.methods
        ]
        in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
