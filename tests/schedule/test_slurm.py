"""Studies on a real SLURM. benchmarks/clusters/slurm.py has preemption, lost nodes and the rest."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import tuner
from tests.helpers import cli, cli_process, exported, needs, wait_until, write
from tests.slurm_cluster import SOLVER, STUDY, LoggedStudy, SlurmCluster, can_run_slurm
from tuner.execution.slurm.allocation import Allocation, expand_counts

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
@pytest.mark.slow
def test_each_worker_has_its_gpu_despite_a_late_controller_and_a_killed_step(cluster):
    study = LoggedStudy(cluster, "gpus", keys="run: {gpus: 1}")
    seen = "$(hostname) $CUDA_VISIBLE_DEVICES $OMP_NUM_THREADS ${SLURM_STEP_ID-}${SLURM_PROCID-}"
    write(cluster.home / "solve", f'#!/bin/sh\necho "{seen}" >> ~/seen\nsleep 0.5\necho $1', True)
    late = 'mkdir ~/asked 2>&- && echo "Socket timed out on send/recv operation" >&2 && exit 1'
    write(cluster.home / "bin/scontrol", f'#!/bin/sh\n{late}\nexec /usr/bin/scontrol "$@"', True)
    (cluster.home / "gpus.yaml").write_text(STUDY.replace("80", "9999") + "run: {gpus: 1}")
    command = f"PATH=~/bin:$PATH {sys.executable} -m tuner run gpus.yaml"
    options = "--parsable -o gpus.slurm.log --nodes=2 --exclusive --gpus=3"
    job = cluster.ask(f"sbatch {options} --wrap '{command}'", OMP_NUM_THREADS="7")

    def places():
        file = cluster.home / "seen"
        return set(map(str.strip, file.read_text().splitlines())) if file.exists() else set()

    everywhere = {"host2 0 7", "host2 1 7", "host3 0 7"}
    wait_until(lambda: len(places()) >= 3)
    assert places() == everywhere and (cluster.home / "asked").exists(), study.log()
    steps = dict(map(str.split, cluster.ask(f"squeue -h -s -j {job} -o '%N %i'").splitlines()))
    cluster.run(f"scancel --signal=KILL {steps['host3']}")  # as OOMKillStep does
    wait_until(lambda: "lost node host3" in study.log())
    (cluster.home / "seen").unlink()
    wait_until(lambda: places() == everywhere)
    cluster.tuner("stop gpus")
    wait_until(lambda: time.sleep(0.5) or not cluster.jobs())
    assert {
        row["status"] for row in exported("gpus", "--home", cluster.home / "tuner-results")
    } == {"ok"}


@needs_slurm
def test_timed_runs_get_whole_cores_and_our_own_memory_is_kept_back(cluster):
    script = """
        from types import SimpleNamespace as Study
        from tuner.base.limits import RunLimits
        from tuner.execution.slurm.allocation import Allocation
        job = Allocation.here(print)
        for timed, size, workers in (0, 0, 0), (1, 0, 0), (1, 0, 3), (0, 600, 0), (0, 1900, 0):
            study = Study(has_timed_runs=timed, run=RunLimits(memory=size << 20))
            slots = (f"{node.name}={count}" for node, count in job.slots(study, workers).items())
            print(*slots, len(job.describe(study, workers)))
    """
    write(cluster.home / "slots.py", script)
    cluster.run(f"sbatch --wait -o slots.txt --ntasks=3 --wrap '{sys.executable} slots.py'")
    # host2 has the driver, 2,000 MB and one core of two threads. host3 has 1,000 MB and one core.
    assert cluster.ask("cat slots.txt").splitlines() == [
        "host2=2 host3=1 1",
        "host2=1 host3=1 2",
        "host2=2 host3=1 1",
        "host2=1 host3=1 2",
        "host2=1 2",
    ]


def test_a_controller_that_stays_busy_is_still_slurm(monkeypatch):
    script = """#!/bin/sh
        [ "$2" = hostnames ] && echo n1 n2 && exit
        [ -e up ] && echo " JobState=RUNNING RunTime=00:10:00 TimeLimit=01:00:00" && exit
        echo "slurm_load_jobs error: Socket timed out on send/recv operation" >&2; exit 1
    """
    write("scontrol", script, executable=True)
    for name, value in {"ID": "7", "NODELIST": "n[1-2]", "CPUS_PER_NODE": "4(x2)"}.items():
        monkeypatch.setenv(f"SLURM_JOB_{name}", value)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    monkeypatch.setattr("tuner.execution.slurm.commands.WAITS", (0, 0))
    monkeypatch.setattr("tuner.execution.slurm.allocation.ASK_AGAIN_SECONDS", 0.05)
    job = Allocation.here(print)
    assert [(node.name, node.cpus) for node in job.nodes] == [("n1", 4), ("n2", 4)]
    write("up", "")
    wait_until(lambda: job.pause_at < time.time() + 3000 - 100, 10)


@needs("gcc")
def test_a_file_system_without_locks_is_refused_before_anything_is_stored():
    shim = """
        #include <errno.h>
        int flock(int file, int how) { errno = ENOSYS; return -1; }
    """
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", "noflock.so", write("a.c", shim)], check=True)
    write("solve", SOLVER, executable=True)
    variables = {**os.environ, "LD_PRELOAD": str(Path("noflock.so").absolute())}
    for command in ("slurm",), ("run",), ("schedule", "add", "--at", "22:00"):
        done = cli_process(*command, write("a.yaml", STUDY), status=2, env=variables)
        assert "its file system has no locks" in done.stderr and "room" not in done.stderr
    assert not Path("tuner-results").exists()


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
