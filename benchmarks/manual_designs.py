"""Each thesis' manual design against our search on the same factors, ten times over.

`python -m benchmarks.manual_designs [--shares 0.5 1] [--repeats 10]`. The real loop runs the real
solvers on one simulated worker. Results are kept in benchmarks/output.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.common import recorded
from tests.simulated_pool import simulate_on
from tuner.base.plugin import Limits
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import read_yaml
from tuner.designs.registry import read_study
from tuner.study.bundled import bundled_studies

OUTPUT = Path("benchmarks/output/manual-designs")


class Case(NamedTuple):
    replicates: int  # as in the thesis
    seconds: float  # of a run, at most
    files: str  # in the family's train and test folders


CASES = {
    "n2-factorial": Case(1, 0.1, "case2-n50-*"),
    "inventory-factorial": Case(3, 10, "d?-c?-*"),
    "location-factorial": Case(1, 10, "*"),
}


def winner_of(keys: dict) -> dict:
    """Its parameters, the mean seconds of its runs, and the study's solver time."""
    study, solver = read_study(keys), find_solver(keys["solver"])
    problems = [solver.family.read(Path(each.path)) for each in study.instances]

    def run(params: dict, at: int, seed: int) -> tuple[float | None, float]:
        result = solver.solve(problems[at], params, Limits(seconds=study.run.seconds), seed)
        return result.cost, result.seconds

    found = simulate_on(1, study, run).conclusions
    own = [run.outcome.seconds for run in found.finished if run.trial == found.best.trial]
    spent = sum(run.outcome.seconds for run in found.finished)
    return {"params": found.best.params, "seconds": np.mean(own), "spent": spent}


def tested(
    solver_name: str, params: dict, files: list[Path], limits: list[float], seed: int
) -> dict:
    solver = find_solver(solver_name)
    runs = [
        solver.solve(solver.family.read(file), params, Limits(seconds=limit), 1000 * seed + at)
        for at, (file, limit) in enumerate(zip(files, limits, strict=True))
    ]
    return {"costs": [run.cost for run in runs], "times": [run.seconds for run in runs]}


def gain(name: str, share: float, seed: int) -> tuple[float, float]:
    """Two theses weighed cost and time, so our winner gets the time that the design's winner takes.

    Gives the gain in cost in percent, and the ratio of the winners' times.
    """
    case, study = CASES[name], read_study(name)
    design = dict(read_yaml(bundled_studies()[name]).data)
    solver, factors = design["solver"], [p.name for p in study.space.free]
    folder = Path("instances", solver.split("/")[0]).absolute()
    unseen = 2 * sorted((folder / "test").glob(case.files))

    def manual() -> dict:
        keys = {"instances": [each.path for each in study.train], "replicates": case.replicates}
        found = winner_of(design | keys | {"run": {"seconds": case.seconds}, "seed": seed})
        return found | tested(solver, found["params"], unseen, [case.seconds] * len(unseen), seed)

    theirs = recorded(OUTPUT / f"{name}-{seed}.json", manual)

    def search() -> dict:
        keys = {"solver": solver, "instances": str(folder / "train" / case.files), "seed": seed}
        keys["parameters"] = {k: v for k, v in study.defaults.items() if k not in factors}
        keys["run"] = {"seconds": theirs["seconds"]}
        found = winner_of(keys | {"budget": {"solver_time": share * theirs["spent"]}})
        return found | tested(solver, found["params"], unseen, theirs["times"], seed)

    ours = recorded(OUTPUT / f"{name}-{seed}-{share:g}.json", search)
    costs = np.array([ours["costs"], theirs["costs"]], float)
    assert not np.isnan(costs).any(), "a winner found no plan"
    return 100 * np.mean(1 - costs[0] / costs[1]), sum(ours["times"]) / sum(theirs["times"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shares", type=float, nargs="+", default=[0.5, 1])
    parser.add_argument("--designs", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=10)
    options = parser.parse_args()
    for name in options.designs:
        for share in options.shares:
            gains, times = np.array([gain(name, share, n + 1) for n in range(options.repeats)]).T
            low, high = stats.ttest_1samp(gains, 0).confidence_interval()
            print(
                f"{name}, {share:g} of its time: gain {gains.mean():.2f} % ({low:.2f} to "
                f"{high:.2f}), in {times.mean():.2f} of its winner's time",
                flush=True,
            )
