"""Measures comparisons that tune their entries: false claims, and how the workers are shared.

The tunings, the loop and the ledger are real. The solvers and the workers are simulated.
"""

import argparse
import functools
import random

from benchmarks.records import Record, Recorder
from tests.simulated_pool import simulate_on
from tuner.designs.registry import read_study

AXES = "abcd"
WORKERS = 16
# Each budget, and the seconds of the three entries' usual runs.
BUDGETS = {"200 runs": ({"runs": 200}, (2, 20, 120)), "8 hours": ({"time": "8h"}, (60, 200, 600))}


def solve(params: dict, instance: int, seed: int, skewed: bool = False) -> tuple[float, float]:
    rng = random.Random(repr((seed, sorted(params.items()))))
    bowl = 1 + sum((params[name] - 0.3) ** 2 for name in AXES)
    luck = rng.lognormvariate(0, 0.1) * (3 if rng.random() < 0.02 else 1)
    cost = (instance + 1) * bowl * (luck if skewed else rng.gauss(1, 0.02))
    return cost * params["level"], params["seconds"] * rng.lognormvariate(0, 0.5)


def study_of(seed: int, entries: list[tuple[float, float]], **keys: object) -> object:
    """`entries` has each one's level of cost and its seconds."""
    free = {name: {"float": [0, 1], "default": 0.8} for name in AXES}
    listed = [
        {"name": f"entry {at}", "parameters": {"level": level, "seconds": seconds}}
        for at, (level, seconds) in enumerate(entries)
    ]
    instances = {"train": list("ABCDE"), "test": list("FGHIJKLMNOPQ")}
    own = {"design": "compare", "tune": True, "command": "true {params}", "seed": seed}
    return read_study(own | {"parameters": free, "entries": listed, "instances": instances} | keys)


def luck(repeats: int, better: int, seed: int) -> Record:
    """Tunings of 16 runs end far apart. Every other seed has skewed noise."""
    entries = [(1, 1), (1 - better / 100, 1)]
    study = study_of(seed, entries, repeats=repeats, budget={"runs": 16}, replicates=2)
    found = simulate_on(4, study, functools.partial(solve, skewed=seed % 2 == 0)).conclusions
    ours, plain = (each.pairs[0].different for each in (found.comparison, found.over_instances))
    return {"different": ours, "over_instances": plain}


def workers(budget: str, repeats: int, seed: int) -> Record:
    limit, times = BUDGETS[budget]
    keys = {"repeats": repeats, "budget": limit, "repeatable": False, "replicates": 1}
    study = study_of(seed, [(1, seconds) for seconds in times], **keys)
    played = simulate_on(WORKERS, study, solve)
    start = min(begin for phase, begin, _ in played.spans if phase == "compare")
    found = played.conclusions
    spent = [sum(run.outcome.wall for run in each.finished) for each in found.tunings]
    fields = {"busy": played.busy(start), "shares": max(spent) / min(spent)}
    return fields | {"seconds": played.seconds, "missing_runs": found.missing_runs}


def measure(part: str, key: Record) -> None:
    how = {"luck": luck, "workers": workers}[part]
    Recorder(f"experiments/{part}").once(key, functools.partial(how, **key))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["luck", "workers"])
    parser.add_argument("--studies", type=int, default=100)
    options = parser.parse_args()
    if options.part == "workers":
        keys = [
            {"budget": b, "repeats": r, "seed": s}
            for s in (1, 2, 3)
            for b in BUDGETS
            for r in (1, 3)
        ]
    else:
        kinds = [(0, 1), (0, 2), (0, 5), (5, 5)]
        keys = [
            {"repeats": repeats, "better": better, "seed": seed}
            for seed in range(1, options.studies + 1)
            for better, repeats in kinds
            if not better or seed <= options.studies // 4
        ]
    for key in keys:
        measure(options.part, key)


if __name__ == "__main__":
    main()
