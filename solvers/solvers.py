"""Runs an installed solver from Python: `solvers.solve`.

Many users have a `solvers` of their own, and theirs always wins. Nothing else imports this module.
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
    preset: str = "thesis",
) -> Result:
    """Runs a solver, such as `perishables/chromatic`, once on an instance file.

    `problem` holds the family's options, such as a rounding convention. `params` go on top of
    the preset.
    """
    found = find_solver(solver)
    limits = Limits(evaluations, seconds)
    values = {**found.preset(preset), **(params or {})}
    return found.solve(found.family.read(Path(instance), problem), values, limits, seed)


def _holds_ours(folder: str) -> bool:
    """Whether this entry of the search path has this module, or the checkout's `solvers/`."""
    return any(Path(folder, inner, "tuner_solvers").is_dir() for inner in ("", "solvers"))


def _other_solvers() -> ModuleSpec | None:
    """What `import solvers` would find if no copy of this module were installed."""
    search_path = [entry for entry in sys.path if not _holds_ours(entry)]
    later = list(itertools.dropwhile(lambda finder: finder is not PathFinder, sys.meta_path))[1:]
    specs = [PathFinder.find_spec(__name__, search_path)]
    specs += [finder.find_spec(__name__, None) for finder in later if hasattr(finder, "find_spec")]
    return next((spec for spec in specs if spec and spec.origin != __file__), None)


def _yield_to_the_users_own() -> None:
    """Python prefers this module to a package later on the path, such as an editable install,
    and to any folder without an `__init__.py`.
    """
    spec = _other_solvers()
    if spec is None:
        return
    if spec.origin is None or spec.loader is None:  # a plain folder, which may hold no Python
        globals()["__path__"] = list(spec.submodule_search_locations or ())
    else:
        sys.modules[__name__] = module = module_from_spec(spec)
        spec.loader.exec_module(module)


_yield_to_the_users_own()
