"""The catalogue of solvers. `family/name` is the ALGORITHM in solvers/family/name.py."""

import functools
import math
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from solvers.documents import read_json
from solvers.errors import InputError, unknown
from solvers.family import Algorithm, Family, Limits, Params, Result, complete

SOLVERS = (
    "perishables/genetic",
    "perishables/swarm",
    "perishables/chromatic",
    "perishables/n1",
    "perishables/n2",
    "perishables/ruin",
)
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
        if result.solution is not None and result.cost is not None:
            verdict = self.family.check(problem, result.solution)
            if not verdict.feasible or not math.isclose(verdict.cost or 0, result.cost):
                raise RuntimeError(f"{self.name} returned cost {result.cost}, but got {verdict}")
        return result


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
    """The family that an instance file says it belongs to."""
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
