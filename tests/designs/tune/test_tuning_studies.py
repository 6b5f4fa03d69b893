"""Whole tuning studies, through the Python API."""

import random
from pathlib import Path

import optuna
import pytest

import tuner
from tests.browser import read_report
from tests.helpers import bowl_study, cli, cli_json, needs

pytestmark = pytest.mark.usefixtures("without_ray")


def test_no_gain_and_no_test_instances_are_said_plainly(blank_pictures):
    counter = Path("calls").absolute()

    def lucky_in_the_search(params, instance, seed):
        with counter.open("a") as calls:
            searching = calls.tell() < 40
            calls.write(".")
        return 10 + searching * 5 * params["x"] + random.Random(f"{seed}{params}").random()

    keys = bowl_study(python=lucky_in_the_search, instances=list("abcdef"))
    text = " ".join(repr(tuner.run(keys, workers=2)).split())
    assert "No significant gain" in text and "the test used the training ones" in text


def test_a_warm_start_begins_with_the_earlier_winner(blank_pictures):
    earlier = tuner.run(bowl_study(), name="earlier", workers=2).best.params["x"]
    wider = {"x": {"float": [0, 2], "default": 0.9}, "y": {"int": [0, 9], "default": 4}}
    runs = tuner.run(
        bowl_study(warm_start="earlier", parameters=wider, budget={"runs": 12}), workers=2
    ).runs
    assert tuple(runs.loc[1, ["x", "y"]]) == (earlier, 4)
    with pytest.raises(tuner.InputError, match="did you mean 'earlier'"):
        tuner.run(bowl_study(warm_start="earlir"), name="other")


@pytest.mark.slow
def test_a_front_is_rerun_reported_and_exported_to_optuna(blank_pictures):
    result = tuner.run(bowl_study(objectives=["cost", "gap"], budget={"runs": 100}), workers=2)
    costs, gaps = ([member.means[name] for member in result.front] for name in ("cost", "gap"))
    assert len(costs) >= 3 and costs == sorted(costs) and gaps == sorted(gaps, reverse=True)
    assert max(gaps) < 0.4 and all(member.runs >= 10 for member in result.front)
    for _ in range(2):  # the second replaces the first
        cli("export", "study", "--optuna", "sqlite:///optuna.db")
    stored = optuna.load_study(study_name="study", storage="sqlite:///optuna.db")
    assert len(stored.trials) == len(result.to_optuna().trials)
    assert optuna.visualization.matplotlib.plot_pareto_front(stored).collections


def test_a_users_text_stays_text_in_the_export(blank_pictures):
    parameters = {"x": {"float": [0, 1]}, "seed": "=cmd|' /c calc'!A0", "sign": "-1"}
    tuner.run(bowl_study(parameters=parameters, budget={"runs": 2}), workers=1)
    header, row = cli("export", "study").stdout.splitlines()[:2]
    assert ",param.seed," in header and ",'=cmd|' /c calc'!A0,-1," in row


@pytest.mark.compiles
def test_a_time_windows_study_keeps_its_options_and_states_both_gains(blank_pictures):
    cli("generate", "time_windows", "--customers", 25, "--count", 4, "--out", "set")
    keys = {"solver": "time_windows/ruin", "instances": "set", "problem": {"rounding": "up"}}
    keys |= {"parameters": {"removed": {"int": [2, 9], "default": 2}}, "tracking": "off"}
    keys |= {"run": {"evaluations": 30}, "budget": {"runs": 40}}
    runs = tuner.run(keys, workers=2).runs
    assert (runs["distance"] % 1 == 0).all()

    answer = cli_json("show", "study")
    tested = runs[runs["phase"] == "test"].assign(won=runs["trial"] == answer["best"]["trial"])
    for goal in "vehicles", "distance":
        means = tested.pivot_table(goal, "instance", "won")
        gains = 100 * (1 - means[True] / means[False])
        assert answer["goals"][goal]["mean"] == pytest.approx(gains.mean(), abs=0.5)
    with pytest.raises(tuner.InputError, match="rounding"):
        tuner.run(keys | {"problem": {"rounding": "down"}})


@needs("chromium")
@pytest.mark.slow
def test_a_best_value_on_the_edge_gets_a_warning():
    keys = {
        "python": lambda params, instance, seed: 2 - params["x"],
        "parameters": {"x": {"float": [0, 1]}},
    }
    tuner.run(keys | {"budget": {"runs": 40}, "tracking": "off"}, workers=2)
    assert "On the edge of its range: x =" in read_report("study")
