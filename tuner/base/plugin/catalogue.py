"""The installed families and their solvers, found through entry points."""

import functools
import math
import pkgutil
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, TypeVar

from tuner.base.documents import is_json, read_json
from tuner.base.errors import InputError, unknown
from tuner.base.plugin.family import Algorithm, Family, Limits, Params, Result, complete
from tuner.base.sheets.grid import text_or_cells

ENTRY_POINT_GROUP = "heuristic_tuner.families"
PRESETS = ("thesis", "tuned")
NAME = re.compile(r"[a-z0-9_-]+")
T = TypeVar("T")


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
        solution = self.family.with_names(problem, result.solution)
        return replace(result, solution=solution, metrics=verdict.metrics | result.metrics)

    def preset(self, name: str) -> dict[str, Any]:
        """`thesis` is the defaults. `tuned` is what the solver's study in studies/ chose."""
        if name.lower() not in PRESETS:
            raise InputError(unknown("preset", name, PRESETS))
        if name.lower() == "thesis":
            return {}
        tuned = read_json(self.family.tuned_presets) if self.family.tuned_presets else {}
        if self.name not in tuned:
            raise InputError(f"{self.name} has no tuned preset")
        return tuned[self.name]

    @property
    def metrics(self) -> tuple[str, ...]:
        return ("cost", "seconds", "evaluations", *self.family.metrics, *self.algorithm.metrics)


@functools.cache
def _entry_points() -> dict[str, set[str]]:
    """The `module:NAME` that packages give for each family. More than one is a clash."""
    found: dict[str, set[str]] = {}
    for point in metadata.entry_points(group=ENTRY_POINT_GROUP):
        found.setdefault(point.name, set()).add(point.value)
    return found


def _load(reference: str, kind: type[T]) -> T:
    try:
        loaded = pkgutil.resolve_name(reference)
    except Exception as error:  # a plug-in's import can raise anything
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the plug-in {reference} cannot be loaded: {cause}") from None
    if not isinstance(loaded, kind):
        raise InputError(f"the plug-in {reference} is not a tuner.base.plugin.{kind.__name__}")
    return loaded


def find_family(name: str) -> Family:
    if not _entry_points():
        raise InputError("no family of solvers is installed; install heuristic-tuner again")
    if name not in _entry_points():
        raise InputError(unknown("family", name, installed_families()[0]))
    reference, *others = sorted(_entry_points()[name])
    if others:
        raise InputError(f"{reference} and {others[0]} both add a family {name!r}; uninstall one")
    family = _load(reference, Family)
    if family.name != name:
        raise InputError(f"the plug-in {reference} is named {family.name!r}, but added as {name!r}")
    for part in (part for part in [name, *family.algorithms] if not NAME.fullmatch(part)):
        raise InputError(f"the plug-in {reference} has the name {part!r}; use a-z, 0-9, _ and -")
    return family


def installed_families() -> tuple[dict[str, Family], list[InputError]]:
    """The families that load, and an error for each that does not."""
    families, errors = [], []
    for name in sorted(_entry_points()):
        try:
            families.append(find_family(name))
        except InputError as error:
            errors.append(error)
    families.sort(key=lambda family: family.list_order)
    return {family.name: family for family in families}, errors


def solver_names() -> list[str]:
    families = installed_families()[0].values()
    return [f"{family.name}/{name}" for family in families for name in family.algorithms]


def plugin_packages(solvers: Iterable[str] | None = None) -> list[str]:
    """The top-level packages that provide these solvers, or any solver."""
    families = _entry_points() if solvers is None else [name.partition("/")[0] for name in solvers]
    references = [each for family in families for each in _entry_points().get(family, ())]
    return sorted({re.split("[.:]", reference)[0] for reference in references})


def source_files(solver: str) -> list[Path]:
    """Those of its plug-in's package, without the folders of that package's other families."""
    own, files = solver.partition("/")[0], list[Path]()
    modules = {name: min(found).partition(":")[0] for name, found in _entry_points().items()}
    others = {m for m in modules.values() if not f"{modules[own]}.".startswith(f"{m}.")}
    for package in plugin_packages([solver]):
        origin = Path(getattr(import_module(package), "__file__", None) or "")
        if origin.name != "__init__.py":
            return [origin] * origin.is_file()
        for file in sorted(origin.parent.rglob("*.py")):
            dotted = ".".join(file.relative_to(origin.parents[1]).with_suffix("").parts)
            files += [file] * (not any(f"{dotted}.".startswith(f"{other}.") for other in others))
    return files


def find_solver(name: str) -> Solver:
    family_name, _, algorithm_name = name.partition("/")
    known = family_name in _entry_points() or not _entry_points()
    family = find_family(family_name) if known else None
    if family is None or algorithm_name not in family.algorithms:
        meant = [solver for solver in solver_names() if solver.endswith(f"/{name}")]
        raise InputError(unknown("solver", name, meant or solver_names()))
    algorithm = family.algorithms[algorithm_name]
    return Solver(
        name, family, _load(algorithm, Algorithm) if isinstance(algorithm, str) else algorithm
    )


def family_of(instance: Path) -> Family:
    """The family that a JSON file names, or that another file's ending and layout suggest."""
    text = text_or_cells(instance)
    if not is_json(instance, text):
        return _family_of_text(instance, text)
    document = read_json(instance)
    fields = document.items() if isinstance(document, dict) else ()
    named = next((value for key, value in fields if key.lower() == "format"), None)
    if named is None:
        raise InputError('is not an instance: it has no "format"', instance)
    if str(named).lower() not in _entry_points():
        raise InputError(unknown("family", named, installed_families()[0]), instance, key="format")
    return find_family(str(named).lower())


def _family_of_text(instance: Path, text: str) -> Family:
    families, errors = installed_families()
    by_layout = [name for name, f in families.items() if f.recognises and f.recognises(text)]
    by_ending = [name for name, f in families.items() if instance.suffix.lower() in f.suffixes]
    fitting = (
        [name for name in by_ending if name in by_layout]
        or [name for name in by_ending if families[name].recognises is None]
        or by_layout
    )
    if len(fitting) > 1:
        raise InputError(f"could be an instance of {' or '.join(fitting)}", instance)
    if not fitting:
        raise errors[0] if errors else InputError("is of no installed family", instance)
    return families[fitting[0]]


@functools.cache
def compile_solver(name: str) -> None:
    """Compiles the solver, or loads it from the cache, by running it on a tiny problem."""
    solver = find_solver(name)
    if solver.family.tiny_problem:
        defaults = complete(solver.algorithm.parameters, {})
        solver.algorithm.run(solver.family.tiny_problem(), defaults, Limits(evaluations=10), 0)
