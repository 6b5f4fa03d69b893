"""The command line, with real processes interrupted and killed."""

import json
import os
import shlex
import signal
import sqlite3
import subprocess
from pathlib import Path

import pytest

from tests.helpers import (
    TUNER,
    cli,
    cli_json,
    cli_process,
    exported,
    finished_runs,
    logging_solver,
    mlflow_runs,
    needs,
    processes_with,
    started,
    wait_until,
    write,
)

pytestmark = pytest.mark.slow

SOLVER = logging_solver(slow_seconds=0.05)
STUDY = """
    python: mine.py:run
    instances: [a, b, c]
    parameters:
      x: {float: [0, 1], default: 0.9}
    budget: {runs: 90}
    batch: 6
"""


def test_after_any_signal_the_same_command_gives_the_uninterrupted_result(without_ray, monkeypatch):
    write("mine.py", SOLVER)
    calm = cli_json("run", write("calm.yaml", STUDY + "    tracking: off\n"))
    Path("calls.log").unlink()
    write("slow", "")
    write("rough.yaml", STUDY)
    monkeypatch.setenv(mark := f"MARK_{os.getpid()}", "1")

    recorded = []
    for sent, after, status in (
        (signal.SIGINT, 10, 130),
        (signal.SIGTERM, 35, 143),
        (signal.SIGKILL, 60, -9),
    ):
        with started("run", "rough.yaml", "--workers", 2, start_new_session=True) as driver:
            wait_until(lambda after=after: finished_runs("rough") >= after)
            driver.send_signal(signal.SIGSTOP)
            if sent == signal.SIGKILL:
                assert "already running" in cli("run", "rough.yaml", status=2).stderr
                driver.kill()
            else:
                (os.killpg if sent == signal.SIGINT else os.kill)(driver.pid, sent)
                driver.send_signal(signal.SIGCONT)
            assert driver.wait(120) == status and "Traceback" not in driver.stderr.read()
        wait_until(lambda: not processes_with(mark))
        assert cli_json("list")[1]["status"] == "paused"
        # A study that is stopped this early may not have reached MLflow.
        mirrored = mlflow_runs("rough", may_be_absent=True)[1]
        assert "RUNNING" not in {run.info.status for run in mirrored}
        recorded.append((exported("rough"), len(Path("calls.log").read_text().splitlines())))

    rough = json.loads(cli_process("run", "rough.yaml", "--workers", 3, "--json").stdout)
    assert (rough["status"], rough["best"], rough["test"]) == (
        "finished",
        calm["best"],
        calm["test"],
    )
    assert exported("rough") == exported("calm")
    calls = Path("calls.log").read_text().splitlines()
    for rows, calls_then in recorded:
        assert not {f"{row['x']} {row['instance']} {row['seed']}" for row in rows} & set(
            calls[calls_then:]
        )

    runs = mlflow_runs("rough")[1]
    assert {run.info.status for run in runs} == {"FINISHED"}
    mirrored = sorted(
        run.data.tags["tuner.trial"] for run in runs if run.info.run_name != "summary"
    )
    assert mirrored == sorted({row["trial"] for row in exported("rough")})


def test_killing_the_driver_kills_a_running_solvers_whole_tree(monkeypatch):
    write(
        "solve",
        f"#!/bin/sh\nsetsid sleep 300 &\ntouch {Path.cwd()}/begun\nsleep 300\n",
        executable=True,
    )
    write(
        "hang.yaml",
        STUDY.replace("python: mine.py:run", "command: ./solve {x}") + "    tracking: off\n",
    )
    monkeypatch.setenv(mark := f"MARK_{os.getpid()}", "1")
    with started("run", "hang.yaml"):
        wait_until(Path("begun").exists)
        assert any(process.name() == "sleep" for process in processes_with(mark))
    wait_until(lambda: not processes_with(mark), 30)


def test_a_ledger_from_a_later_release_is_refused_untouched(without_ray):
    write("mine.py", "def run(params, instance, seed): raise OSError('no licence')")
    done = cli("run", write("broken.yaml", STUDY + "    tracking: off\n"), status=1)
    assert "OSError: no licence" in done.stdout and "all failed" in done.stderr
    with sqlite3.connect(path := Path("tuner-results/studies/broken/ledger.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    assert "needs a later heuristic-tuner" in cli("run", "broken.yaml", status=2).stderr
    assert path.read_bytes() == before


@needs("strace")
@needs("ip")
def test_by_default_nothing_but_loopback_is_contacted_or_listened_on():
    """In a network namespace whose only outside address leads nowhere."""
    if subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode:
        pytest.skip("this user cannot make a network namespace")
    write("mine.py", SOLVER)
    write("quiet.yaml", STUDY.replace("90", "8"))
    network = (
        "ip link set lo up; ip link add v0 type veth peer name v1; ip link set v0 up; ip link set "
        "v1 up"
    )
    network += "; ip addr add 192.0.2.1/24 dev v0; ip route add default via 192.0.2.2"
    trace = (
        "strace -f --seccomp-bpf -e trace=connect,bind,sendto,sendmsg -e signal=none -s 0 -o trace"
    )
    command = [
        "unshare",
        "-n",
        "sh",
        "-ec",
        f'{network}; {trace} "$@"',
        "sh",
        *TUNER,
        "run",
        "quiet.yaml",
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=400)
    calls = [line for line in Path("trace").read_text().splitlines() if "AF_INET" in line]
    assert len(calls) > 10
    assert [line for line in calls if '127.0.0.1"' not in line and '"::1"' not in line] == []


def test_a_full_disk_stops_the_study_and_leaves_the_ledger_intact():
    if subprocess.run(["unshare", "-m", "true"], capture_output=True).returncode:
        pytest.skip("this user cannot mount a small disk")
    write("mine.py", SOLVER)
    write("study.yaml", STUDY.replace("90", "700") + "    sampler: random\n    tracking: off\n")
    Path("small").mkdir()
    run = shlex.join([*TUNER, "run", "study.yaml", "--home", "small", "--json"])
    script = (
        f"mount -t tmpfs -o size=200k none small; {run} 2> first; echo $? >> first; cp -r small "
        "kept"
    )
    script += f"; mount -o remount,size=20m small; {run}"
    done = subprocess.run(
        ["unshare", "-m", "sh", "-c", script], capture_output=True, text=True, check=True
    )
    first = Path("first").read_text()
    assert "disk is full" in first and "Traceback" not in first and first.endswith("\n1\n")
    assert f"after {finished_runs('study', 'kept')} runs" in done.stderr
    assert json.loads(done.stdout)["status"] == "finished"
