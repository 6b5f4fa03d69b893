"""Measures long studies (`runs`), resuming one (`resume`), or idle time beside `ray-tune`."""

import argparse
import functools
import os
import random
import subprocess
import time
from dataclasses import replace

import numpy as np
import psutil

from benchmarks.common import conclusions_named, megabytes, scratch_folder
from benchmarks.records import Record, Recorder, package_version
from tests.helpers import cli_process, finished_runs, simulate, started, store, write
from tuner.designs.registry import read_study
from tuner.runs.history import History
from tuner.runs.plan import Plan, Request
from tuner.runs.records import Outcome, Task
from tuner.study.study import Budget

SLEEPER = """
    import random, time
    def run(params, instance, seed):
        time.sleep(params["seconds"])
        luck = random.Random(seed + 1).gauss(0, 0.01)
        return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + luck
"""


def study(name: str, runs: int, seconds: float, more: str = "") -> str:
    write("sleeper.py", SLEEPER)
    parameters = f"{{x: {{float: [0, 1]}}, y: {{float: [0, 1]}}, seconds: {seconds}}}"
    text = (
        f"python: sleeper.py:run\ninstances: {list(range(20))}\nparameters: {parameters}\nbudget: "
        f"{{runs: {runs}}}"
    )
    return str(write(f"{name}.yaml", f"{text}\n{more}"))


def all_started(spans: list[tuple[float, float]], workers: int) -> float:
    """Returns the first moment at which every worker had a run, or else the most workers did."""
    starts, ends = np.sort(spans, axis=0).T
    running = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts)
    return starts[running.argmax() if running.max() < workers else (running >= workers).argmax()]


def overhead_of(spans: list[tuple[float, float]], workers: int) -> float:
    """Returns the idle seconds for each run, from when all had started to the last run's start."""
    first, last = all_started(spans, workers), max(spans)[0]
    inside = sum(max(0, min(end, last) - max(start, first)) for start, end in spans)
    return (workers * (last - first) - inside) / sum(first <= start < last for start, _ in spans)


def beside_ray_tune(workers: int = 16, runs: int = 240) -> None:
    def ours() -> Record:
        cli_process("run", study("ours", runs, 5), "--workers", workers)
        ends = [
            run.outcome for run in conclusions_named("ours").finished if run.phase.name == "search"
        ]
        spans = [(end.started, end.started + end.seconds) for end in ends]
        return {"idle_seconds": overhead_of(spans, workers)}

    def theirs(reuse: bool) -> Record:
        return {"idle_seconds": overhead_of(ray_tune(workers, runs, reuse), workers)}

    recorder = Recorder("running/ray_tune")
    recorder.once({"method": "ours"}, ours)
    for reuse in (False, True):
        key = {"method": "tune", "reuse_actors": reuse}
        recorder.once(key, functools.partial(theirs, reuse), package_version("ray"))


def ray_tune(workers: int, runs: int, reuse: bool) -> list[tuple[float, float]]:
    """Runs Ray Tune with Optuna and MLflow, and returns the start and the end of each run."""
    from tuner.execution.ray.runtime import local_ray
    from tuner.tracking.store import PRIVATE

    os.environ.update(PRIVATE)

    def sleeper(config: dict) -> dict:
        begun = time.time()
        time.sleep(5)
        return {
            "cost": (config["x"] - 0.3) ** 2 + (config["y"] - 0.6) ** 2,
            "begun": begun,
            "ended": time.time(),
        }

    with local_ray(workers):
        from ray import tune
        from ray.air.integrations.mlflow import MLflowLoggerCallback
        from ray.tune.search.optuna import OptunaSearch

        folder = os.path.abspath(f"tune-{reuse}")  # noqa: PTH100
        callback = MLflowLoggerCallback(f"sqlite:///{folder}.db", experiment_name="tune")
        results = tune.Tuner(
            sleeper,
            param_space={"x": tune.uniform(0, 1), "y": tune.uniform(0, 1)},
            tune_config=tune.TuneConfig(
                metric="cost",
                mode="min",
                search_alg=OptunaSearch(),
                num_samples=runs,
                reuse_actors=reuse,
            ),
            run_config=tune.RunConfig(storage_path=folder, callbacks=[callback], verbose=0),
        ).fit()
        return [(result.metrics["begun"], result.metrics["ended"]) for result in results]


def many_runs() -> Record:
    """Returns the milliseconds for each run over the last 5,000, at four points of a long study.

    The initial design ends by 1,000 runs, so the model plans all the runs that are measured.
    """
    file, peak = study("long", 200_000, 0, "batch: 128\ntracking: off"), 0.0
    with started("run", file, "--workers", 2, stderr=subprocess.DEVNULL) as driver:
        while finished_runs("long") < 100_000:
            peak = max(peak, megabytes(psutil.Process(driver.pid)))
            time.sleep(2)
        driver.kill()
    starts = np.sort([run.outcome.started for run in conclusions_named("long").finished])
    rates = {
        end: (starts[end - 1] - starts[end - 5000]) / 5 for end in (10_000, 30_000, 60_000, 100_000)
    }
    return {"ms": rates, "megabytes": peak}


def resuming(done: int = 100_000) -> Record:
    """Resumes a long study three times, and returns the seconds until a new run has finished.

    Its ledger is made up: it has a real search's state, and runs at random points.
    """
    file, rng = study("long", 2 * done, 0, "batch: 128\ntracking: off"), random.Random(1)
    read = read_study(file)
    searched = simulate(replace(read, budget=Budget(1500)), lambda params, *_: params["x"])
    last = next(batch for batch in searched.batches[::-1] if batch.phase.name == "search")
    history = History(searched.search)
    while len(history.runs) < done:
        configs = enumerate(read.space.samples(rng.random, 128))
        history.learn_batches(max(len(history.batches) - 1, 0))
        requests = [Request(config, Task(at % 20, 2)) for at, config in configs]
        for run in history.add(Plan(last.phase, requests, last.state, last.findings), read)[2]:
            run.outcome = Outcome(rng.random())
    store(read, history, len(history.runs))
    seconds = []
    for _ in range(3):
        before, start = finished_runs("long"), time.perf_counter()
        with started("run", file, "--workers", 2) as driver:
            while finished_runs("long") == before:
                time.sleep(0.1)
            seconds.append(time.perf_counter() - start)
            driver.kill()
        time.sleep(3)
    return {"seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["runs", "resume", "ray-tune"])
    part = parser.parse_args().part
    with scratch_folder():
        if part == "ray-tune":
            beside_ray_tune()
        else:
            Recorder(f"running/{part}").once({}, many_runs if part == "runs" else resuming)


if __name__ == "__main__":
    main()
