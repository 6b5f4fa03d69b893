"""Estimated gains against the true ones, and what the report and MLflow make of them."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import simulate, store, study_of
from tuner.designs.registry import conclusions_of, presentation_of
from tuner.designs.tune.outlook import outlook
from tuner.designs.tune.report.importance import importance
from tuner.report.summary import summary_text
from tuner.tracking.artifacts import files_of
from tuner.tracking.curves import CURVES, new_points

REALS = {name: {"float": [0, 1], "default": 0.9} for name in "xyz"}


def excess(params):
    """x and y matter only together."""
    return (params["x"] - params["y"]) ** 2 + (params["z"] - 0.2) ** 2 / 2


def luck(params, seed):
    return random.Random(repr((params, seed))).gauss(0, 0.01)


@pytest.mark.parametrize(
    ("keys", "cost", "true_gain"),
    [
        ({}, lambda own, size: size * (1 + own), lambda own: 100 * (0.245 - own) / 1.245),
        (
            {"direction": "maximize"},
            lambda own, size: size * (2 - own),
            lambda own: 100 * (0.245 - own) / 1.755,
        ),
        ({}, lambda own, size: own + size - 50, lambda own: 0.245 - own),
    ],
    ids=["cost", "profit", "across zero"],
)
def test_gains_are_near_the_truth_whatever_the_instances_sizes(keys, cost, true_gain):
    study = study_of(REALS, instances=[0, 1, 2, 3], budget={"runs": 120}, **keys)
    history = simulate(study, lambda p, at, seed: cost(excess(p) + luck(p, seed), 10**at))
    found = conclusions_of(store(study, history))
    gains = found.trial_gains.by_trial
    rows = [
        (true_gain(excess(found.trials[t].params)), g.mean, g.low, g.high) for t, g in gains.items()
    ]
    true, mean, low, high = np.array(rows).T
    assert len(gains) == len(found.trials) and found.trial_gains.unit == found.gain.unit
    assert np.median(abs(mean - true)) < 0.1 * true.max()
    assert np.mean((low <= true) & (true <= high)) > 0.75 and np.median(high - low) < true.max() / 2
    captions = " ".join(getattr(block, "caption", "") for block in importance(found))
    assert re.search("(x and y|y and x) depend most", captions)
    assert not outlook(found).more_may_help


def test_a_factorial_without_the_defaults_goes_by_its_final_test():
    instances = {"train": [0, 1, 2], "test": [3, 4, 5]}
    factors = {name: {"levels": [1, 2], "default": 2 - (name == "z")} for name in "xyz"}
    study = study_of(factors, design="factorial", fraction="1/2", instances=instances, replicates=3)
    history = simulate(study, lambda p, at, seed: (at + 1) * (sum(p.values()) + luck(p, seed)))
    found = conclusions_of(store(study, history))
    gains = {
        sum(found.trials[t].params.values()): g.mean for t, g in found.trial_gains.by_trial.items()
    }
    assert gains == pytest.approx({4: 20, 6: -20}, abs=1)


def test_a_running_study_has_curves_and_a_report_of_its_own(blank_pictures):
    study = study_of(REALS, budget={"runs": 40})
    history = simulate(study, lambda p, at, seed: None if p["z"] < 0.3 else 1 + excess(p))
    for run in history.runs:  # four workers, with a second a run
        run.outcome = replace(run.outcome, started=run.id // 4, wall=1)
    history.runs[9].outcome.wall = 99
    found = conclusions_of(store(study, history, runs=30))
    found.status = "running"
    found.finished.remove(found.runs[9])
    found.runs[9].outcome = None
    curves = new_points(found, dict.fromkeys(CURVES, 0))
    assert [busy for _, busy in curves["busy_workers"]] == [4] * 11 + [5] * 16
    assert curves["failures"][-1] == (29, sum(bool(r.outcome.failure) for r in found.finished))
    assert b"best so far" in files_of(presentation_of(found))["report.html"]
    assert not (found.folder / "report.html").exists()


def test_a_negligible_gain_is_not_given_as_a_figure():
    study = study_of(REALS, budget={"runs": 40}, deterministic=True, aggregate="relative")
    history = simulate(study, lambda params, instance, seed: 1 + 1e-9 * params["x"])
    text = " ".join(summary_text(presentation_of(conclusions_of(store(study, history)))).split())
    assert "is negligible" in text and not re.search(r"e-\d+ %", text)
