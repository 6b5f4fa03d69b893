"""Measures how many trials a second reach MLflow's store or server. It needs PostgreSQL."""

import functools
import os
import tempfile
import time
from dataclasses import replace

import numpy as np
import psutil

from benchmarks.records import Record, Recorder
from benchmarks.search.scenarios import scenario
from tests.helpers import simulate, store
from tests.mlflow_server import free_port, mlflow_server, postgresql
from tuner.operations.mirror_process import MirrorProcess

FEW, MANY = 40, 1040


def seconds_for(runs: int, uri: str) -> tuple[int, float, np.ndarray]:
    """Mirrors a study. Returns its trials, the wall time, and the CPU seconds that were spent."""
    case = scenario("valley")
    study = case.study(budget={"runs": runs}, sampler="random", batch=64)
    study = replace(study, name=f"study-{time.monotonic_ns()}")
    history = simulate(study, case.cost_by_index)
    folder, began, before = store(study, history), time.monotonic(), cpu_seconds()
    with MirrorProcess(folder, uri, lambda text: None) as mirror:
        assert mirror.finish(patient=True, hurry=lambda: 0)
    return len(history.trials), time.monotonic() - began, cpu_seconds() - before


def cpu_seconds() -> np.ndarray:
    """Returns the CPU seconds so far of the whole machine, and of our ended child processes."""
    machine = psutil.cpu_times()
    return np.array([machine.user + machine.nice + machine.system, sum(os.times()[2:4])])


def measure(uri: str) -> Record:
    """Takes the difference between a large and a small study, which leaves out the start-up."""
    seconds_for(FEW, uri)
    trials, wall, cpu = (
        many - few for few, many in zip(seconds_for(FEW, uri), seconds_for(MANY, uri), strict=True)
    )
    in_all, own = 1000 * cpu / trials
    return {"trials_a_second": trials / wall, "machine_ms": in_all, "mirror_ms": own}


def on_a_server(database: str, workers: int, home: str) -> Record:
    with mlflow_server(database, port := free_port(), "--workers", str(workers), cwd=home):
        return measure(f"http://127.0.0.1:{port}")


def main() -> None:
    recorder = Recorder("running/mirror")
    with tempfile.TemporaryDirectory() as home, postgresql() as database:
        os.environ["TUNER_HOME"] = home
        recorder.once({"store": "sqlite"}, lambda: measure(f"sqlite:///{home}/mlflow.db"))
        for workers in (1, 4):
            key = {"store": "server", "workers": workers}
            recorder.once(key, functools.partial(on_a_server, database, workers, home))


if __name__ == "__main__":
    main()
