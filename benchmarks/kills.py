"""Kills the driver with SIGKILL at random moments, resumes, and compares with a calm study.

With `--eager` the study is not repeatable, and must keep every run that had finished.
"""

import argparse
import os
import random
import time

from benchmarks.common import conclusions_named, scratch_folder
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


def record_of(name: str) -> tuple:
    conclusions = conclusions_named(name)
    return conclusions.table.drop(columns="seconds").to_csv(), conclusions.best, conclusions.gain


def outcomes_of(name: str) -> list:
    with Ledger(Home.at().folder(name)) as ledger:
        return ledger.outcomes()


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--kills", type=int, default=20)
parser.add_argument("--eager", action="store_true")
options = parser.parse_args()
os.environ.update(PRIVATE)
with scratch_folder():
    write("study.yaml", f"{STUDY}    repeatable: {not options.eager}")
    cli_process("run", "study.yaml", "--name", "calm")
    rng, calm, agreed = random.Random(1), conclusions_named("calm"), 0
    for kill in range(options.kills):
        name, after = f"killed-{kill}", rng.uniform(-0.1, 1.05) * len(calm.runs)
        with started("run", "study.yaml", "--name", name, "--workers", 2) as driver:
            while finished_runs(name) < min(after, len(calm.runs)) and driver.poll() is None:
                time.sleep(0.005)
            time.sleep(
                rng.uniform(0, 0.05 if 0 < after < len(calm.runs) else 4)
            )  # starting or ending
            driver.kill()
        done = finished_runs(name)
        before = outcomes_of(name) if done else []
        cli_process("run", "study.yaml", "--name", name, "--workers", rng.choice([1, 2, 3]))
        mirrored = mlflow_runs(name)[1]
        rough = conclusions_named(name)
        same = outcomes_of(name)[: len(before)] == before and rough.status == "finished"
        same = same and (options.eager or record_of(name) == record_of("calm"))
        whole = len(mirrored) == len({run.trial for run in rough.finished}) + 1
        whole = whole and {run.info.status for run in mirrored} == {"FINISHED"}
        agreed += same and whole
        print(f"killed after {done} runs: as promised {same}, MLflow whole {whole}", flush=True)
    print(f"{agreed} of {kill + 1} agree")
