"""Runs a study with an earlier release, which must be first on the path. See `peers.release`.

It reads a study's keys from standard input, prints each run that it wants, and reads its cost.
"""

import json
import sys

from benchmarks.search.ours import tune  # type: ignore[attr-defined]
from tuner.designs.registry import read_study


def cost(*run: object) -> float | None:
    print(json.dumps({"run": run}), flush=True)
    return json.loads(sys.stdin.readline())


while line := sys.stdin.readline():
    winner, tested = tune(read_study(json.loads(line) | {"python": print}), cost)
    print(json.dumps({"winner": winner, "tested": tested}), flush=True)
