"""Each thesis' manual design against our search with the same solver time, ten times over.

The search gets the thesis' own parameters only: what we added to an algorithm stays off.
Finished repeats are kept in benchmarks/output.
"""

import json
import statistics
from pathlib import Path
from typing import NamedTuple

from scipy import stats

import solvers
import tuner
from benchmarks.common import scratch_folder
from tuner.execution.ray_runtime import local_ray
from tuner.study.bundled import bundled_studies
from tuner.study.document import read_yaml
from tuner.study.read import read_study

REPEATS = 10
OUTPUT = Path("benchmarks/output/manual-designs").absolute()
INSTANCES = Path("instances").absolute()


class Case(NamedTuple):
    replicates: int  # as in the thesis
    seconds: float  # of a run, at most
    files: str  # in the family's train and test folders
    fixed: dict


CASES = {
    "n2-factorial": Case(1, 0.1, "case2-n50-*", {"decoder": "vector"}),
    "inventory-factorial": Case(3, 0.1, "d?-c?-*", {"polish": False}),
    "location-factorial": Case(1, 0.1, "*", {"strength": 1}),
}


def repeat(name: str, case: Case, seed: int) -> dict:
    file = bundled_studies()[name]
    design, train = read_yaml(file).data, [each.path for each in read_study(file).train]
    solver = design["solver"]
    folder = INSTANCES / solver.split("/")[0]
    common = {"solver": solver, "run": {"seconds": case.seconds}, "seed": seed, "tracking": "off"}
    keys = design | common | {"instances": train, "replicates": case.replicates}
    manual = tuner.run(keys, name=f"{name}-{seed}", workers=1, progress=False)
    spent = float(manual.runs["seconds"].sum())
    keys = {"instances": str(folder / "train" / case.files), "parameters": case.fixed}
    keys |= common | {"budget": {"solver_time": spent}}
    ours = tuner.run(keys, name=f"ours-{name}-{seed}", workers=1, progress=False)

    def costs(params: dict) -> list[float]:
        return [
            solvers.solve(solver, unseen, params, seconds=case.seconds, seed=10 * seed + each).cost
            for unseen in sorted((folder / "test").glob(case.files))
            for each in range(2)
        ]

    pairs = zip(costs(manual.best.params), costs(ours.best.params), strict=True)
    return {
        "gain": statistics.mean(100 * (1 - mine / theirs) for theirs, mine in pairs),
        "design_seconds": spent,
        "search_seconds": float(ours.runs.query("phase != 'test'")["seconds"].sum()),
        "winners": [manual.best.params, ours.best.params],
    }


OUTPUT.mkdir(parents=True, exist_ok=True)
with scratch_folder(), local_ray(1):
    for name, case in CASES.items():
        files = {seed: OUTPUT / f"{name}-{seed}.json" for seed in range(1, REPEATS + 1)}
        for seed, file in files.items():
            if not file.exists():
                file.write_text(json.dumps(repeat(name, case, seed)))
        repeats = [json.loads(file.read_text()) for file in files.values()]
        gains = [each["gain"] for each in repeats]
        low, high = stats.ttest_1samp(gains, 0).confidence_interval()
        times = (
            statistics.mean(each[key] for each in repeats)
            for key in ("design_seconds", "search_seconds")
        )
        print(f"{name}: gain {statistics.mean(gains):.2f} % ({low:.2f} to {high:.2f}),", end=" ")
        print(f"ahead in {sum(gain > 0 for gain in gains)} of {REPEATS};", end=" ")
        print("solver time {:.1f} s and {:.1f} s".format(*times), flush=True)
