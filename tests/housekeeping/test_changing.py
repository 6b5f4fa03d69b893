"""`tuner list`, `rename` and `delete`, with a real MLflow store and a real schedule."""

import io
import json
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, cli_json, exported, mlflow_runs, simulate, store, study_of, write
from tuner.ledger.home import Home, driver_lock

RANGE = {"int": [1, 99], "default": 90}
STUDY = (
    f"command: expr {{x}} + {{y}}\nparameters: {{x: {RANGE}, y: {RANGE}}}\nbudget: {{runs: 12}}\n"
)

pytestmark = pytest.mark.usefixtures("without_ray", "blank_pictures")


def names():
    return [row["name"] for row in cli_json("list")]


@pytest.mark.slow
def test_a_study_is_renamed_and_deleted_everywhere(monkeypatch):
    cli("run", write("old.yaml", STUDY))
    cli("ablate", "old", "--replicates", 2)
    cli("schedule", "add", "old.yaml", "--at", "03:00", "--until", "03:01")
    cli("run", write("later.yaml", f"{STUDY}warm_start: old\ntracking: off"))
    runs, ablation = exported("old"), next(name for name in names() if "ablation" in name)
    assert "already has a study 'later'" in cli("rename", "old", "later", status=2).stderr
    assert "cannot name a study" in cli("rename", "old", "../x", status=2).stderr

    assert "these studies name old: later" in cli("rename", "old", "año 2").stderr
    assert names() == ["año 2", ablation.replace("old", "año 2"), "later"]
    assert exported("año 2") == runs and cli_json("show", "año 2")["changes"][0]["measured"]
    assert [item["name"] for item in cli_json("schedule", "list")] == ["año 2"]
    assert "next window" in cli("list").stdout
    client, trials = mlflow_runs("año 2")
    assert len(trials) > 3 and client.get_experiment_by_name("old") is None
    assert "año 2" in [run.info.run_name for run in mlflow_runs("All studies")[1]]
    assert cli_json("run", "old.yaml", "--name", "año 2")["runs"] == len(runs)

    for answer in "", "n\n":
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        cli("delete", "año 2", status=1)
    assert exported("año 2") == runs
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    cli("delete", "año 2")
    assert "año 2" not in names() and cli_json("schedule", "list") == []
    assert client.get_experiment_by_name("año 2") is None  # so the name is free again
    assert (
        len(mlflow_runs("All studies")[1])
        == len(list(Path("tuner-results/mlflow-artifacts").iterdir()))
        == 1
    )


@pytest.mark.parametrize(
    "command", [("rename", "s", "t"), ("delete", "s", "--yes"), ("pack", "s", "--out", "s.zip")]
)
def test_a_running_study_is_refused(command):
    cli("run", write("s.yaml", f"{STUDY}tracking: off"))
    with driver_lock(Home.at().folder("s")):
        assert "First: tuner stop s" in cli(*command, status=2).stderr
    assert names() == ["s"] and not Path("s.zip").exists()


def test_a_damaged_study_is_listed_as_such_and_can_be_deleted():
    cli("run", write("s.yaml", f"{STUDY}tracking: off"))
    with Path("tuner-results/studies/s/ledger.sqlite").open("r+b") as file:
        file.seek(4096)
        file.write(b"x" * 4096)
    assert cli_json("list")[0]["status"] == "damaged"
    cli("delete", "s", "--yes")
    assert names() == [] and [each.name for each in Path("tuner-results").iterdir()] == ["studies"]


def test_list_and_show_give_the_answer_or_the_progress():
    study = study_of(
        {"x": {"float": [0, 1], "default": 0.9}}, instances=list("abcdef"), name="done"
    )
    history = simulate(
        study, lambda p, at, seed: None if p["x"] < 0.1 else 1 + p["x"] + seed % 9 / 99
    )
    store(study, history)
    store(
        study_of({"x": {"float": [0, 1], "default": 0.9}}, instances=list("abcdef"), name="half"),
        history,
        50,
    )
    done, half = cli_json("list")
    result = tuner.load("done")
    assert (
        done["verdict"] == "better than the defaults" and done["gain"]["mean"] == result.test.mean
    )
    assert done["failed_runs"] == result.runs["failure"].notna().sum() > 0
    assert half["verdict"] is None and 50 / len(result.runs) - 0.1 < half["progress"] < 0.5
    assert f"{result.test.mean:.1f} % in cost" in cli("list").stdout
    assert cli_json("show", "done")["verdict"] == done["verdict"]
    shown = " ".join(cli("show", "half").stdout.split())
    assert "% done (50 of " in shown and "The best so far has an estimated gain of" in shown

    cache = Path("tuner-results/studies/done/overview.json")
    kept = json.loads(cache.read_text())
    for stale in "{", "[]", json.dumps(kept | {"stamp": "old"}).replace("better than", "unlike"):
        cache.write_text(stale)
        assert cli_json("list")[0] == done
