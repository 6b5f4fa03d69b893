"""Whole studies on real Ray, through the Python API."""

import os
import random
import shlex
import sys
import time
from pathlib import Path

import optuna
import pytest

import tuner
from tests.helpers import cli, cli_json, processes_with, wait_until, write

pytestmark = pytest.mark.usefixtures("shared_ray")


def study(**keys):
    centre = 0.3

    def notebook_function(params, instance, seed):
        luck = random.Random(seed).gauss(0, 0.005)
        return {"cost": len(instance) + (params["x"] - centre) ** 2 + luck, "gap": params["x"]}

    return {
        "python": notebook_function,
        "parameters": {"x": {"float": [0, 1], "default": 0.9}},
        "instances": {"train": ["a", "bb", "ccc"], "test": list("defgh")},
        "budget": {"runs": 40},
        "tracking": "off",
    } | keys


def test_a_callable_is_tuned_and_its_result_loads_again():
    result = tuner.run(study(), workers=2)
    assert result.status == "finished" and abs(result.best.params["x"] - 0.3) < 0.1
    assert result.test.verdict == "better" and result.test.low < result.test.mean < result.test.high
    assert "beat the defaults" in repr(result)
    loaded = tuner.load("study")
    assert loaded.best == result.best and loaded.runs.equals(result.runs)
    assert list(result.runs["gap"]) == list(result.runs["x"])
    assert len(result.to_optuna().trials) == result.runs["trial"].nunique()


def test_the_result_does_not_depend_on_the_number_of_workers():
    one, three = (tuner.run(study(batch=5), name=str(n), workers=n) for n in (1, 3))
    assert one.runs.drop(columns="seconds").equals(three.runs.drop(columns="seconds"))


def test_no_gain_and_no_test_instances_are_said_plainly():
    def noise(params, instance, seed):
        return 1 + random.Random(seed).random()

    text = " ".join(
        repr(tuner.run(study(python=noise, instances=list("abcdef")), workers=2)).split()
    )
    assert "No significant gain" in text and "the test used the training ones" in text


def test_a_raised_budget_goes_on_and_any_other_change_is_refused():
    first = tuner.run(study(), workers=2).runs
    more = tuner.run(study(budget={"runs": 60}), workers=1).runs
    columns = ["trial", "instance", "seed", "cost"]
    assert more[columns].head(len(first)).equals(first[columns])
    assert 58 <= (more["phase"] != "test").sum() <= 60
    with pytest.raises(tuner.InputError, match=r"(?s)seed was 1, and is now 2.*--name"):
        tuner.run(study(budget={"runs": 60}, seed=2))


def test_a_time_budget_delivers_a_tested_result():
    def slow(params, instance, seed):
        time.sleep(0.05)
        return 1 + params["x"]

    result = tuner.run(study(python=slow, budget={"time": "20s"}), workers=2)
    assert result.status == "finished" and result.test.verdict == "better"


def test_timeouts_are_penalised_when_the_objective_is_seconds():
    def sleeper(params, instance, seed):
        time.sleep(30 if params["x"] > 0.85 else 0)
        return {"seconds": 0.1 + params["x"] / 10}

    keys = {"python": sleeper, "objective": "seconds", "run": {"timeout": 0.5, "penalty": 4}}
    result = tuner.run(study(**keys, budget={"runs": 24}), workers=3)
    true_gain = 100 * (1 - (0.1 + result.best.params["x"] / 10) / 2)
    assert result.test.mean == pytest.approx(true_gain)


def test_a_warm_start_begins_with_the_earlier_winner():
    earlier = tuner.run(study(), name="earlier", workers=2).best.params["x"]
    wider = {"x": {"float": [0, 2], "default": 0.9}, "y": {"int": [0, 9], "default": 4}}
    runs = tuner.run(
        study(warm_start="earlier", parameters=wider, budget={"runs": 12}), workers=2
    ).runs
    assert tuple(runs.loc[1, ["x", "y"]]) == (earlier, 4)
    with pytest.raises(tuner.InputError, match="did you mean 'earlier'"):
        tuner.run(study(warm_start="earlir"), name="other")


def test_a_front_is_rerun_reported_and_exported_to_optuna():
    result = tuner.run(study(objectives=["cost", "gap"], budget={"runs": 100}), workers=2)
    costs, gaps = ([member.means[name] for member in result.front] for name in ("cost", "gap"))
    assert len(costs) >= 3 and costs == sorted(costs) and gaps == sorted(gaps, reverse=True)
    assert max(gaps) < 0.4 and all(member.runs >= 10 for member in result.front)
    for _ in range(2):  # the second replaces the first
        cli("export", "study", "--optuna", "sqlite:///optuna.db")
    stored = optuna.load_study(study_name="study", storage="sqlite:///optuna.db")
    assert len(stored.trials) == len(result.to_optuna().trials)
    assert optuna.visualization.matplotlib.plot_pareto_front(stored).collections


def test_a_users_text_stays_text_in_the_export():
    parameters = {"x": {"float": [0, 1]}, "seed": "=cmd|' /c calc'!A0", "sign": "-1"}
    tuner.run(study(parameters=parameters, budget={"runs": 2}), workers=1)
    header, row = cli("export", "study").stdout.splitlines()[:2]
    assert ",param.seed," in header and ",'=cmd|' /c calc'!A0,-1," in row


def test_a_solver_that_fails_in_every_way_is_still_tuned(monkeypatch):
    monkeypatch.setenv(mark := f"MARK_{os.getpid()}", "1")
    write(
        "solve",
        f"""
        #!/bin/sh
        case $(($1 / 2 % 40)) in
            0) exit 3;;  1) kill -SEGV $$;;  2) echo nan; exit;;  3) echo done; exit;;
            4) setsid sleep 300 & sleep 300;;  5) yes "$(seq 999)";;
            6) {sys.executable} -c "import time; a = b'x' * 200_000_000; time.sleep(30)";;
            7) {sys.executable} -c "1 / 0"; exit;;
        esac
        awk "BEGIN {{ print 1 + ($2 - 0.3) ^ 2 }}"
        """,
        executable=True,
    )
    keys = study(
        command="./solve {seed} {x}", run={"timeout": 3, "memory": "100MB"}, budget={"runs": 160}
    )
    del keys["python"]
    result = tuner.run(keys, workers=3)
    assert abs(result.best.params["x"] - 0.3) < 0.05
    assert {"exit", "crash", "nan", "no-cost", "timeout", "memory"} <= set(result.runs["failure"])
    for _, runs in result.runs.dropna(subset="score").groupby("instance"):
        assert (
            runs.groupby("status")["score"].min()["failed"]
            > runs.groupby("status")["score"].max()["ok"]
        )
    wait_until(lambda: not processes_with(mark), 20)

    crashes = next(
        group for group in cli_json("show", "study")["failures"] if group["kind"] == "crash"
    )
    assert crashes["reproduce"] in cli("show", "study").stdout
    assert "Segmentation fault" in cli(*shlex.split(crashes["reproduce"])[1:], status=1).stderr


def test_a_broken_solver_stops_early_and_goes_on_once_mended():
    keys = study(python="mine.py:run", budget={"runs": 30})
    write("mine.py", "def run(params, instance, seed):\n    return params['y']")
    with pytest.raises(tuner.StudyFailed, match=r"(?s)runs all failed.*KeyError: 'y'"):
        tuner.run(keys, workers=1)  # a second could run far ahead of one of the first ten runs
    assert len(tuner.load("study").runs) == 10

    write("mine.py", "def run(params, instance, seed):\n    return params['x']")
    result = tuner.run(keys, workers=2)
    assert set(result.runs["status"]) == {"ok"} and "changed after" not in repr(result)

    write("mine.py", "def run(params, instance, seed):\n    return params['x'] + 0")
    tuner.run(keys | {"budget": {"runs": 34}}, workers=2)
    assert "mine.py changed after" in cli_json("show", "study")["warnings"][0]


def test_a_run_whose_worker_dies_is_repeated_unless_it_keeps_killing():
    folder = Path.cwd()

    def killer(params, instance, seed):
        flag = folder / "killed"
        if params["x"] == 0.75 or (params["x"] == 0.5 and not flag.exists()):
            flag.touch(exist_ok=True) if params["x"] == 0.5 else None
            os.kill(os.getppid(), 9)
            time.sleep(30)
        return params["x"]

    runs = tuner.run(
        study(python=killer, start=[{"x": 0.5}, {"x": 0.75}], budget={"runs": 8}), workers=2
    ).runs
    assert (folder / "killed").exists()
    assert list(runs["status"][:3]) == ["ok", "ok", "failed"] and runs["failure"][2] == "lost"


@pytest.mark.parametrize("kind", ["python", "command", "solver", "pyvrp"])
def test_every_starter_works(kind):
    cli("init", kind, "my folder")
    file = Path("my folder/study.yaml")
    assert "Estimated duration" in cli("check", file).stdout
    file.write_text(file.read_text().replace("budget: {", "tracking: off\nbudget: {runs: 10} # "))
    assert set(tuner.run(file, workers=2).runs["status"]) == {"ok"}
    assert "already exists" in cli("init", kind, "my folder", status=2).stderr


def test_a_time_windows_study_keeps_its_options_and_states_both_gains():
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
        gain = 100 * (1 - means[True] / means[False]).mean()
        assert answer["goals"][goal]["mean"] == pytest.approx(gain)
    with pytest.raises(tuner.InputError, match="rounding"):
        tuner.run(keys | {"problem": {"rounding": "down"}})
