"""Studies on a real SLURM. benchmarks/clusters/slurm.py has preemption, lost nodes and the rest."""

import time
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, exported, wait_until, write
from tests.slurm_cluster import SOLVER, STUDY, LoggedStudy, SlurmCluster, can_run_slurm
from tuner.execution.slurm.allocation import expand_counts

needs_slurm = pytest.mark.skipif(not can_run_slurm(), reason="it needs SLURM, and root")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with SlurmCluster(tmp_path_factory.mktemp("slurm"), [2, 1]) as started:
        yield started


@needs_slurm
@pytest.mark.slow
def test_a_study_outlasts_its_job_and_ends_as_a_calm_one(cluster, without_ray, monkeypatch):
    study = LoggedStudy(cluster, "chain", seconds=2)
    job = study.submit("--ntasks=3 --time=1 --no-requeue", "--notify 'tee -a told'", MODULE="gcc")
    submitted = time.monotonic()

    monkeypatch.setenv("HOME", str(Path.cwd()))
    write("solve", SOLVER, executable=True)
    calm = tuner.run(write("calm.yaml", STUDY), workers=1)

    wait_until(lambda: study.finished_runs() or time.monotonic() > submitted + 33)
    if not study.finished_runs():  # on a slow machine
        cluster.run(f"scontrol update job={job} TimeLimit=2")
    wait_until(lambda: {call.host for call in study.calls()} == {"host2", "host3"})
    assert study.status() == "running"
    assert "already running" in study.tuner("run", status=2).stderr
    wait_until(lambda: "Queued again" in study.log(), 200)
    assert (cluster.home / "tuner-results/studies/chain/report.html").exists()
    study.hurry()
    wait_until(lambda: time.sleep(0.5) or not cluster.jobs(), 200)

    runs, best = study.result()
    assert runs == exported("calm") and best == f"x: {calm.best.params['x']}", study.log()
    assert len({call.job for call in study.calls()}) == 2 and study.repeated() <= 3
    assert {call.module for call in study.calls()} == {"gcc"}
    told = cluster.ask("cat told").splitlines()
    assert [line.split(",")[0] for line in told] == ["chain: paused", "chain: finished"]
    assert not cluster.leftovers() and not cluster.has_left_its_network()


@needs_slurm
@pytest.mark.slow
def test_a_refusal_leaves_nothing_and_a_pending_job_can_be_stopped(cluster):
    study = LoggedStudy(cluster, "waits")
    refused = study.tuner("slurm", "-- --partition=nowhere", status=1)
    assert "invalid partition specified: nowhere" in refused.stderr
    assert not list(cluster.home.rglob("waits"))
    job = study.submit("--hold")
    assert study.status() == "pending"
    assert f"job {job} is pending (JobHeldUser)" in study.tuner("slurm", status=2).stderr
    assert f"Cancelled SLURM job {job}" in study.tuner("stop").stdout and not cluster.jobs()


@needs_slurm
def test_sbatch_reads_a_dry_runs_script_as_it_was_meant(cluster):
    comment = """it's "a" #b \\ $c"""
    study = LoggedStudy(cluster, "dry")
    write("solve", SOLVER, executable=True)
    script = cli("slurm", write("dry.yaml", STUDY), "--dry-run", "--", "-H", "--comment", comment)
    assert not Path("tuner-results").exists()
    (cluster.home / "job.sh").write_text(script.stdout)
    job = cluster.ask("sbatch --parsable job.sh")
    assert cluster.ask(f"squeue -h -j {job} -o '%j %k'") == f"{study.name} {comment}"
    cluster.run(f"scancel {job}")


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ([], 1, "sbatch is not on the PATH"),
        (["--", "--array=1-4"], 2, "one job of its own"),
        (["other.yaml"], 2, "give one study"),
        (["--webhook", "slack"], 2, "should start with http"),
    ],
)
def test_what_cannot_be_submitted_is_refused(monkeypatch, words, status, cause):
    write("solve", SOLVER, executable=True)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    assert cause in cli("slurm", write("a.yaml", STUDY), *words, status=status).stderr
    assert not Path("tuner-results").exists()


def test_without_slurms_commands_a_job_runs_on_its_own_machine(without_ray, monkeypatch, capsys):
    write("solve", "#!/bin/sh\necho $1\n", executable=True)
    for name, value in {"ID": "7", "NODELIST": "n[1-2]", "CPUS_PER_NODE": "4(x2)"}.items():
        monkeypatch.setenv(f"SLURM_JOB_{name}", value)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    assert tuner.run(write("a.yaml", STUDY.replace("80", "8")), workers=1).status == "finished"
    assert "cannot use SLURM job 7, so this machine runs alone" in capsys.readouterr().err


def test_uneven_nodes_read_as_in_sbatchs_manual():
    assert expand_counts("72(x2),36") == [72, 72, 36]
