"""Each thesis' manual design against our search with the same solver time, ten times over.

The search runs in three ways: on all the parameters that the solver declares, on the design's
factors alone, and on all with runs a quarter as long. Finished studies are kept in
benchmarks/output.
"""

import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import solvers
import tuner
from benchmarks.common import scratch_folder
from tuner.base.yaml_documents import read_yaml
from tuner.designs.registry import read_study
from tuner.execution.ray_runtime import local_ray
from tuner.study.bundled import bundled_studies

SEEDS = range(1, 11)
SECONDS = 0.1  # of a run, at most
OUTPUT = Path("benchmarks/output/manual-designs").absolute()
INSTANCES = Path("instances").absolute()


class Case(NamedTuple):
    study: str
    replicates: int  # as in the thesis
    files: str  # in the family's train and test folders


CASES = (
    Case("n2-factorial", 1, "case2-n50-*"),
    Case("inventory-factorial", 3, "d?-c?-*"),
    Case("location-factorial", 1, "*"),
)


def measured(name: str, keys: dict, unseen: list[Path]) -> dict:
    """A study's solver time, its winner, and the winner's costs on the unseen instances."""
    if not (record := OUTPUT / f"{name}-{keys['seed']}.json").exists():
        result = tuner.run(keys, name=record.stem, workers=1, progress=False)
        params, seeds = result.best.params, (2 * keys["seed"], 2 * keys["seed"] + 1)
        runs = [
            solvers.solve(keys["solver"], file, params, seconds=SECONDS, seed=seed)
            for file in unseen
            for seed in seeds
        ]
        spent = result.runs.query("phase != 'test'")["seconds"].sum()
        costs = [run.cost for run in runs]
        record.write_text(json.dumps({"seconds": spent, "params": params, "costs": costs}))
    return json.loads(record.read_text())


def compare(case: Case, way: str) -> None:
    study = read_study(case.study)
    design = dict(read_yaml(bundled_studies()[case.study]).data)
    design |= {"instances": [each.path for each in study.train], "replicates": case.replicates}
    folder = INSTANCES / design["solver"].split("/")[0]
    unseen, gains = sorted((folder / "test").glob(case.files)), []
    fixed = {
        k: v
        for k, v in study.defaults.items()
        if way == "factors" and k not in design["parameters"]
    }
    search = {"instances": str(folder / "train" / case.files), "parameters": fixed}
    search["run"] = {"seconds": SECONDS / 4 if way == "short" else SECONDS}
    name = f"{case.study}-{way}"
    for seed in SEEDS:
        common = {"solver": design["solver"], "run": {"seconds": SECONDS}, "seed": seed}
        common["tracking"] = "off"
        manual = measured(case.study, design | common, unseen)
        budget = {"budget": {"solver_time": manual["seconds"]}}
        ours = measured(name, common | search | budget, unseen)
        gains.append(100 * np.mean(1 - np.divide(ours["costs"], manual["costs"])))
    low, high = stats.ttest_1samp(gains, 0).confidence_interval()
    print(f"{name}: gain {np.mean(gains):.2f} % ({low:.2f} to {high:.2f}),", end=" ")
    print(f"ahead in {sum(gain > 0 for gain in gains)} of {len(gains)}", flush=True)


if __name__ == "__main__":
    OUTPUT.mkdir(parents=True, exist_ok=True)
    with scratch_folder(), local_ray(1):
        os.nice(10)  # planning must not take the core from a run that is limited by seconds
        for way in "all", "short", "factors":
            for case in CASES:
                compare(case, way)
