import os
import re
import shutil
from pathlib import Path

import psutil
import pytest

import tuner
from tests.browser import open_page
from tests.helpers import (
    ANNEX_1,
    ROOT,
    cli,
    cli_json,
    cli_process,
    mlflow_runs,
    needs,
    processes_with,
    started,
    wait_until,
    write,
)
from tests.mlflow_server import mlflow_server, postgresql, postgresql_programs
from tuner.tracking.ui import free_port

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def quickstart(tmp_path_factory):
    home = tmp_path_factory.mktemp("results") / "año 100% mío"
    done = cli_process("run", "quickstart", "--home", home)
    return home, done


def test_quickstart_beats_the_thesis_settings(quickstart):
    home, done = quickstart
    assert "beat the defaults" in done.stdout and "95 % confidence" in " ".join(done.stdout.split())
    assert re.search(
        r"\d+/\d+ runs, .* left, \d+/\d+ workers busy, 0 failed.*best so far", done.stderr
    )
    assert "\x1b" not in done.stderr
    answer = cli_json("run", "quickstart", "--home", home)
    assert answer["test"]["low"] > 0 and answer["test"]["held_out"]
    best = home / "studies/quickstart/best.yaml"
    solved = cli_json(
        "solve", "perishables/chromatic", ANNEX_1, "--params", best, "--evaluations", 9
    )
    assert solved["params"] == answer["best"]["params"]


def test_mlflow_has_every_trial_and_a_summary(quickstart):
    home = quickstart[0]
    shutil.copy(home / "mlflow.db", "copy.db")
    client, runs = mlflow_runs("quickstart", f"sqlite:///{Path('copy.db').absolute()}")
    result = tuner.load("quickstart", home=home)
    summary = next(run for run in runs if run.info.run_name == "summary")
    trials = {int(run.data.tags["tuner.trial"]): run for run in runs if run is not summary}
    assert len(trials) == len(runs) - 1 == result.runs["trial"].nunique()
    for trial, own in result.runs[result.runs["phase"] != "test"].groupby("trial"):
        logged = trials[trial].data
        assert (
            logged.params["am"] == str(own["am"].iloc[0])
            and logged.tags["tuner.state"] == "complete"
        )
        assert logged.metrics["cost"] == pytest.approx(own["cost"].mean())
        assert logged.metrics["score"] == pytest.approx(
            own["score"].sum() / (len(own) + 1), abs=0.02
        )
    assert trials[result.best.trial].data.metrics["rank"] == 1
    assert summary.data.metrics["gain"] == result.test.mean and "version.ray" in summary.data.tags
    curve = sorted(
        client.get_metric_history(summary.info.run_id, "best_so_far"), key=lambda m: m.step
    )
    assert len(curve) > 5 and [m.value for m in curve] == sorted(
        {m.value for m in curve}, reverse=True
    )
    kept = client.download_artifacts(summary.info.run_id, "study.yaml", ".")
    assert Path(kept).read_text() == (ROOT / "studies/quickstart.yaml").read_text()


@needs("chromium")
def test_the_ui_link_lists_the_trials_best_first_with_their_parameters(quickstart, monkeypatch):
    best = tuner.load("quickstart", home=quickstart[0]).best
    monkeypatch.setenv(mark := f"MARK_{os.getpid()}", "1")
    with started("ui", "--home", quickstart[0], "--port", 0) as server:
        link = server.stdout.readline().split()[-1]
        sockets = [c for process in processes_with(mark) for c in process.net_connections()]
        assert {c.laddr.ip for c in sockets if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        with open_page(link) as (page, requests):
            page.get_by_text("(chosen)").wait_for(timeout=120_000)
            page.locator('[row-index="1"]').get_by_text(
                str(best.params["am"]), exact=True
            ).wait_for()
            rows = [
                " ".join(page.locator(f'[row-index="{n}"]').all_inner_texts()) for n in range(2)
            ]
            ranks = [
                page.locator(f'[row-index="{n}"] [col-id*="rank"]').inner_text() for n in range(8)
            ]
    assert "summary" in rows[0] and f"trial {best.trial} (chosen)" in rows[1]
    assert ranks == list("01234567")
    assert [url for url in requests if url.startswith("http") and "//127.0.0.1:" not in url] == []
    wait_until(lambda: not processes_with(mark), 30)


@pytest.fixture
def store():
    if not postgresql_programs():
        pytest.skip("PostgreSQL is not installed")
    with postgresql() as uri:
        yield uri


def test_a_teams_server_fills_while_the_study_runs_and_catches_up_after_an_outage(store):
    write("mine.py", "import os, time\ndef run(params, instance, seed):\n"
          "    time.sleep(0.5 * os.path.exists('slow'))\n    return params['a:b']")  # fmt: skip
    write(
        "far.yaml",
        "python: mine.py:run\nparameters: {'a:b': {float: [0, 1]}}\nbudget: {runs: 150}\nsampler: "
        "random",
    )
    uri = f"http://127.0.0.1:{(port := free_port(0))}"
    write("slow", "")

    with started(
        "run", "far.yaml", "--workers", 1, env={**os.environ, "MLFLOW_TRACKING_URI": uri}
    ) as driver:
        wait_until(lambda: "Cannot write to MLflow" in driver.stderr.readline())
        with mlflow_server(store, port) as client:
            wait_until(
                lambda: client.get_experiment_by_name("far") and len(mlflow_runs("far", uri)[1]) > 3
            )
            assert driver.poll() is None
        Path("slow").unlink()
        assert "tuner sync far" in driver.communicate(timeout=200)[1] and driver.returncode == 0
    with mlflow_server(store, port):
        cli("sync", "far", "--to", uri)
        runs = mlflow_runs("far", uri)[1]
    assert len(runs) == tuner.load("far").runs["trial"].nunique() + 1
    assert {run.info.status for run in runs} == {"FINISHED"}
