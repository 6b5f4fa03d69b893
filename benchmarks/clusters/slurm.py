"""Runs studies on a real SLURM, through every way in which a job can end.

It needs root, for the hosts' namespaces, but the studies are an ordinary user's. Each scenario has
a cluster of its own, with a login host and nodes of three and two cores.
"""

import argparse
import contextlib
import functools
import re
import tempfile
import time
from collections.abc import Callable
from typing import Any

from benchmarks.records import Recorder
from tests.helpers import wait_until
from tests.slurm_cluster import STUDY, LoggedStudy, SlurmCluster

ALL_CORES = "--ntasks=5"
Facts = dict[str, Any]


def until_done(cluster: SlurmCluster) -> None:
    wait_until(lambda: time.sleep(1) or not cluster.jobs(), 400)


def until_busy(study: LoggedStudy, runs: int = 8) -> None:
    goal = study.finished_runs() + runs
    wait_until(lambda: study.finished_runs() >= goal, 200)


@functools.cache
def calm_result() -> Any:
    with tempfile.TemporaryDirectory() as folder, SlurmCluster(folder, [1]) as cluster:
        study = LoggedStudy(cluster, "calm")
        study.tuner("run")
        return study.result()


def finish(study: LoggedStudy) -> Facts:
    """Lets the study finish, and checks that its result is that of a study without mishaps."""
    study.hurry()
    until_done(study.cluster)
    assert study.status() == "finished" and study.result() == calm_result(), study.log()
    assert "Traceback" not in study.log() and "state-dump" not in study.log(), study.log()
    return {"jobs": study.log().count(" starts."), "runs repeated": study.repeated()}


def time_limit(cluster: SlurmCluster, options: str) -> Facts:
    study = LoggedStudy(cluster, "chain", seconds=3)
    job = study.submit(f"{ALL_CORES} --time=1 {options}", "--notify 'tee -a told'", MODULE="gcc")
    wait_until(study.calls, 100)
    began = cluster.ask(f"squeue -h -j {job} -o %S", SLURM_TIME_FORMAT="%s")
    wait_until(lambda: study.log().count(" starts.") == 2, 200)
    facts = finish(study)
    assert {call.module for call in study.calls()} == {"gcc"}
    assert re.findall(r"chain: (\w+)", cluster.ask("cat told")) == ["paused", "finished"]
    return facts | {"seconds to the first run": round(float(study.calls()[0].time) - int(began))}


def preempted(cluster: SlurmCluster, options: str) -> Facts:
    study = LoggedStudy(cluster, "low", seconds=2)
    study.submit(f"{ALL_CORES} {options}")
    until_busy(study)
    urgent = cluster.ask(f"sbatch --parsable -p urgent {ALL_CORES} --wrap 'sleep 5'")
    wait_until(lambda: time.sleep(0.5) or cluster.jobs().get(urgent) == "RUNNING", 150)
    assert study.status() == "pending", study.log()
    assert (cluster.home / "tuner-results/studies/low/report.html").exists(), study.log()
    return finish(study)


def killed_node(cluster: SlurmCluster, node: int, options: str = "") -> Facts:
    study = LoggedStudy(cluster, "hit", seconds=2)
    study.submit(f"--nodes=1-2 --exclusive {options}")
    until_busy(study)
    cluster.nodes[node].kill()
    began = time.monotonic()
    until_busy(study, runs=20)
    seconds = round(time.monotonic() - began)
    facts = finish(study) | {"seconds for the next 20 runs": seconds}
    cluster.nodes[node].run("sh", "-c", "rm -r /tmp/*")  # as its reboot would
    return facts


def ended(cluster: SlurmCluster, command: str) -> Facts:
    """Ends a job with the command, once while it is pending and once while it runs."""
    study = LoggedStudy(cluster, "unwanted", seconds=2)
    job = study.submit(f"{ALL_CORES} --begin=now+1hour")
    assert study.status() == "pending" and "is pending" in study.tuner("show").stdout
    cluster.run(command.format(job=job))
    assert not cluster.jobs() and study.status() is None
    job = study.submit(ALL_CORES)
    until_busy(study)
    assert study.status() == "running"
    began = time.monotonic()
    cluster.run(command.format(job=job))
    until_done(cluster)
    seconds = round(time.monotonic() - began)
    assert study.status() == "paused" and "No further job" in study.log(), study.log()
    assert (cluster.home / "tuner-results/studies/unwanted/report.html").exists()
    study.submit(ALL_CORES)
    return finish(study) | {"seconds to end": seconds}


def neighbours(cluster: SlurmCluster) -> Facts:
    one, other = (LoggedStudy(cluster, name, seconds=1) for name in ("one", "other"))
    for study in (one, other):
        study.submit("--nodelist=host2")
    for study in (one, other):
        until_busy(study, runs=3)
    listening = cluster.nodes[0].run("ss", "-Hltnp").stdout.splitlines()
    assert all("127.0.0.1" in line or re.search("slurmd|srun", line) for line in listening)
    one.hurry()
    wait_until(lambda: time.sleep(1) or len(cluster.jobs()) == 1, 200)
    assert one.result() == calm_result()
    return finish(other)


def hopeless(cluster: SlurmCluster) -> Facts:
    long, broken = LoggedStudy(cluster, "long", seconds=600), LoggedStudy(cluster, "broken")
    (cluster.home / "broken.yaml").write_text(STUDY.replace("./solve", "/bin/false"))
    long.submit("--time=1")
    broken.submit("--time=5")
    until_done(cluster)
    assert "takes longer than the job" in " ".join(long.tuner("show").stdout.split()), long.log()
    assert broken.status() == "failed" and "all failed" in broken.log(), broken.log()
    return {"jobs": long.log().count(" starts.") + broken.log().count(" starts.")}


def edited_script(cluster: SlurmCluster) -> Facts:
    study = LoggedStudy(cluster, "edited", seconds=3)
    script = study.tuner("slurm", f"--dry-run -- {ALL_CORES} -t 1 --no-requeue --comment 'a b#c'")
    edited = script.stdout.replace("exec ", "export MODULE=edited LOG=edited\nexec ")
    (cluster.home / "job.sh").write_text(edited)
    cluster.run("sbatch job.sh")
    wait_until(lambda: study.log().count(" starts.") == 2, 200)
    assert "a b#c" in cluster.ask("squeue -h -o %k")
    facts = finish(study)
    assert {call.module for call in study.calls()} == {"edited"}
    return facts


SHAPES = {  # with the runs that must be going at once on each node
    "sbatch -W -n5 --wrap '{}'": ("", [3, 2]),
    "sbatch -W -N2 -c2 --wrap '{}'": ("", [2, 2]),
    "sbatch -W -N2 --exclusive --mem=4G --wrap '{}'": ("run: {memory: 1GB}", [2, 2]),
    "salloc -n5 {}": ("run: {cores: 2}", [1, 1]),
    "salloc -N2 -n4 --ntasks-per-node=2 srun -N1 -n1 -c1 {}": ("", [2, 2]),
}


def shapes(cluster: SlurmCluster) -> Facts:
    """Starts a plain `tuner run` in each shape of allocation, and counts the runs on each node."""
    for number, (line, (keys, expected)) in enumerate(SHAPES.items()):
        study = LoggedStudy(cluster, f"shape{number}", seconds=600, keys=keys)
        command = line.format(f"tuner run {study.name}.yaml")
        words = [*cluster.user, "bash", "-c", f"cd; {command}"]
        job = cluster.login.start(*words, log="shapes.log", LOG=study.name)
        wait_until(lambda study=study, runs=expected: len(study.calls()) >= sum(runs), 100)
        time.sleep(4)
        hosts = [call.host for call in study.calls()]
        assert [hosts.count(node.name) for node in cluster.nodes] == expected, (line, hosts)
        study.tuner("stop")
        assert job.wait(60) == 0
    return {"shapes": len(SHAPES)}


SCENARIOS: dict[str, Callable[[SlurmCluster], Facts]] = {
    "time limit": functools.partial(time_limit, options=""),
    "time limit, no requeue": functools.partial(time_limit, options="--no-requeue"),
    "preempted, requeued": functools.partial(preempted, options=""),
    "preempted, no requeue": functools.partial(preempted, options="--no-requeue"),
    "preempted, cancelled": functools.partial(preempted, options="-p cancelled"),
    "preempted, with grace": functools.partial(preempted, options="-p graceful --no-requeue"),
    "killed node": functools.partial(killed_node, node=1),
    "killed driver's node": functools.partial(killed_node, node=0),
    "killed driver's node, no requeue": functools.partial(
        killed_node, node=0, options="--no-requeue"
    ),
    "scancel": functools.partial(ended, command="scancel {job}"),
    "tuner stop": functools.partial(ended, command="tuner stop unwanted"),
    "two studies on one node": neighbours,
    "hopeless": hopeless,
    "edited script": edited_script,
    "shapes": shapes,
}


def measure(name: str) -> Facts:
    """Runs a scenario on a new cluster. It raises an error if a promise is broken."""
    with (
        tempfile.TemporaryDirectory() as folder,
        SlurmCluster(folder, [3, 2], ordinary_user=True) as cluster,
    ):
        facts = SCENARIOS[name](cluster)
        with contextlib.suppress(AssertionError):
            wait_until(lambda: not cluster.leftovers(), 5)
        if leftovers := cluster.leftovers():
            print("Left behind:", leftovers)  # only counted in the record, since they hold paths
        left_network = bool(cluster.has_left_its_network())
        return facts | {"left behind": len(leftovers), "left the network": left_network}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="*", choices=SCENARIOS, default=list(SCENARIOS))
    for name in parser.parse_args().scenarios:
        Recorder("clusters/slurm").once({"scenario": name}, functools.partial(measure, name))


if __name__ == "__main__":
    main()
