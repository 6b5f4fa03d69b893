"""Measures what short runs, small instances and an earlier study buy, and what a false one costs.

Each method is one study of ours or of a peer. Its budget is in full runs, and its winner is judged
at full length on unseen instances.
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import filelock

from benchmarks.common import in_new_processes
from benchmarks.records import OUTPUT, Record, Recorder, package_version
from benchmarks.search import multi_fidelity_peers
from benchmarks.search.lengths import LARGE, SHORTENABLE, SMALL, Run, Shortenable, shortenable
from benchmarks.search.scenario import TEST, Params
from tests.simulated_pool import simulate_on
from tuner.ledger.home import Home
from tuner.operations.read import open_study
from tuner.report.conclusions import Conclusions
from tuner.space.space import Space

EARLIER_BUDGET = {"runs": 300, "test_runs": 0}
MOVE = 0.3  # of its range: how far a change to the solver moves a parameter's best value
PEERS = {"dehb": multi_fidelity_peers.dehb, "smac": multi_fidelity_peers.smac}
# Each suite's solvers, and its methods with their budgets.
SUITES: dict[str, tuple[list[str], dict[str, tuple[int, ...]]]] = {
    "short": (list(SHORTENABLE), {"full": (25, 50, 100, 200), "short": (25, 50, 100, 200)}),
    "small": (list(LARGE), {"full": (25, 50), "small": (25, 50)}),
    "capped": (["cma_es", "l_shade", "genetic"], {"capped": (50, 200)}),
    "earlier": (
        ["cma_es", "l_shade", "annealing", "genetic", "swarm", "de", "sga"],
        {"full": (150,), "earlier": (50,), "earlier best": (50,)},
    ),
    "misleading": (
        ["cma_es", "l_shade", "annealing", "swarm"],
        {"reversed short": (100,), "reversed earlier": (100,)},
    ),
    "dehb": (list(SHORTENABLE), {"dehb": (50, 200)}),
    "smac": (["l_shade", "swarm"], {"smac": (50,)}),
}


def moved(space: Space, params: Params) -> Params:
    """Returns the configuration with its first two numbers raised, within their ranges."""
    point = space.encode(params)
    for axis in [at for at, each in enumerate(space.free) if each.numeric][:2]:
        point[axis] = min(point[axis] + MOVE, 1)
    return space.decode(point) or params


def reversed_if(is_reversed: Callable[[int], bool], run: Run) -> Run:
    """Returns the solver with the order of its costs turned round, at some lengths."""

    def turned(params: Params, instance: int, seed: int, evaluations: int) -> float | None:
        cost = run(params, instance, seed, evaluations)
        return 1 / cost if cost and is_reversed(evaluations) else cost

    return turned


def study_of(
    case: Shortenable, run: Run, home: Home, keys: dict[str, Any], change: Callable = lambda s: s
) -> Conclusions:
    """Runs one study on one simulated worker. A run takes the CPU time that it really took."""
    instances = {"train": case.real.train, "test": TEST} | keys.pop("instances", {})
    ids = [each for own in instances.values() for each in own]

    def solver(params: Params, index: int, seed: int, evaluations: int) -> tuple[Any, float]:
        if "capping" in keys:
            return case.real.progress(params, ids[index], seed), evaluations
        if "small" not in instances:
            return run(params, ids[index], seed, evaluations), evaluations
        run(params, ids[index], seed, 1)  # so that making the instance takes none of the time
        start = time.process_time()
        cost = run(params, ids[index], seed, evaluations)
        return cost, 1000 * (time.process_time() - start)

    base = {"command": "true {evaluations} {params}", "parameters": case.real.parameters}
    base |= {"instances": instances, "run": {"evaluations": case.evaluations}, "repeatable": True}
    study = change(open_study(base | keys, home))
    return simulate_on(1, study, solver, folder=home.folder(study.name)).conclusions


def earlier_study(name: str, seed: int, is_reversed: bool) -> Path:
    """Returns a home with a study of the solver as it was before a change. It is run only once."""
    case, folder = shortenable(name), OUTPUT / "earlier" / f"{name}-{seed}-{is_reversed}"
    space = case.real.study().space

    def before(params: Params, *task: int) -> float | None:
        return case.run(moved(space, params), *task)

    run = reversed_if(lambda evaluations: True, case.run) if is_reversed else before
    keys = {"name": "earlier", "seed": 1000 + seed}
    folder.parent.mkdir(exist_ok=True)
    with filelock.FileLock(f"{folder}.lock"):
        if not (done := folder / "done").exists():
            study_of(case, run, Home.at(folder), keys | {"budget": EARLIER_BUDGET})
            done.touch()
    return folder


def ours(
    name: str, method: str, budget: int, seed: int, settings: Mapping[str, Any] | None = None
) -> Record:
    """Returns the quality of our winner. Like the peers, the study has no final test."""
    case, keys = shortenable(name), {"seed": seed, "budget": {"runs": budget, "test_runs": 0}}
    run = case.run

    def change(study: Any) -> Any:
        study = replace(study, settings=study.settings.varied(settings or {}))
        return replace(study, earlier_runs=()) if method == "earlier best" else study

    if "short" in method:
        keys["short_runs"] = True
        if "reversed" in method:
            run = reversed_if(lambda evaluations: evaluations < case.evaluations, run)
    if method == "capped":  # a run's seconds are its evaluations
        keys["budget"] = {"solver_time": budget * case.evaluations, "test_runs": 0}
        keys |= {"capping": True, "progress_pattern": r"(?P<step>\d+) (?P<cost>\S+)"}
    if "small" in method:
        keys["instances"] = {"small": SMALL}
    with tempfile.TemporaryDirectory() as folder:
        if "earlier" in method:
            shutil.copytree(
                earlier_study(name, seed, "reversed" in method), folder, dirs_exist_ok=True
            )
            keys["warm_start"] = "earlier"
        found = study_of(case, run, Home.at(folder), keys, change)
    cheap = sum(each.task.length for each in found.finished if each.is_cheap)
    moves = [each.parameter for each in found.moves]
    quality = case.real.roughly_judged(found.best.params)
    return {"quality": quality, "cheap": cheap / budget, "moves": moves}


def measure(name: str, method: str, budget: int, seed: int) -> None:
    part = next((f"{each}/" for each in ("earlier", "capped") if each in method), "")
    recorder, key = (
        Recorder(f"cheap/{part}{name}"),
        {"method": method, "budget": budget, "seed": seed},
    )
    if method not in PEERS:
        recorder.once(key, lambda: ours(name, method, budget, seed))
        return
    case = shortenable(name)

    def theirs() -> Record:
        return {"quality": case.real.roughly_judged(PEERS[method](case, budget, seed))}

    recorder.once(key, theirs, package_version(method))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="*", choices=SUITES, default=list(SUITES))
    parser.add_argument("--solvers", nargs="*")
    parser.add_argument("--methods", nargs="*")
    parser.add_argument("--budgets", nargs="*", type=int)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    for names, methods in (SUITES[suite] for suite in options.suites):
        for name in (each for each in names if each in (options.solvers or names)):
            cases = [
                (name, method, budget, seed + 1)
                for seed in range(options.repeats)
                for method, budgets in methods.items()
                for budget in budgets
                if method in (options.methods or methods) and budget in (options.budgets or budgets)
            ]
            in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
