"""Trials a second into MLflow's own server: `python -m benchmarks.mirror`. It needs PostgreSQL."""

import os
import tempfile
import time
from dataclasses import replace

import numpy as np
import psutil

from benchmarks.search.scenarios import scenario
from tests.helpers import simulate, store
from tests.mlflow_server import free_port, mlflow_server, postgresql
from tuner.operations.mirror_process import MirrorProcess

FEW, MANY = 40, 1040


def seconds_for(runs: int, uri: str) -> tuple[int, float, np.ndarray]:
    """Its trials, the wall time, and the CPU seconds of the whole machine and of the mirror."""
    case = scenario("valley")
    study = case.study(budget={"runs": runs}, sampler="random", batch=64)
    study = replace(study, name=f"study-{time.monotonic_ns()}")
    history = simulate(study, case.cost_by_index)
    folder, began, before = store(study, history), time.monotonic(), cpu_seconds()
    with MirrorProcess(folder, uri, lambda text: None) as mirror:
        assert mirror.finish(patient=True, hurry=lambda: 0)
    return len(history.trials), time.monotonic() - began, cpu_seconds() - before


def cpu_seconds() -> np.ndarray:
    machine = psutil.cpu_times()
    return np.array([machine.user + machine.nice + machine.system, sum(os.times()[2:4])])


def measure(name: str, uri: str) -> None:
    """The difference between two studies leaves out the start-up."""
    seconds_for(FEW, uri)
    trials, wall, cpu = (
        many - few for few, many in zip(seconds_for(FEW, uri), seconds_for(MANY, uri), strict=True)
    )
    in_all, own = 1000 * cpu / trials
    print(
        f"{name}: {trials / wall:.0f} a second; CPU ms each {in_all:.1f}, the mirror's {own:.1f}",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as home, postgresql() as database:
        os.environ["TUNER_HOME"] = home
        measure("our SQLite store", f"sqlite:///{home}/mlflow.db")
        for workers in (1, 4):
            with mlflow_server(database, port := free_port(), "--workers", str(workers), cwd=home):
                measure(f"a server with {workers} workers", f"http://127.0.0.1:{port}")


if __name__ == "__main__":
    main()
