"""Kills the driver with SIGKILL at random moments, resumes, and compares with a calm study.

With `--eager` the study is not repeatable, so it only has to keep every run that had finished.
"""

import argparse
import functools
import os
import random
import time

from benchmarks.common import conclusions_named, scratch_folder
from benchmarks.records import Record, Recorder
from tests.helpers import ROOT, cli_process, finished_runs, mlflow_runs, started, write
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.tracking.store import PRIVATE

STUDY = f"""
    solver: perishables/chromatic
    instances: {ROOT}/instances/perishables/train/case1-n50-*.json
    run: {{evaluations: 20000}}
    budget: {{runs: 60}}
"""


def result_of(name: str) -> tuple:
    conclusions = conclusions_named(name)
    return conclusions.table.drop(columns="seconds").to_csv(), conclusions.best, conclusions.gain


def outcomes_of(name: str) -> dict:
    with Ledger(Home.at().folder(name)) as ledger:
        return {run.id: run.outcome for run in ledger.contents()[1] if run.outcome}


def kill_and_resume(kill: int, eager: bool) -> Record:
    """Kills a study once. The number of the kill seeds its moment, and the workers afterwards."""
    rng, name, runs = random.Random(kill), f"killed-{kill}", len(conclusions_named("calm").runs)
    after = rng.uniform(-0.1, 1.05) * runs
    with started("run", "study.yaml", "--name", name, "--workers", 2) as driver:
        while finished_runs(name) < min(after, runs) and driver.poll() is None:
            time.sleep(0.005)
        # Before the first run and after the last, the kill falls in the start-up or the report.
        time.sleep(rng.uniform(0, 0.05 if 0 < after < runs else 4))
        driver.kill()
    done = finished_runs(name)
    before = outcomes_of(name) if done else {}
    cli_process("run", "study.yaml", "--name", name, "--workers", rng.choice([1, 2, 3]))
    mirrored, resumed = mlflow_runs(name)[1], conclusions_named(name)
    trials = {run.trial for run in resumed.finished}
    all_ended = {run.info.status for run in mirrored} == {"FINISHED"}
    return {
        "killed_after": done,
        "kept_its_runs": before.items() <= outcomes_of(name).items(),
        "finished": resumed.status == "finished",
        "same_as_calm": None if eager else result_of(name) == result_of("calm"),
        "mlflow_agrees": all_ended and len(mirrored) == len(trials) + 1,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--eager", action="store_true")
    options = parser.parse_args()
    os.environ.update(PRIVATE)
    with scratch_folder():
        write("study.yaml", f"{STUDY}    repeatable: {not options.eager}")
        cli_process("run", "study.yaml", "--name", "calm")
        for kill in range(options.kills):
            key = {"kill": kill, "eager": options.eager}
            Recorder("running/kills").once(key, functools.partial(kill_and_resume, **key))


if __name__ == "__main__":
    main()
