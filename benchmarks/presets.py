"""Runs each solver's tuning study, and writes the presets: `python -m benchmarks.presets DATA`.

A winner becomes the preset if its final test shows a gain, and it is no worse on the public
instances, where there are any. The studies themselves are kept in benchmarks/output.
"""

import argparse
import functools
import json
from pathlib import Path

import numpy as np

import solvers
import tuner
from benchmarks.records import OUTPUT, Record, Recorder, measured_commit
from tuner.base.plugin.catalogue import find_solver, solver_names
from tuner.base.plugin.parameters import Real
from tuner.designs.registry import read_study
from tuner.execution.ray.runtime import local_ray

PRESETS = Path("solvers/tuner_solvers/presets.json")
PUBLIC = {"location": "prodhon/*.dat", "time_windows": "solomon/*.txt"}


def public_gains(solver: str, params: dict, seconds: float, data: Path) -> list[float]:
    """Returns the gain over the defaults on each public instance of the solver's family."""

    def gain(file: Path) -> float:
        own, usual = (solvers.solve(solver, file, p, seconds=seconds).cost for p in (params, {}))
        return 100 * (1 - own / usual)

    files = sorted(data.glob(PUBLIC.get(solver.split("/")[0], "none")))
    return [gain(file) for file in files]


def on_a_bound(solver: str, params: dict) -> list[str]:
    """Returns the real parameters whose value suggests that their range is too narrow."""
    declared = find_solver(solver).algorithm.parameters
    return [
        f"{p.name}={params[p.name]}"
        for p in declared
        if isinstance(p, Real) and params.get(p.name) in {p.low, p.high} - {0, 1, p.default}
    ]


def tune(solver: str, data: Path) -> Record:
    """Runs or resumes the solver's tuning study, and decides whether to adopt its winner."""
    name = "tune-" + solver.replace("/", "-").replace("_", "-")
    result = tuner.run(name, home=OUTPUT / "presets" / measured_commit(), progress=False)
    params, test, seconds = result.best.params, result.test, read_study(name).run.seconds
    better = bool(test and test.low > 0)
    gains = public_gains(solver, params, seconds, data) if better else []
    return {
        "seconds": seconds,
        "gain": [test.mean, test.low, test.high] if test else None,
        "public_gains": gains,
        "adopted": better and (not gains or np.mean(gains) >= 0),
        "on_a_bound": on_a_bound(solver, params),
        "params": params,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="has the folders solomon and prodhon")
    parser.add_argument(
        "--solvers", nargs="*", help="tunes only these, and keeps the other presets"
    )
    options, presets = parser.parse_args(), json.loads(PRESETS.read_text())
    heuristics = [name for name in solver_names() if not name.endswith("/exact")]
    with local_ray(2):
        for solver in options.solvers or heuristics:
            measure = functools.partial(tune, solver, options.data)
            record = Recorder("builtin/presets").once({"solver": solver}, measure)
            presets[solver] = record["params"] if record["adopted"] else {}
    PRESETS.write_text(json.dumps(presets, indent=2) + "\n")


if __name__ == "__main__":
    main()
