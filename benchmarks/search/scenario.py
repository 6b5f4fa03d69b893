"""A tuning problem of the benchmark, and how a real solver's winners are judged."""

import json
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.records import OUTPUT
from tuner.designs.registry import read_study
from tuner.study.study import Study

TEST = range(50, 70)  # for our final test
UNSEEN = range(100, 140)  # for judging winners; no tuner ever runs these
OF_DEFAULTS = "% of the defaults' cost"
JUDGING_SEEDS = (3, 6, 12, 24)  # on each unseen instance: more while a winner is a close call
ROUGH_SEEDS = (2,)
CLOSE_CALL = 100.5  # a winner whose quality is above this counts as worse than the defaults

Params = dict[str, Any]
Trace = list[tuple[int, float]]  # steps, each with the best cost by then
Cost = Callable[[Params, int, int], float | None]  # of an instance and a seed; None if it fails


@dataclass(frozen=True)
class Scenario:
    """A space of parameters, the cost of one run, and the true quality of a configuration."""

    parameters: dict[str, Any]
    cost: Cost
    quality: Callable[[Params], float]  # on unseen instances; lower is better
    unit: str
    budgets: tuple[int, ...] = (500,)
    instances: int = 20
    aggregate: str = "relative"
    test_type: str = "F-test"  # irace's default; its t-test where the mean is at stake
    progress: Callable[[Params, int, int], Trace] | None = None  # the same run, step by step
    rough_quality: Callable[[Params], float] | None = None  # from fewer runs, where those are dear

    @property
    def train(self) -> range:
        return range(self.instances)

    def roughly_judged(self, params: Params) -> float:
        """Returns a configuration's quality, for a benchmark with many winners to judge."""
        return (self.rough_quality or self.quality)(params)

    def study(self, **keys: Any) -> Study:
        """Returns the scenario as a study, with these further keys of a study file."""
        base = {"python": self.cost, "parameters": self.parameters, "budget": {"runs": 1}}
        return read_study(base | {"instances": {"train": self.train, "test": TEST}} | keys)

    def cost_by_index(self, params: Params, index: int, seed: int) -> float | None:
        """Returns the cost on a study's instance: the training ones come first, then the test."""
        return self.cost(params, [*self.train, *TEST][index], seed)


def cached(name: str, cost: Cost) -> Cost:
    """Keeps a solver's costs in benchmarks/output. They count its work, so they never vary."""
    OUTPUT.mkdir(exist_ok=True)
    db = sqlite3.connect(OUTPUT / f"{name}.sqlite", timeout=600, isolation_level=None)
    db.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; "
        "CREATE TABLE IF NOT EXISTS costs (run TEXT PRIMARY KEY, cost REAL)"
    )

    def lookup(params: Params, instance: int, seed: int) -> float | None:
        run = json.dumps([params, instance, seed], sort_keys=True)
        if row := db.execute("SELECT cost FROM costs WHERE run = ?", (run,)).fetchone():
            return row[0]
        value = cost(params, instance, seed)
        db.execute("INSERT OR REPLACE INTO costs VALUES (?, ?)", (run, value))
        return value

    return lookup


def real_solver(name: str, parameters: dict[str, Any], run: Cost, **keys: Any) -> Scenario:
    """Returns a scenario whose quality is the unseen instances' cost, in percent of the defaults'.

    With `aggregate="total"` it is the ratio of the totals. Otherwise it is the mean of the ratios
    on each instance.
    """
    cost, total = cached(name, run), keys.get("aggregate") == "total"

    def quality(params: Params, rounds: tuple[int, ...] = JUDGING_SEEDS) -> float:
        defaults = scenario.study().defaults
        for seeds in rounds if params != defaults else ():
            own, theirs = (
                np.array([[cost(config, i, seed + 1) for seed in range(count)] for i in UNSEEN])
                for config, count in ((params, seeds), (defaults, JUDGING_SEEDS[-1]))
            )
            base = theirs.mean() if total else theirs.mean(axis=1, keepdims=True)
            ratios = 100 * own / base
            error = np.sqrt(ratios.var(axis=1, ddof=1).mean() / ratios.size)
            if abs(ratios.mean() - CLOSE_CALL) > 2.5 * error or seeds == rounds[-1]:
                return float(ratios.mean())
        return 100.0

    test_type = "t-test" if total else "F-test"
    keys |= {"test_type": test_type, "rough_quality": lambda params: quality(params, ROUGH_SEEDS)}
    scenario = Scenario(parameters, cost, quality, OF_DEFAULTS, **keys)
    return scenario


def real(low: float, high: float, default: float, log: bool = False) -> dict[str, Any]:
    return {"float": [low, high], "default": default, "log": log}


def whole(low: int, high: int, default: int, log: bool = False) -> dict[str, Any]:
    return {"int": [low, high], "default": default, "log": log}


def choice(default: str, *others: str) -> dict[str, Any]:
    return {"choice": [default, *others], "default": default}


ON, OFF = choice("true", "false"), choice("false", "true")
