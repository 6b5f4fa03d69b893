"""The loop and its workers, on real Ray."""

import os
import shlex
import sys
import time
from pathlib import Path

import pytest

import tuner
from tests.helpers import bowl_study, cli, cli_json, processes_with, simulate, wait_until, write
from tuner.designs.registry import read_study

pytestmark = pytest.mark.usefixtures("shared_ray", "blank_pictures")


def test_the_result_does_not_depend_on_the_number_of_workers():
    one, three = (tuner.run(bowl_study(batch=5), name=str(n), workers=n) for n in (1, 3))
    assert one.runs.drop(columns="seconds").equals(three.runs.drop(columns="seconds"))


def test_a_time_budget_delivers_a_tested_result():
    def slow(params, instance, seed):
        time.sleep(0.05)
        return 1 + params["x"]

    result = tuner.run(bowl_study(python=slow, budget={"time": "20s"}), workers=2)
    assert result.status == "finished" and result.test.verdict == "better"


def test_timeouts_are_penalised_when_the_objective_is_seconds():
    def sleeper(params, instance, seed):
        time.sleep(30 if params["x"] > 0.85 else 0)
        return {"seconds": 0.1 + params["x"] / 10}

    keys = {"python": sleeper, "objective": "seconds", "run": {"timeout": 0.5, "penalty": 4}}
    result = tuner.run(bowl_study(**keys, budget={"runs": 24}), workers=3)
    true_gain = 100 * (1 - (0.1 + result.best.params["x"] / 10) / 2)
    assert result.test.mean == pytest.approx(true_gain)


def test_a_solver_that_fails_in_every_way_is_still_tuned(monkeypatch):
    monkeypatch.setenv(mark := f"MARK_{os.getpid()}", "1")
    write(
        "solve",
        f"""
        #!/bin/sh
        case $(($(echo $1 $2 | cksum | cut -d' ' -f1) % 40)) in
            0) exit 3;;  1) kill -SEGV $$;;  2) echo nan; exit;;  3) echo done; exit;;
            4) setsid sleep 300 & sleep 300;;  5) yes "$(seq 999)";;
            6) {sys.executable} -c "import time; a = b'x' * 200_000_000; time.sleep(30)";;
            7) {sys.executable} -c "1 / 0"; exit;;
        esac
        awk "BEGIN {{ print 1 + ($2 - 0.3) ^ 2 }}"
        """,
        executable=True,
    )
    keys = bowl_study(
        command="./solve {seed} {x}", run={"timeout": 3, "memory": "100MB"}, budget={"runs": 160}
    )
    del keys["python"]
    result = tuner.run(keys, workers=3)
    assert abs(result.best.params["x"] - 0.3) < 0.1  # within 1 % of the lowest cost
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
        bowl_study(python=killer, start=[{"x": 0.5}, {"x": 0.75}], budget={"runs": 8}), workers=2
    ).runs
    assert (folder / "killed").exists()
    assert list(runs["status"][:3]) == ["ok", "ok", "failed"] and runs["failure"][2] == "lost"


@pytest.mark.parametrize("straggler", [0, 9])
def test_a_broken_solver_stops_several_workers_within_a_batch_of_its_tenth_run(straggler):
    """The others go on while one of the first ten runs is slow, but only to the next batch."""
    keys = bowl_study(budget={"runs": 1000}, batch=8)
    planned = simulate(read_study(keys), lambda *run: None)
    slow = planned.runs[straggler]
    slow_run = planned.trials[slow.trial].params, slow.seed

    def broken(params, instance, seed):
        time.sleep(2 * ((params, seed) == slow_run))
        raise KeyError("y")

    with pytest.raises(tuner.StudyFailed, match="runs all failed"):
        tuner.run(keys | {"python": broken}, workers=3)
    runs = tuner.load("study").runs
    assert runs["seconds"][straggler] >= 2 and 10 <= len(runs) <= (16 if straggler == 0 else 24)


def test_cpu_time_is_an_objective_and_timed_runs_that_lack_a_core_are_warned_of():
    def works_or_waits(params, instance, seed):
        end = time.process_time() + params["x"] / 50
        while time.process_time() < end:
            pass
        time.sleep(0.15 - params["x"] / 20)
        return 1

    keys = bowl_study(python=works_or_waits, budget={"runs": 24})
    by_cpu = tuner.run(keys | {"objective": "cpu_seconds"}, name="cpu", workers=3)
    assert by_cpu.best.params["x"] < 0.4 and "times faster" in str(by_cpu)
    assert (by_cpu.runs["cpu_seconds"] < by_cpu.runs["seconds"] / 2).all()
    assert "had a core" not in str(by_cpu)
    by_wall = tuner.run(keys | {"objective": "seconds"}, name="wall", workers=3)
    assert "had a core for only" in " ".join(str(by_wall).split())


def test_a_time_that_the_solver_counts_itself_gets_no_warning_of_starved_cores():
    def waits(params, instance, seed):
        time.sleep(0.11)
        return {"cost": 1, "seconds": 0.11}

    keys = bowl_study(python=waits, objective="seconds", budget={"runs": 6, "test_runs": 0})
    assert "had a core" not in " ".join(str(tuner.run(keys, workers=3)).split())
