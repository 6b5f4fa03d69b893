"""Compares the gains that a study estimates, and its advice on budget, with the truth."""

import functools
import os
import tempfile
from dataclasses import astuple, replace

import numpy as np

from benchmarks.records import Record, Recorder
from benchmarks.search.scenario import OF_DEFAULTS
from benchmarks.search.scenarios import scenario
from tests.helpers import simulate, store
from tuner.designs.registry import conclusions_of
from tuner.designs.tune.outlook import outlook
from tuner.report.conclusions import Conclusions

NAMES = ("valley", "conditional", "categorical", "cliff", "seeded", "good_defaults", "risky")
RUNS, SEEDS = 250, range(11, 21)
EARLY = (40, 100, 160)  # the runs after which the intervals are judged too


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

    def judged(found: Conclusions) -> np.ndarray:
        gains = found.trial_gains.by_trial.items()
        return np.array([(true_gain(found.trials[t].params), *astuple(g)) for t, g in gains]).T

    def covered(found: Conclusions) -> float | None:
        """Returns the percentage of the intervals that hold the truth, or None if none is shown."""
        if not found.trial_gains.has_intervals:
            return None
        true, _, low, high = judged(found)
        return 100 * np.mean((low <= true) & (true <= high))

    true, mean, _, _ = judged(found)
    paused = (store(replace(study, name=f"{study.name}-{n}"), history, n) for n in EARLY)
    early = {
        f"covered_at_{n}": covered(conclusions_of(at)) for n, at in zip(EARLY, paused, strict=True)
    }
    advice = outlook(found)
    longer = replace(study, budget=replace(study.budget, runs=2 * RUNS))
    later = simulate(longer, case.cost_by_index, history=history).findings.best
    return {
        "error": np.median(abs(mean - true)),
        "spread": true.std(),
        "covered": covered(found),
        **early,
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
