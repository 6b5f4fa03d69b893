"""Tunes each thesis' algorithms from its own settings: by their own parameters, and with ours too.

The runs end by the clock, so the machine must be otherwise idle. The studies themselves are kept in
benchmarks/output.
"""

import argparse
import functools
from pathlib import Path

import tuner
from benchmarks.records import OUTPUT, Record, Recorder, measured_commit
from tuner.base.plugin.catalogue import find_solver
from tuner.designs.registry import read_study
from tuner.execution.ray.runtime import local_ray

# Each solver and preset, with the bundled study whose instances, run length and budget it gets.
CASES = [
    ("perishables/genetic", "thesis", "thesis-galarcio"),
    ("perishables/swarm", "thesis", "thesis-galarcio"),
    ("perishables/chromatic", "thesis", "thesis-galarcio"),
    ("perishables/n1", "thesis", "thesis-galarcio"),
    ("perishables/genetic", "thesis-2", "thesis-galarcio-2"),
    ("perishables/chromatic", "thesis-2", "thesis-galarcio-2"),
    ("perishables/n2", "thesis-2", "thesis-galarcio-2"),
    ("time_windows/ants", "thesis", "thesis-camara"),
    ("location/ils", "thesis", "thesis-valenzuela"),
    ("inventory/genetic", "thesis", "thesis-cordoba"),
    ("truckload/greedy", "thesis", "thesis-torres"),
    ("truckload/genetic", "thesis", "thesis-torres"),
    ("perishables/chromatic", "thesis", "quickstart"),
]


def tune(solver: str, preset: str, like: str, with_additions: bool) -> Record:
    """Runs one study, and returns what its final test found."""
    study = read_study(like)
    keys = {
        "solver": solver,
        "preset": preset,
        "instances": {
            "train": [each.path for each in study.train],
            "test": [each.path for each in study.test],
        },
        "run": {"seconds": study.run.seconds},
        "budget": {"runs": study.budget.runs},
        "tracking": "off",
    }
    if not with_additions:
        keys["only"] = [p.name for p in find_solver(solver).algorithm.parameters if not p.ours]
    name = f"{solver.replace('/', '-')}-{like}-{'all' if with_additions else 'own'}"
    home = Path(OUTPUT, "thesis-gains", measured_commit())
    result = tuner.run(keys, name=name, home=home, progress=False)
    test = result.test
    return {
        "seconds": study.run.seconds,
        "gain": [test.mean, test.low, test.high] if test else None,
        "failures": [test.tuned_failures, test.default_failures] if test else None,
        "params": result.best.params,
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with local_ray(2):
        for solver, preset, like in CASES:
            for with_additions in False, True:
                key = {"solver": solver, "preset": preset, "like": like, "ours": with_additions}
                measure = functools.partial(tune, solver, preset, like, with_additions)
                Recorder("builtin/thesis_gains").once(key, measure)


if __name__ == "__main__":
    main()
