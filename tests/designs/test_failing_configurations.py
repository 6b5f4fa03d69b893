"""Whole fixed designs in which some configurations fail, as the result and MLflow show them."""

import functools
import math
from dataclasses import replace

import pytest

from tests.helpers import cli, cli_json, mlflow_runs, simulate, store, study_of, write
from tuner.designs.ablation.study import ablation_study
from tuner.designs.registry import conclusions_of, design_of, read_study
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.runs.records import Outcome
from tuner.tracking.optuna_export import to_optuna
from tuner.tracking.store import connect, local_uri
from tuner.tracking.trials.leaderboard import Leaderboard

SIZES = [10] * 9 + [1000]
NAMES = [f"small{number}" for number in range(9)] + ["large"]
LEVELS = {"x": {"levels": [1, 2, 3], "default": 3}}


def working(params, instance, seed):
    return params["x"] * (SIZES[instance] if instance < len(SIZES) else 10)


def crashing(params, instance, seed):
    """x = 1 is cheapest, but never works on the large instance."""
    return None if (params["x"], instance) == (1, 9) else working(params, instance, seed)


def comparison(replicates=1):
    entries = [{"name": f"x{x}", "python": print, "parameters": {"x": x}} for x in (3, 2, 1)]
    keys = {"design": "compare", "entries": entries, "instances": NAMES}
    return read_study(keys | {"replicates": replicates})


def factorial(**keys):
    return study_of(LEVELS, **{"design": "factorial", "instances": NAMES} | keys)


def shown(name="study"):
    return " ".join(cli("show", name).stdout.split())


def as_from_an_earlier_release(folder):
    with Ledger(folder) as ledger:
        ledger.save(replace(ledger.metadata(), rules=1))


def test_a_factorial_passes_over_a_cell_that_crashes():
    store(study := factorial(), simulate(study, crashing))
    assert cli_json("show", "study")["best"]["params"] == {"x": 2}
    text = shown()
    # On the large instance, x = 1 counts as x = 3: (9 × 20 + (3000 + 2000 + 3000) / 3) / 10.
    assert "Its mean is 218, against 284.667" in text and "3 failed, none of them" in text
    assert "x=1 does better where it works, but it failed in every run on large" in text
    assert "corrected" not in text


def test_a_factorials_means_show_a_difference_beside_an_offset():
    store(study := factorial(), simulate(study, lambda p, at, seed: 1e9 + p["x"] / 100))
    assert "Its mean is 1000000000.01, against 1000000000.02" in shown()


@pytest.mark.parametrize("test", [[], list("abcdef")])
def test_a_stored_choice_of_a_crashing_cell_is_corrected(test):
    study = factorial(instances={"train": NAMES} | ({"test": test} if test else {}))
    history = simulate(study, working)  # so that x = 1 is stored as the choice
    for run in history.runs:
        if crashing(history.trials[run.trial].params, run.instance, run.seed) is None:
            run.outcome = Outcome(failure="exit")
    as_from_an_earlier_release(store(study, history))
    result = cli_json("show", "study")
    assert (result["best"]["params"], result["test"]) == ({"x": 2}, None)
    assert "corrected: the best cell is x=2. The study first chose x=1" in shown()
    assert "Use the chosen" not in shown()


@pytest.mark.parametrize(
    ("cost", "best", "first_said"),
    [
        (crashing, "x2", "x1 ranks first"),
        (lambda params, at, seed: 1e12 + params["x"], "x1", "No entry is shown to be best"),
        (working, "x1", None),
    ],
)
def test_a_stored_comparison_says_when_it_was_corrected(cost, best, first_said):
    folder = store(study := comparison(), simulate(study, cost))
    assert cli_json("show", "study")["best"]["entry"] == best and "corrected" not in shown()
    as_from_an_earlier_release(folder)
    warnings = [each for each in cli_json("show", "study")["warnings"] if "corrected" in each]
    assert [first_said in each for each in warnings] == ([True] if first_said else [])


@pytest.mark.slow
def test_mlflow_and_optuna_put_a_crashing_entry_last_and_withdraw_its_gain():
    from tuner.tracking.mirror import Mirror  # MLflow takes seconds to import

    history = simulate(study := comparison(replicates=2), crashing)
    folder, uri = store(study, history, runs=0), local_uri(Home.at())
    client, label = connect(uri, Home.at()), functools.partial(design_of(study).label_trial, study)

    def metrics_after(runs, status):
        with Ledger(folder) as ledger:
            ledger.add_outcomes([(run, run.outcome) for run in runs], elapsed=0)
            ledger.save(replace(ledger.metadata(), status=status))
        mirror = Mirror(client, uri, Leaderboard(conclusions_of(folder), label))
        for key in mirror.outdated(final=status == "finished"):
            mirror.write_trial(key)
        return {run.info.run_name: run.data.metrics for run in mlflow_runs("study")[1]}

    early = metrics_after([run for run in history.runs if run.instance != 9], "paused")
    assert early["x1"]["gain"] == pytest.approx(200 / 3)
    found = metrics_after([run for run in history.runs if run.instance == 9], "finished")
    assert [found[name]["rank"] for name in ("x2", "x3", "x1")] == [1, 2, 3]
    assert (found["x1"]["cost"], found["x1"]["failures"]) == ((9 * 10 + 3000) / 10, 2)
    assert math.isnan(found["x1"]["gain"]) and found["x2"]["gain"] == pytest.approx(100 / 3)
    experiment = client.get_experiment_by_name("study").experiment_id
    by_gain = client.search_runs([experiment], order_by=["metrics.gain DESC"])
    assert by_gain[0].info.run_name == "x2"

    exported = to_optuna(conclusions_of(folder))
    assert exported.best_trial.user_attrs["entry"] == "x2"
    assert sorted(trial.user_attrs["mean_cost"] for trial in exported.trials) == [218, 309, 327]


def test_an_ablation_does_not_credit_a_change_that_crashes():
    write("solver.py", "def run(params, instance, seed): ...")
    levels = {name: {"levels": [1, 2], "default": 2} for name in "xy"}
    parent = study_of(
        levels, design="factorial", instances=NAMES, python="solver.py:run", budget={}
    )
    folder = store(parent, simulate(parent, lambda p, at, seed: p["x"] + p["y"]))
    study = ablation_study(conclusions_of(folder), replicates=1)
    store(study, simulate(study, lambda p, at, seed: crashing(p, at, seed) and p["x"] + p["y"]))
    y, x = cli_json("show", study.name)["changes"]
    assert (y["parameter"], y["on_top"]["verdict"], y["fails_on"]) == ("y", "better", [])
    assert x["on_top"]["verdict"] != "better" and x["fails_on"] == ["large"]
    text = shown(study.name)
    assert "Changing x made every run fail on large" in text and "both sides worked" in text
