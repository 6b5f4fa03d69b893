"""Sets our search with `constraints` against Optuna's constrained samplers, at equal runs.

Our study is judged twice: by its race's winner, which took as many runs as a peer, and by its
answer after the final test.
"""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import optuna

from benchmarks.common import in_new_processes
from benchmarks.records import Record, Recorder, package_version
from benchmarks.search.mips import SCENARIOS, TEST, TRAIN, Constrained
from benchmarks.search.scenario import Params
from tests.simulated_pool import simulate_on
from tuner.designs.registry import read_study

BUDGET = 100
# A peer's method is its sampler and the runs of a trial. With several, a trial's constraint is
# their worst or their mean, which is how a user would guard against luck.
PEERS = {"tpe": ("tpe", 1), "tpe 5": ("tpe", 5), "gp": ("gp", 1), "gp 5": ("gp", 5)}


def ours(case: Constrained, seed: int, settings: Mapping[str, Any] | None = None) -> Record:
    keys = {"command": "true {params}", "parameters": case.parameters, "seed": seed}
    keys |= {"instances": {"train": TRAIN, "test": TEST}, "budget": {"runs": BUDGET}}
    keys |= {"objective": case.objective, "constraints": [case.constraint], "aggregate": "total"}
    study, ids = read_study(keys), [*TRAIN, *TEST]
    study = replace(study, settings=study.settings.varied(settings or {}))
    found = simulate_on(1, study, lambda p, at, s: (case.solve(p, ids[at], s), 1)).conclusions
    answer = {f"tested_{k}": value for k, value in case.judged(found.best.params).items()}
    claimed = all(each.keeps for each in found.holdings)
    return case.judged(found.challenger.params) | answer | {"claimed": claimed}


def peer(case: Constrained, method: str, seed: int) -> Record:
    """Returns the figures of the best feasible trial, or of the defaults if there is none."""
    kind, runs = PEERS[method]

    def objective(trial: optuna.Trial) -> float:
        params = {name: _suggest(trial, name, keys) for name, keys in case.parameters.items()}
        tasks = range(trial.number * runs, (trial.number + 1) * runs)
        found = [
            case.solve(params, TRAIN[(seed + at) % len(TRAIN)], 1000 * seed + at) for at in tasks
        ]
        values = [each[case.metric] for each in found]
        trial.set_constraint(
            "limit", (sum(values) / runs if case.is_on_mean else max(values)) - case.limit
        )
        return sum(each[case.objective] for each in found) / runs

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = {"tpe": optuna.samplers.TPESampler, "gp": optuna.samplers.GPSampler}[kind](seed=seed)
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial(case.defaults)
    study.optimize(objective, n_trials=BUDGET // runs)
    is_feasible = any(each.constraints["limit"] <= 0 for each in study.trials)
    best: Params = study.best_params if is_feasible else case.defaults
    return case.judged(best)


def _suggest(trial: optuna.Trial, name: str, keys: dict[str, Any]) -> Any:
    if "choice" in keys:
        return trial.suggest_categorical(name, keys["choice"])
    if "int" in keys:
        return trial.suggest_int(name, *keys["int"], log=keys["log"])
    return trial.suggest_float(name, *keys["float"], log=keys["log"])


def measure(name: str, method: str, seed: int) -> None:
    recorder, case = Recorder(f"constraints/{name}"), SCENARIOS[name]
    key = {"method": method, "seed": seed}
    if method == "ours":
        recorder.once(key, lambda: ours(case, seed))
    else:
        recorder.once(key, lambda: peer(case, method, seed), package_version("optuna"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="*", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--methods", nargs="*", default=["ours", *PEERS])
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    seeds = range(1, options.repeats + 1)
    cases = [(n, m, seed) for seed in seeds for n in options.scenarios for m in options.methods]
    in_new_processes(measure, cases, options.processes)


if __name__ == "__main__":
    main()
