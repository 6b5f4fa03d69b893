"""Compiled metaheuristics for logistics problems. This library does not depend on the platform."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from solvers.family import Limits, Result
from tuner.base.errors import InputError

__all__ = ["InputError", "Result", "solve"]


def solve(
    solver: str,
    instance: str | PathLike[str],
    params: Mapping[str, Any] | None = None,
    *,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
    problem: Mapping[str, Any] | None = None,
    preset: str = "thesis",
) -> Result:
    """Runs a solver, such as `perishables/chromatic`, once on an instance file.

    `problem` holds the family's options, such as a rounding convention. `params` go on top of
    the preset.
    """
    from solvers.registry import find_solver

    found = find_solver(solver)
    limits = Limits(evaluations, seconds)
    values = {**found.preset(preset), **(params or {})}
    return found.solve(found.family.read(Path(instance), problem), values, limits, seed)
