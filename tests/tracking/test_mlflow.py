import json
import os
import re
import shutil
from pathlib import Path

import psutil
import pytest
import requests

import tuner
from tests.browser import is_in_view, open_page
from tests.helpers import (
    ANNEX_1,
    ROOT,
    cli,
    cli_json,
    cli_process,
    mlflow_runs,
    needs,
    started,
    wait_until,
    write,
)
from tests.mlflow_server import free_port, mlflow_server, postgresql, postgresql_programs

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
    # `solve` also lists the parameters that the winner leaves inactive, at their defaults.
    plain = cli_json("solve", "perishables/chromatic", ANNEX_1, "--evaluations", 9)
    assert solved["params"] == plain["params"] | answer["best"]["params"]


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
    chosen, defaults = (trials[trial].data.metrics for trial in (result.best.trial, 0))
    assert chosen["gain_low"] < result.test.high and chosen["gain_high"] > result.test.low
    assert chosen["test_gain"] == result.test.mean and defaults["gain"] == 0
    assert all("gain" in run.data.metrics for run in runs)
    busy, gains = (
        [point.value for point in client.get_metric_history(summary.info.run_id, name)]
        for name in ("busy_workers", "gain_so_far")
    )
    assert 1 <= min(busy) <= max(busy) <= os.cpu_count() and min(gains) < 0.9 * chosen["gain"]
    assert summary.data.metrics["gain"] == result.test.mean and "version.ray" in summary.data.tags
    curve = sorted(
        client.get_metric_history(summary.info.run_id, "best_so_far"), key=lambda m: m.step
    )
    assert len(curve) > 5 and [m.value for m in curve] == sorted(
        {m.value for m in curve}, reverse=True
    )
    kept = client.download_artifacts(summary.info.run_id, "study.yaml", ".")
    assert Path(kept).read_text() == (ROOT / "studies/quickstart.yaml").read_text()


@pytest.fixture(scope="module")
def ui(quickstart):
    """Its process, and the links to the table and to the charts."""
    variables = {**os.environ, "MLFLOW_TRACKING_TOKEN": "for-scripts"}
    with started("ui", "--home", quickstart[0], "--port", 0, env=variables) as server:
        _, table = (server.stdout.readline().split()[-1] for _ in range(2))
        charts = next(line for line in server.stderr if "charts" in line).split()[-1]
        yield server, table, charts
        server.terminate()
        assert server.wait(30) == 0


@needs("chromium")
def test_a_fresh_browser_gets_from_mlflows_front_page_to_the_answer(quickstart, ui):
    result = tuner.load("quickstart", home=quickstart[0])
    gain = f"{result.test.mean:.1f}"
    with open_page(ui[1].partition("#")[0]) as (page, asked):
        assert is_in_view(page.get_by_text(f"Gain {gain} % in cost"))
        page.get_by_role("link", name="quickstart").first.click()
        assert is_in_view(page.get_by_text(f"trial {result.best.trial} (chosen)"))
        top = page.locator('[row-index="0"]')
        tested = top.locator('[col-id="metrics.`tested gain percent`"]')
        assert is_in_view(tested) and float(tested.inner_text()) == float(gain)
        shown = [c for c in top.locator('[col-id^="params."]').all() if is_in_view(c)]
        assert len(shown) >= 4 and is_in_view(top.get_by_text(result.best.params["decoder"]))
        column = '[col-id="metrics.`estimated gain percent`"]'
        gains = [
            float(page.locator(f'[row-index="{n}"] {column}').inner_text()) for n in range(1, 8)
        ]
        assert "token" not in page.url and not page.locator("[data-assistant-ui]:visible").count()
        page.set_viewport_size({"width": 2200, "height": 1800})  # only charts in view are drawn
        page.goto(ui[2])
        for title in ("gain_so_far", "Parallel Coordinates", " vs. gain"):
            page.get_by_text(title).first.wait_for()
        assert "summary" in " ".join(page.locator('[row-index="0"]').all_inner_texts())
    assert gains == sorted(gains, reverse=True) and gains[-1] > 5
    assert [url for url in asked if url.startswith("http") and "//127.0.0.1:" not in url] == []


@needs("chromium")
def test_studies_are_compared_by_their_results_and_a_front_is_marked(quickstart, ui, without_ray):
    home = quickstart[0]
    write("f.py", "def f(p):\n    return {'cost': 1 + p['spread'], 'spread': 2 - p['spread']}")
    keys = "objectives: [cost, spread]\nparameters: {spread: {float: [0, 1]}}\nbudget: {runs: 20}"
    front = cli_json("run", write("two.yaml", f"python: f.py:f\n{keys}"), "--home", home)["front"]
    cli("report", "two", "--export", "out", "--home", home)
    assert "spread,param.spread" in Path("out/front.csv").read_text()
    results = [f"Gain {tuner.load('quickstart', home=home).test.mean:.1f} %", "A front of"]
    address = ui[1].partition("#")[0]
    with open_page(f"{address}#/experiments") as (page, _):
        for name in "quickstart", "two":
            page.get_by_role("row").filter(has_text=name).get_by_role("checkbox").check()
        page.get_by_role("button", name="Compare").click()
        assert all(is_in_view(page.get_by_role("gridcell").filter(has_text=r)) for r in results)
        page.goto(f"{address}#/experiments")
        page.get_by_role("link", name="All studies").click()
        assert all(is_in_view(page.get_by_role("gridcell").filter(has_text=r)) for r in results)

        page.goto(address.replace("/?", "/studies/two?"))
        page.get_by_role("link", name="Trials in MLflow").click()
        for row, member in enumerate(front[:3]):
            own = page.locator(f'[row-index="{row}"]')
            assert is_in_view(own.get_by_text(re.compile(rf"trial {member['trial']}\b.*, front")))
            for name, mean in member["means"].items():
                cell = own.locator(f'[col-id="metrics.`tested {name}`"]')
                assert is_in_view(cell) and float(cell.inner_text()) == pytest.approx(mean, 1e-4)


def test_every_route_of_the_ui_needs_the_token(ui, monkeypatch):
    server, link = psutil.Process(ui[0].pid), ui[1].partition("#")[0]
    address, token = link.split("/?token=")
    listening = [c.laddr for c in server.net_connections() if c.status == psutil.CONN_LISTEN]
    assert [f"http://{ip}:{port}" for ip, port in listening] == [address] and not server.children()
    search = f"{address}/ajax-api/2.0/mlflow/experiments/search?max_results=5"
    assistant = f"{address}/ajax-api/3.0/mlflow/assistant/config"
    with requests.Session() as browser:
        browser.trust_env = False
        for url in (
            address,
            f"{address}/health",
            f"{address}/?token={token[:-1]}",
            search,
            assistant,
        ):
            for method in ("GET", "POST", "OPTIONS"):
                assert browser.request(method, url).status_code == 401
        assert browser.get(search, headers={"Authorization": "Bearer "}).status_code == 401
        browser.get(link).raise_for_status()
        assert (
            "quickstart" in browser.get(search).text and browser.get(assistant).status_code == 404
        )
        assert browser.get(search, headers={"Origin": "http://127.0.0.1:9"}).status_code == 401
        tunnel = {"Host": "localhost:7", "Origin": "http://localhost:7", "Cookie": ""}
        tunnel["Cookie"] = "; ".join(map("=".join, browser.cookies.items()))
        assert browser.post(search, json={"max_results": 5}, headers=tunnel).ok
    for given in (token, "for-scripts"):
        monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", given)
        assert len(mlflow_runs("quickstart", address)[1]) > 100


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
    uri = f"http://127.0.0.1:{(port := free_port())}"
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


def test_a_night_logs_in_and_gets_past_a_namesake_and_a_lost_artifact_store(monkeypatch):
    from mlflow.server.auth.client import AuthServiceClient

    def log_in(user):
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", user)
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", f"{user}'s long pass/word")

    settings = "default_permission = NO_PERMISSIONS\ndatabase_uri = sqlite:///users.db\n"
    settings += "admin_username = admin\nadmin_password = admin's long pass/word\n"
    variables = {"MLFLOW_FLASK_SERVER_SECRET_KEY": "x"}
    variables["MLFLOW_AUTH_CONFIG_PATH"] = str(
        write("auth.ini", f"[mlflow]\n{settings}auth_cache_ttl_seconds = 600")
    )
    lost = f"http://127.0.0.1:{free_port()}/artifacts"
    options = "--app-name", "basic-auth", "--no-serve-artifacts", "--default-artifact-root", lost
    uri = f"http://127.0.0.1:{(port := free_port())}"
    study = "command: echo {x}\nparameters: {x: {int: [1, 99]}}\nbudget: {runs: 8}\ntracking: "
    with mlflow_server("sqlite:///team.db", port, *options, **variables) as client:
        log_in("admin")
        AuthServiceClient(uri).create_user("ana", "ana's long pass/word")
        client.create_experiment("night")
        log_in("ana")
        cli("schedule", "add", write("night.yaml", study + uri), "--cron", "* * * * *")
        [item] = (queue := json.loads(Path("tuner-results/schedule.json").read_text()))["studies"]
        item["added"] -= 120
        write("tuner-results/schedule.json", json.dumps(queue))
        bare = {name: text for name, text in os.environ.items() if "MLFLOW" not in name}
        cli_process("scheduler", "--once", env=bare)
        [own] = [each.name for each in client.search_experiments() if "night" in each.name]
        runs = mlflow_runs(own, uri)[1]
    assert own != "night" and len(runs) == tuner.load("night").runs["trial"].nunique() + 1
    assert "gets the trials, but not the report" in Path("tuner-results/logs/night.log").read_text()
