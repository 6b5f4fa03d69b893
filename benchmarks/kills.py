"""Kills the driver with SIGKILL at random moments, resumes, and compares with a calm study."""

import argparse
import os
import random
import time

from benchmarks.common import conclusions_named, scratch_folder
from tests.helpers import ROOT, cli_process, finished_runs, mlflow_runs, started, write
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


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--kills", type=int, default=20)
os.environ.update(PRIVATE)
with scratch_folder():
    write("study.yaml", STUDY)
    cli_process("run", "study.yaml", "--name", "calm")
    rng, calm, agreed = random.Random(1), conclusions_named("calm"), 0
    for kill in range(parser.parse_args().kills):
        name, after = f"killed-{kill}", rng.uniform(-0.1, 1.05) * len(calm.runs)
        with started("run", "study.yaml", "--name", name, "--workers", 2) as driver:
            while finished_runs(name) < min(after, len(calm.runs)):
                time.sleep(0.005)
            time.sleep(
                rng.uniform(0, 0.05 if 0 < after < len(calm.runs) else 4)
            )  # starting or ending
            driver.kill()
        done = finished_runs(name)
        cli_process("run", "study.yaml", "--name", name, "--workers", rng.choice([1, 2, 3]))
        mirrored = mlflow_runs(name)[1]
        same = record_of(name) == record_of("calm")
        whole = len(mirrored) == len(calm.trials) + 1 and {run.info.status for run in mirrored} == {
            "FINISHED"
        }
        agreed += same and whole
        print(f"killed after {done} runs: same result {same}, MLflow whole {whole}", flush=True)
    print(f"{agreed} of {kill + 1} agree")
