"""Runs our search and its peers on the scenarios, and records the quality of each winner."""

import argparse
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder, package_version
from benchmarks.search import peers
from benchmarks.search.ours import ours
from benchmarks.search.scenario import Scenario
from benchmarks.search.scenarios import GROUPS, REAL, SCENARIOS, SMOOTH, scenario

Tuner = Callable[[Scenario, Sequence[int], int], Record]


class Method(NamedTuple):
    run: Tuner
    scenarios: Collection[str]
    peer: Callable[[], str | None] = lambda: None  # returns a peer's name and version


def judged(peer: Callable[..., peers.Winners], times: int = 1) -> Tuner:
    """Returns a method that gives a peer `times` each budget, and judges its winners.

    The quality is None where the peer refused the budget.
    """

    def run(case: Scenario, budgets: Sequence[int], seed: int) -> Record:
        winners = peer(case, [times * budget for budget in budgets], seed)
        quality = {runs // times: case.quality(winner) for runs, winner in winners.items()}
        return {"quality": dict.fromkeys(budgets) | quality}

    return run


METHODS = {
    "ours": Method(ours, SCENARIOS),
    "irace": Method(judged(peers.irace), SCENARIOS, peers.irace_version),
    "irace-triple": Method(judged(peers.irace, times=3), REAL, peers.irace_version),
    "tpe": Method(judged(peers.tpe_with_wilcoxon), SCENARIOS, lambda: package_version("optuna")),
    "smac": Method(judged(peers.smac), ["minisat"], lambda: package_version("smac")),
    "random": Method(judged(peers.random_search), SMOOTH, lambda: package_version("optuna")),
    "factorial": Method(judged(peers.factorial), SMOOTH),
}


def measure(method: str, name: str, seed: int) -> None:
    def run() -> Record:
        case = scenario(name)
        return METHODS[method].run(case, case.budgets, seed)

    group = next(group for group, names in GROUPS.items() if name in names)
    key = {"method": method, "seed": seed}
    Recorder(f"search/{group}/{name}").once(key, run, METHODS[method].peer())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", default=list(METHODS), choices=METHODS)
    parser.add_argument("--scenarios", nargs="*", default=list(SCENARIOS), choices=SCENARIOS)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for name in options.scenarios:
        methods = [method for method in options.methods if name in METHODS[method].scenarios]
        cases = [(method, name, seed + 1) for seed in range(options.repeats) for method in methods]
        in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
