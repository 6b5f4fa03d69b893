"""What the machine does to a study: crowding, leftovers, a lost home, and its hardware."""

import contextlib
import json
import shutil
from pathlib import Path

import psutil
import pytest

import bootstrap
import tuner
from tests.helpers import (
    cli,
    cli_json,
    cli_process,
    finished_runs,
    mlflow_runs,
    simulate,
    started,
    store,
    study_of,
    wait_until,
    write,
)
from tuner.execution.pool.pool import local_workers
from tuner.ledger.home import Home
from tuner.operations.mirror_process import MirrorProcess
from tuner.tracking.store import local_uri

KEYS = "parameters: {x: {float: [1, 2]}}\ntracking: off\n"


@pytest.mark.parametrize("kind", ["command", "python"])
def test_stray_daemons_do_not_pile_up(kind, without_ray, blank_pictures):
    script = 'cd "$(dirname "$0")"\nsetsid sleep 600 >/dev/null 2>&1 &\necho $! >> daemons\n'
    count = (
        "for d in $(cat daemons); do grep -qs 'S (sleeping' /proc/$d/status && echo; done | wc -l"
    )
    write("solve", f"#!/bin/sh\n{script}sleep 0.16\n{count}", executable=True)
    write(
        "s.py", "import subprocess\ndef run(params): return int(subprocess.check_output('./solve'))"
    )
    target = {"command": "./solve {x}", "python": "s.py:run"}[kind]
    done = cli(
        "run", write("s.yaml", f"{kind}: {target}\n{KEYS}budget: {{runs: 12, test_runs: 0}}")
    )
    assert max(costs()) <= 5 and "leaves processes behind, such as sleep" in done.stderr


def costs():
    return tuner.load("s").runs["cost"].tolist()


@pytest.mark.slow
def test_a_deleted_home_is_called_that():
    write("solve", "#!/bin/sh\nsleep 0.05\necho $1", executable=True)
    write("s.yaml", f"command: ./solve {{x}}\n{KEYS}budget: {{runs: 9999}}")
    with started("run", "s.yaml", "--workers", 1) as driver:
        wait_until(lambda: finished_runs("s"))
        Path("tuner-results").rename("gone")
        shutil.rmtree("gone", ignore_errors=True)
        error = driver.communicate(timeout=100)[1]
    assert driver.returncode == 1 and "was deleted or moved" in error and "room" not in error


def test_a_ray_that_will_not_start_is_tried_again_and_named(monkeypatch, blank_pictures):
    tries = []

    def too_slow(**options):
        tries.append(options)
        raise Exception("The current node timed out during startup.")

    monkeypatch.setattr("ray.is_initialized", lambda: False)
    monkeypatch.setattr("ray.init", too_slow)
    monkeypatch.setattr("ray.shutdown", lambda: None)  # other tests may share a Ray
    cli("run", write("s.yaml", f"command: echo {{x}}\n{KEYS}budget: {{runs: 9}}"), status=1)
    shown = cli_json("show", "s")
    assert len(tries) == 3 and shown["status"] == "paused" and "timed out during" in shown["error"]


@pytest.mark.slow
def test_a_slow_mirror_is_waited_for_and_a_starved_one_stops_yielding(monkeypatch, blank_pictures):
    """It also has 30 long names, whose views an older server would refuse."""
    parameters = {f"{'long_name_' * 8}{at}": {"float": [0, 1]} for at in range(30)}
    study = study_of(parameters, budget={"runs": 25}, sampler="random")
    folder = store(
        study, history := simulate(study, lambda params, at, seed: 1 + min(params.values()))
    )
    for name, value in {"STALLED_SECONDS": 4, "STARVED_SHARE": 9, "STARVED_SECONDS": 1}.items():
        monkeypatch.setattr(f"tuner.operations.mirror_process.{name}", value)
    priorities = []

    def note_priority():
        for child in psutil.Process().children():
            with contextlib.suppress(psutil.Error):
                if str(folder) in child.cmdline():
                    priorities.append(child.nice() - psutil.Process().nice())
        return 0

    with MirrorProcess(folder, local_uri(Home.at()), print, yields=True) as mirror:
        assert mirror.finish(True, note_priority)
    client, runs = mlflow_runs("study")
    assert priorities[-1] == 0 and len(runs) == len(history.trials) + 1
    tags = client.get_experiment_by_name("study").tags
    assert max(map(len, tags.values())) <= 5000
    assert len(json.loads(tags["mlflow.sharedViewState.trials"])["selectedColumns"]) > 5


@pytest.mark.parametrize(
    "uri", ["databricks", "databricks://prod", "https://a.cloud.databricks.com"]
)
def test_databricks_is_refused_at_once(uri, monkeypatch):
    keys = "command: echo {x}\nparameters: {x: {float: [1, 2]}}\nbudget: {runs: 9}\n"
    assert "not supported" in cli("run", write("a.yaml", f"{keys}tracking: {uri}"), status=2).stderr
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert "not supported" in cli("check", write("b.yaml", keys), status=2).stderr
    assert not Path("tuner-results").exists()


def test_timed_runs_do_not_share_a_core(monkeypatch):
    for thread in range(8):
        write(f"cpu{thread}/topology/thread_siblings_list", f"{thread % 4},{thread % 4 + 4}")
    monkeypatch.setattr("tuner.execution.machine.PROCESSORS", Path.cwd())
    monkeypatch.setattr("tuner.execution.machine._cpu_quotas", list)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: {0, 1, 2, 4, 5, 6})
    parameters = {"x": {"float": [1, 2]}}
    assert local_workers(study_of(parameters)) == 6
    assert local_workers(study_of(parameters, objective="seconds")) == 3


@pytest.mark.slow
def test_each_local_worker_sees_its_own_gpu(monkeypatch):
    write("solve", "#!/bin/sh\nsleep 0.3\necho $CUDA_VISIBLE_DEVICES", executable=True)
    write(
        "s.yaml",
        f"command: ./solve {{x}}\n{KEYS}budget: {{runs: 16, test_runs: 0}}\nrun: {{gpus: 1}}",
    )
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert "run.gpus" in cli("run", "s.yaml", status=2).stderr
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5,7")
    assert "room for only 2 workers" in cli_process("run", "s.yaml", "--workers", 3).stderr
    assert set(costs()) == {5, 7}


@pytest.mark.parametrize(
    ("target", "value", "cause"),
    [
        ("sys.version_info", (3, 15, 0), "3.11 to 3.14"),
        ("platform.libc_ver", lambda: ("glibc", "2.17"), "glibc 2.28"),
        ("sys.platform", "darwin", "Apple silicon"),
    ],
)
def test_a_system_without_wheels_is_told_so(target, value, cause):
    assert bootstrap.unsupported() == ""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("platform.machine", lambda: "x86_64")
        patch.setattr(target, value)
        found = bootstrap.unsupported()
    assert cause in found
