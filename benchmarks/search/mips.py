"""Scenarios with a constraint, on the MIP solvers CBC and HiGHS.

A run's `work` is its simplex iterations plus ten for each node, so that no result depends on the
machine. Its `gap` is that between its solution and its bound, in percent. The scenarios of HiGHS
were kept aside until the constants were fixed on those of CBC.
"""

import functools
import json
import re
import sqlite3
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.records import OUTPUT
from benchmarks.search.scenario import Params, choice, real, whole

TRAIN, TEST, UNSEEN = range(30), range(50, 70), range(100, 260)
Metrics = dict[str, float]


@dataclass(frozen=True)
class Constrained:
    """Minimise `objective`, while `metric` is at most `limit` in 95 % of runs, or on average."""

    solve: Callable[[Params, int, int], Metrics]
    parameters: dict[str, Any]
    objective: str
    metric: str
    limit: float
    is_on_mean: bool = False

    @property
    def constraint(self) -> str:
        return f"{f'mean({self.metric})' if self.is_on_mean else self.metric} <= {self.limit}"

    @property
    def defaults(self) -> Params:
        return {name: keys["default"] for name, keys in self.parameters.items()}

    def judged(self, params: Params) -> dict[str, Any]:
        """Returns a configuration's total cost on unseen instances, and how it keeps the limit."""
        own, base = ([self.solve(each, at, 1) for at in UNSEEN] for each in (params, self.defaults))
        cost = 100 * sum(run[self.objective] for run in own) / sum(r[self.objective] for r in base)
        values = np.array([run[self.metric] for run in own])
        held = values.mean() if self.is_on_mean else np.mean(values <= self.limit)
        keeps = held <= self.limit if self.is_on_mean else held >= 0.95
        return {"quality": cost, "held": held, "keeps": bool(keeps)}


@functools.cache
def knapsack(instance: int, items: int, limits: int) -> str:
    """Returns the file of a knapsack with several limits, made as by Chu and Beasley (1998)."""
    path, rng = OUTPUT / f"knapsack-{items}-{limits}-{instance}.lp", np.random.default_rng(instance)
    weights = rng.integers(1, 1000, (limits, items))
    values = weights.mean(axis=0).astype(int) + rng.integers(1, 500, items)

    def total(factors: np.ndarray) -> str:
        return "\n + ".join(f"{each} x{item}" for item, each in enumerate(factors))

    rows = [f"c{at}: {total(own)} <= {own.sum() // 2}" for at, own in enumerate(weights)]
    names = [f" x{item}" for item in range(items)]
    if not path.exists():
        path.write_text(
            "\n".join(["Maximize", total(values), "Subject To", *rows, "Binaries", *names, "End\n"])
        )
    return str(path)


def cached(solve: Callable[[Params, int, int], Metrics]) -> Callable[[Params, int, int], Metrics]:
    @functools.cache
    def database() -> sqlite3.Connection:
        OUTPUT.mkdir(exist_ok=True)
        db = sqlite3.connect(
            OUTPUT / f"{solve.__name__}-mip.sqlite",
            600,
            isolation_level=None,
            check_same_thread=False,
        )
        db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; "
            "CREATE TABLE IF NOT EXISTS runs (run TEXT PRIMARY KEY, metrics TEXT)"
        )
        return db

    def lookup(params: Params, instance: int, seed: int) -> Metrics:
        run = json.dumps([params, instance, seed], sort_keys=True)
        if row := database().execute("SELECT metrics FROM runs WHERE run = ?", (run,)).fetchone():
            return json.loads(row[0])
        metrics = solve(params, instance, seed)
        database().execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (run, json.dumps(metrics)))
        return metrics

    return lookup


def _metrics(value: float, bound: float, iterations: float, nodes: float) -> Metrics:
    """Taking nothing is always allowed, so a run without a solution has a gap of 100 %."""
    gap = 100 * (bound - value) / bound if value else 100
    return {"work": 1 + iterations + 10 * nodes, "gap": max(gap, 0)}


@cached
def cbc(params: Params, instance: int, seed: int) -> Metrics:
    options = [word for name, value in params.items() for word in (f"-{name}", str(value))]
    words = ["cbc", knapsack(instance, 22, 4), "-randomCbcSeed", str(seed + 1), *options, "-solve"]
    log = subprocess.run(words, capture_output=True, text=True, check=True).stdout

    def number(label: str, otherwise: float = 0) -> float:
        return (
            abs(float(found[1])) if (found := re.search(rf"{label}:\s+(\S+)", log)) else otherwise
        )

    value = number("Objective value")
    return _metrics(value, number("er bound", value), number("Total iterations"), number("nodes"))


@cached
def highs(params: Params, instance: int, seed: int) -> Metrics:
    import highspy

    solver = highspy.Highs()
    fixed = {"output_flag": False, "threads": 1, "random_seed": seed}
    # These heuristics solve further MIPs, which would take most of the benchmark's time.
    fixed |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
    for name, value in (fixed | params).items():
        assert solver.setOptionValue(name, value) == highspy.HighsStatus.kOk, name
    solver.readModel(knapsack(instance, 24, 3))
    solver.run()
    info = solver.getInfo()
    effort = info.simplex_iteration_count, info.mip_node_count
    return _metrics(info.objective_function_value, info.mip_dual_bound, *effort)


def cbc_parameters(gap: float, nodes: int) -> dict[str, Any]:
    return {
        "ratioGap": real(0.001, 0.1, gap, log=True),
        "maxNodes": whole(1, 500, nodes, log=True),
        "cutsOnOff": choice("root", "off"),
        "passCuts": whole(1, 10, 3, log=True),
        "heuristicsOnOff": choice("on", "off"),
        "strongBranching": whole(0, 10, 5),
        "nodeStrategy": choice("fewest", "hybrid", "depth"),
    }


def highs_parameters(gap: float, nodes: int) -> dict[str, Any]:
    return {
        "mip_rel_gap": real(0.001, 0.1, gap, log=True),
        "mip_max_nodes": whole(1, 500, nodes, log=True),
        "presolve": choice("choose", "off"),
        "mip_heuristic_effort": real(0, 1, 0.05),
        "mip_pscost_minreliable": whole(0, 8, 8),
        "mip_pool_soft_limit": whole(1, 1000, 1000, log=True),
    }


# The defaults keep each constraint, as a careful user's would.
SCENARIOS = {
    "cbc gap": Constrained(cbc, cbc_parameters(0.005, 500), "work", "gap", 2),
    "cbc mean gap": Constrained(cbc, cbc_parameters(0.005, 500), "work", "gap", 1.2, True),
    "cbc work": Constrained(cbc, cbc_parameters(0.02, 5), "gap", "work", 1500),
    "highs gap": Constrained(highs, highs_parameters(0.005, 500), "work", "gap", 2),
    "highs mean gap": Constrained(highs, highs_parameters(0.005, 500), "work", "gap", 1.5, True),
    "highs work": Constrained(highs, highs_parameters(0.02, 5), "gap", "work", 800),
}
