"""Where a study is mirrored: relative addresses, a home that moved, and stores of another age."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

from tests.helpers import (
    cli,
    cli_process,
    mlflow_runs,
    simulate,
    started,
    store,
    study_of,
    wait_until,
    write,
)
from tuner import InputError
from tuner.ledger.home import Home
from tuner.tracking.store import connect, local_uri, tracking_uri

pytestmark = pytest.mark.slow


def query(file, text):
    with closing(sqlite3.connect(file)) as db:
        return db.execute(text).fetchall()


def test_a_relative_store_is_where_the_user_is(monkeypatch):
    study, here = study_of({"x": {"int": [1, 2]}}), Path.cwd()
    for given, meant in {
        "sqlite:///mine.db": f"sqlite:///{here}/mine.db",
        "./mlruns": f"{here}/mlruns",
        "sqlite:////a/mine.db": "sqlite:////a/mine.db",
        "databricks": "databricks",
        "http://host:5000": "http://host:5000",
    }.items():
        monkeypatch.setenv("MLFLOW_TRACKING_URI", given)
        assert tracking_uri(study, Home.at()) == meant


def test_a_home_moves_and_only_our_own_store_is_migrated():
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    study = study_of({"x": {"int": [1, 9]}}, budget={"runs": 8})
    store(study, simulate(study, lambda params, instance, seed: params["x"]))
    cli("sync", "study", "--to", "sqlite:///tuner-results/mlflow.db")
    home = Home(Path("tuner-results").rename("moved").absolute())
    command.downgrade(_get_alembic_config(local_uri(home)), "-1")
    theirs = shutil.copy(home.path / "mlflow.db", Path("theirs.db").absolute())
    earlier = query(theirs, version := "SELECT * FROM alembic_version")

    with (
        mock.patch.dict(os.environ),
        pytest.raises(InputError, match=f"run `mlflow db upgrade sqlite:///{theirs}`"),
    ):
        connect(f"sqlite:///{theirs}", home)
    shutil.rmtree(home.path / "mlflow-artifacts")
    assert "Migrated" in cli("sync", "study", "--home", home.path).stderr
    [backup] = home.path.glob("mlflow.db.*.backup")
    assert query(theirs, version) == query(backup, version) == earlier
    assert (
        len(mlflow_runs("study", local_uri(home))[1])
        == query(backup, "SELECT count(*) FROM runs WHERE experiment_id = 1")[0][0]
    )
    assert list(home.path.rglob("result.json")) and not Path("tuner-results").exists()


def test_a_raised_budget_withdraws_the_verdict_and_shows_progress():
    write(
        "f.py",
        """
        import os, time
        def f(params):
            while os.path.exists("hold"):
                time.sleep(0.05)
            return 1 + (params["x"] - 0.1) ** 2
        """,
    )
    study = "python: f.py:f\nparameters: {x: {float: [0, 1], default: 0.9}}\nbudget: {runs: %d}"

    def summary():
        return next(run.data for run in mlflow_runs("s")[1] if run.info.run_name == "summary")

    cli_process("run", write("s.yaml", study % 20), "--workers", 1)
    assert summary().tags["tuner.verdict"] == "better" and summary().metrics["percent done"] == 100
    write("hold", "")
    with started("run", write("s.yaml", study % 200), "--workers", 1) as driver:
        wait_until(lambda: summary().tags["tuner.result"].startswith("Running"))
        tags, metrics = summary().tags, summary().metrics
        assert not {"tuner.verdict", "best.x"} & tags.keys() and 0 < metrics["percent done"] < 30
        driver.terminate()
        Path("hold").unlink()
        driver.wait(120)
