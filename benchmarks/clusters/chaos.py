"""Puts one study on a cluster through every mishap, and compares it with a calm study.

With `--eager` the study is not repeatable. It must then have all its runs, with none failed, and
as good a winner.
"""

import contextlib
import os
import sys
import time

from benchmarks.common import conclusions_named, scratch_folder
from benchmarks.records import Recorder
from tests.helpers import cli_process, finished_runs, mlflow_runs, wait_until, write
from tests.hosts import HEAD, Lab
from tuner.designs.registry import conclusions_of
from tuner.tracking.store import PRIVATE

SOLVER = """
    import os, random, time
    def run(params, instance, seed):
        time.sleep(1.5 * os.path.exists("/mnt/slow"))
        luck = random.Random(seed).gauss(0, 0.01)
        return 1 + (params["x"] - float(open(instance).read())) ** 2 + luck
"""
EAGER = "--eager" in sys.argv
STUDY = (
    "python: mine.py:run\ninstances: data\nparameters: {x: {float: [0, 1]}}\nbudget: {runs: 400}\n"
    f"batch: 8\nrepeatable: {not EAGER}\n"
)
SERVER = "http://127.0.0.1:5000"

os.environ.update(PRIVATE)
recovery_seconds = {}  # after each mishap, until 20 more runs had finished
with scratch_folder() as folder, contextlib.closing(Lab(folder / "lab")) as lab:
    head, second, third, late = hosts = [lab.add_host() for _ in range(4)]
    for home, tracking in (folder, "off"), (head.home, SERVER):
        write(home / "mine.py", SOLVER)
        write(home / "study.yaml", f"{STUDY}tracking: {tracking}")
        for number in range(5):
            write(home / f"data/{number}.txt", f"0.{number + 1}")
    cli_process("run", "study.yaml")

    def runs() -> int:
        return finished_runs("study", head.home / "tuner-results")

    def survive(mishap: str) -> None:
        before, start = runs(), time.monotonic()
        wait_until(lambda: runs() >= before + 20, 400)
        recovery_seconds[mishap] = round(time.monotonic() - start)
        print(f"{mishap}: 20 more runs after {recovery_seconds[mishap]} s", flush=True)

    def start_mlflow():
        store = ["--backend-store-uri", "sqlite:///mlflow.db", "--workers", "1"]
        return head.start("mlflow", "server", *store, log="mlflow.log", **PRIVATE)

    def start_driver():
        return head.start("tuner", "run", "study.yaml", "--address", HEAD, log="driver.log")

    for host in hosts:
        write(host.home / "slow", "")
    server = start_mlflow()
    for host, cores in (head, 0), (second, 2), (third, 2):
        host.start_ray(cores)
    driver = start_driver()
    survive("the start")

    victim = next(p for p in second.processes() if p.cmdline()[:1] == ["ray::Worker.run"])
    victim.kill()
    survive("a killed worker")

    os.killpg(server.pid, 9)
    down = time.monotonic()
    third.cut_off()
    time.sleep(30)
    third.cut_off(False)
    survive("a partition of 30 s")
    late.start_ray(2)
    survive("a late node")
    second.kill()
    survive("a killed node")
    time.sleep(max(0, down + 60 - time.monotonic()))
    server = start_mlflow()
    survive(f"MLflow down for {time.monotonic() - down:.0f} s")

    head.kill(lambda process: process.name() in ("gcs_server", "raylet"))
    killed = time.monotonic()
    print(
        f"a killed head: the driver ended with {driver.wait(400)} after "
        f"{time.monotonic() - killed:.0f} s"
    )
    print("  its last words:", (head.home / "driver.log").read_text()[-400:])
    for host, cores in (head, 0), (second, 2), (third, 2), (late, 0):
        host.kill(lambda process: host is not head or "mlflow" not in " ".join(process.cmdline()))  # noqa: B023
        if host is not late:
            host.start_ray(cores)
    driver = start_driver()
    survive("a new head")
    driver.kill()
    driver.wait()
    driver = start_driver()
    survive("a killed driver")
    for host in hosts:
        (host.home / "slow").unlink()
    assert driver.wait(900) == 0

    calm, rough = (
        conclusions_named("study"),
        conclusions_of(head.home / "tuner-results/studies/study"),
    )
    mirrored = mlflow_runs("study", f"sqlite:///{head.home}/mlflow.db")[1]
    counts = [
        (int(run.data.tags["tuner.trial"]), run.data.metrics["runs"])
        for run in mirrored
        if "tuner.trial" in run.data.tags
    ]
    agrees = sorted(counts) == list(rough.table.groupby("trial").size().items())
    Recorder("clusters/chaos").add(
        {
            "eager": EAGER,
            "recovery_seconds": recovery_seconds,
            "hosts": len({run.outcome.machine.split(":")[0] for run in rough.finished}),
            "same_runs": calm.table.drop(columns="seconds").equals(
                rough.table.drop(columns="seconds")
            ),
            "winners": [calm.best.params, rough.best.params],
            "runs": len(rough.runs),
            "finished": len(rough.finished),
            "failed": (rough.table["status"] != "ok").sum(),
            "mlflow_agrees": agrees and {run.info.status for run in mirrored} == {"FINISHED"},
        }
    )
