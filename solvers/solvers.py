"""Provides `solvers.solve`, which runs an installed solver from Python.

Many users have their own module or package named `solvers`. If one is found, this module puts it in
its own place on import. For that reason, no other part of the project imports this module.
"""

import itertools
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from os import PathLike
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.family import Limits, Result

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
    preset: str | None = None,
) -> Result:
    """Runs a solver once on an instance file, and returns its checked result.

    Give `evaluations`, `seconds` or both. The run stops at whichever limit it reaches first.

    Args:
        solver: The solver's name, as `family/algorithm`. `tuner solvers` lists them.
        instance: The path of the instance file.
        params: Parameter values by name, which override those of the preset.
        evaluations: The most solutions that the run may evaluate.
        seconds: The most seconds that the run may take, not counting compilation.
        seed: The random seed, which is 0 or more.
        problem: The family's options for reading the instance, such as how distances are rounded.
        preset: The values of the parameters that `params` lacks, in place of the defaults:
            "thesis" for what the thesis' author ran, "thesis-2" for Galarcio's Case II, or "tuned"
            for the values that tuning the solver found.

    Returns:
        A `Result`, whose `cost` and `solution` are None if no feasible solution was found.

    Raises:
        InputError: An argument or the instance file is wrong.

    Example:
        >>> import solvers
        >>> instance = "instances/perishables/annex-1.json"
        >>> result = solvers.solve(
        ...     "perishables/chromatic", instance, {"population": 20}, evaluations=1000
        ... )
        >>> result.feasible, result.evaluations
        (True, 1000)
    """
    found = find_solver(solver)
    limits = Limits(evaluations, seconds)
    values = {**found.preset(preset), **(params or {})}
    return found.solve(found.family.read(Path(instance), problem), values, limits, seed)


def _holds_ours(folder: str) -> bool:
    """Returns whether an entry of `sys.path` has this module, or the checkout's `solvers/`."""
    return any(Path(folder, inner, "tuner_solvers").is_dir() for inner in ("", "solvers"))


def _other_solvers() -> ModuleSpec | None:
    """Returns what `import solvers` would find if no copy of this module were installed."""
    search_path = [entry for entry in sys.path if not _holds_ours(entry)]
    later = list(itertools.dropwhile(lambda finder: finder is not PathFinder, sys.meta_path))[1:]
    specs = [PathFinder.find_spec(__name__, search_path)]
    specs += [finder.find_spec(__name__, None) for finder in later if hasattr(finder, "find_spec")]
    return next((spec for spec in specs if spec and spec.origin != __file__), None)


def _yield_to_the_users_own() -> None:
    """Makes `import solvers` give the user's own module or package, if there is one.

    Python would otherwise prefer this module to a package later on the path, such as an editable
    install, and to any folder without an `__init__.py`.
    """
    spec = _other_solvers()
    if spec is None:
        return
    if spec.origin is None or spec.loader is None:
        # A folder without `__init__.py` may hold no Python at all. So this module stays, and the
        # folder's modules become its submodules.
        globals()["__path__"] = list(spec.submodule_search_locations or ())
    else:
        sys.modules[__name__] = module = module_from_spec(spec)
        spec.loader.exec_module(module)


_yield_to_the_users_own()
