"""Runs each solver's tuning study, and writes the presets: `python -m benchmarks.presets DATA`.

A winner becomes the preset if its final test shows a gain, and it is no worse on the public
instances, where there are any. Studies and runs are kept in benchmarks/output.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import solvers
import tuner
from benchmarks.common import recorded
from tuner.base.plugin.catalogue import find_solver, solver_names
from tuner.base.plugin.parameters import Real
from tuner.designs.registry import read_study
from tuner.execution.ray.runtime import local_ray

HOME = Path("benchmarks/output/presets")
PRESETS = Path("solvers/tuner_solvers/presets.json")
PUBLIC = {"location": "prodhon/*.dat", "time_windows": "solomon/*.txt"}


def public_gains(solver: str, params: dict, seconds: float, data: Path) -> list[float]:
    def gain(file: Path) -> float:
        own, usual = (solvers.solve(solver, file, p, seconds=seconds).cost for p in (params, {}))
        return 100 * (1 - own / usual)

    files = sorted(data.glob(PUBLIC.get(solver.split("/")[0], "none")))
    record = HOME / f"{solver.replace('/', '-')}.json"
    return list(recorded(record, lambda: {file.stem: gain(file) for file in files}).values())


def on_a_bound(solver: str, params: dict) -> list[str]:
    declared = find_solver(solver).algorithm.parameters
    return [
        f"{p.name}={params[p.name]}"
        for p in declared
        if isinstance(p, Real) and params.get(p.name) in {p.low, p.high} - {0, 1, p.default}
    ]


def preset_of(solver: str, data: Path) -> dict:
    name = "tune-" + solver.replace("/", "-").replace("_", "-")
    result, seconds = tuner.run(name, home=HOME, progress=False), read_study(name).run.seconds
    params, test = result.best.params, result.test
    row = [f"`{solver}`", f"{seconds:g} s"]
    row.append(f"{test.mean:.2f} ({test.low:.2f} to {test.high:.2f})" if test else "none found")
    adopted = bool(test and test.low > 0)
    if adopted and (gains := public_gains(solver, params, seconds, data)):
        low, high = stats.ttest_1samp(gains, 0).confidence_interval()
        row.append(f"{np.mean(gains):.2f} ({low:.2f} to {high:.2f})")
        adopted = np.mean(gains) >= 0
    print(
        *row,
        "tuned" if adopted else "the defaults",
        on_a_bound(solver, params),
        sep=" | ",
        flush=True,
    )
    return params if adopted else {}


if __name__ == "__main__":
    with local_ray(2):
        heuristics = [name for name in solver_names() if not name.endswith("/exact")]
        presets = {solver: preset_of(solver, Path(sys.argv[1])) for solver in heuristics}
    PRESETS.write_text(json.dumps(presets, indent=2) + "\n")
