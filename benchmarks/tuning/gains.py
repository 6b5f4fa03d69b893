"""Compares the gains that a study estimates, and its advice on budget, with the truth."""

import functools
import os
import tempfile
from dataclasses import replace

import numpy as np

from benchmarks.records import Record, Recorder
from benchmarks.search.scenario import OF_DEFAULTS
from benchmarks.search.scenarios import scenario
from tests.helpers import simulate, store
from tuner.designs.registry import conclusions_of
from tuner.designs.tune.outlook import outlook

NAMES = ("valley", "conditional", "categorical", "cliff", "seeded", "good_defaults", "risky")
RUNS, SEEDS = 250, (1, 2, 3)


def measure(name: str, seed: int) -> Record:
    """Runs a study, judges its trials' gains, and then goes on to twice the runs.

    "added" is how much the further runs added to the winner's true gain.
    """
    case = scenario(name)
    study = case.study(budget={"runs": RUNS}, seed=seed, aggregate=case.aggregate, batch=8)
    study = replace(study, name=f"{name}-{seed}")

    def true_gain(params: dict) -> float:
        own, usual = (
            case.quality(c) + 100 * (case.unit != OF_DEFAULTS) for c in (params, study.defaults)
        )
        return 100 * (1 - own / usual)

    history = simulate(study, case.cost_by_index)
    found = conclusions_of(store(study, history))
    rows = [
        (true_gain(found.trials[t].params), g.mean, g.low, g.high)
        for t, g in found.trial_gains.by_trial.items()
    ]
    true, mean, low, high = np.array(rows).T
    advice = outlook(found)
    longer = replace(study, budget=replace(study.budget, runs=2 * RUNS))
    later = simulate(longer, case.cost_by_index, history=history).findings.best
    return {
        "error": np.median(abs(mean - true)),
        "spread": true.std(),
        "covered": 100 * np.mean((low <= true) & (true <= high)),
        "more_may_help": bool(advice and advice.more_may_help),
        "added": true_gain(later) - true_gain(found.best.params),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as os.environ["TUNER_HOME"]:
        for name in NAMES:
            for seed in SEEDS:
                key = {"scenario": name, "seed": seed}
                Recorder("tuning/gains").once(key, functools.partial(measure, name, seed))


if __name__ == "__main__":
    main()
