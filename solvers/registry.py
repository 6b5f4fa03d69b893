"""The catalogue of solvers. `family/name` is the ALGORITHM in solvers/family/name.py."""

import functools
import math
import re
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from solvers.family import Algorithm, Family, Limits, Params, Result, complete
from tuner.base.documents import is_json, read_json
from tuner.base.errors import InputError, unknown
from tuner.base.text import read_text

SOLVERS = (
    "perishables/genetic",
    "perishables/swarm",
    "perishables/chromatic",
    "perishables/n1",
    "perishables/n2",
    "perishables/ruin",
    "time_windows/ants",
    "time_windows/ruin",
    "location/ils",
    "location/ruin",
    "inventory/genetic",
    "inventory/exact",
    "truckload/greedy",
    "truckload/genetic",
    "truckload/anneal",
    "truckload/exact",
)
PRESETS = ("thesis", "tuned")
TUNED = Path(__file__).with_name("presets.json")
FAMILIES = tuple(dict.fromkeys(name.split("/")[0] for name in SOLVERS))


@dataclass(frozen=True)
class Solver:
    name: str
    family: Family
    algorithm: Algorithm

    def solve(self, problem: Any, params: Params, limits: Limits, seed: int) -> Result:
        """One run, whose solution has passed the family's checker."""
        values = complete(self.algorithm.parameters, params)
        if seed < 0:
            raise InputError(f"should be 0 or more, not {seed}", key="seed")
        compile_solver(self.name)
        result = self.algorithm.run(problem, values, limits, seed)
        if result.solution is None or result.cost is None:
            return result
        verdict = self.family.check(problem, result.solution)
        if not verdict.feasible or not math.isclose(verdict.cost or 0, result.cost, abs_tol=1e-9):
            raise RuntimeError(f"{self.name} returned cost {result.cost}, but got {verdict}")
        return replace(result, metrics=verdict.metrics | result.metrics)

    def preset(self, name: str) -> dict[str, Any]:
        """`thesis` is the defaults. `tuned` is what the solver's study in studies/ chose."""
        if name.lower() not in PRESETS:
            raise InputError(unknown("preset", name, PRESETS))
        if name.lower() == "thesis":
            return {}
        if self.name not in (tuned := read_json(TUNED)):
            raise InputError(f"{self.name} has no tuned preset")
        return tuned[self.name]

    @property
    def metrics(self) -> tuple[str, ...]:
        return ("cost", "seconds", "evaluations", *self.family.metrics, *self.algorithm.metrics)


def find_family(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(unknown("family", name, FAMILIES))
    return import_module(f"solvers.{name}").FAMILY


def find_solver(name: str) -> Solver:
    if name not in SOLVERS:
        meant = [solver for solver in SOLVERS if solver.endswith(f"/{name}")]
        raise InputError(unknown("solver", name, meant or SOLVERS))
    module = import_module(f"solvers.{name.replace('/', '.')}")
    return Solver(name, find_family(name.split("/")[0]), module.ALGORITHM)


def family_of(instance: Path) -> Family:
    """The family that a JSON file names, or that a text file's layout suggests."""
    text = read_text(instance)
    if not is_json(instance, text):
        timed = re.search(r"time_window_section|ready\s+time|vrptw", text, re.IGNORECASE)
        return find_family("time_windows" if timed else "location")
    document = read_json(instance)
    fields = document.items() if isinstance(document, dict) else ()
    named = next((value for key, value in fields if key.lower() == "format"), None)
    if named is None:
        raise InputError('is not an instance: it has no "format"', instance)
    if str(named).lower() not in FAMILIES:
        raise InputError(unknown("family", named, FAMILIES), instance, key="format")
    return find_family(str(named).lower())


@functools.cache
def compile_solver(name: str) -> None:
    """Compiles the solver, or loads it from the cache, by running it on a tiny problem."""
    solver = find_solver(name)
    defaults = complete(solver.algorithm.parameters, {})
    solver.algorithm.run(solver.family.tiny_problem(), defaults, Limits(evaluations=10), 0)
