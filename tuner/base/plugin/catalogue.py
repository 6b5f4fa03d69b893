"""Finds and loads the installed families and their solvers, through packages' entry points."""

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
from tuner.base.notes import tell
from tuner.base.plugin.family import Algorithm, Family, Limits, Params, Result, complete
from tuner.base.sheets.grid import text_or_cells

ENTRY_POINT_GROUP = "heuristic_tuner.families"
NAME = re.compile(r"[a-z0-9_-]+")  # the form of a family's or an algorithm's name
T = TypeVar("T")


@dataclass(frozen=True)
class Solver:
    """An algorithm together with its family. Its name is `family/algorithm`."""

    name: str
    family: Family
    algorithm: Algorithm

    def solve(self, problem: Any, params: Params, limits: Limits, seed: int) -> Result:
        """Runs the algorithm once, and checks the solution with the family's checker.

        Parameters that `params` lacks take their defaults. Raises RuntimeError if the checker finds
        the solution infeasible, or finds another cost than the algorithm reported.
        """
        values = complete(self.algorithm.parameters, params)
        if seed < 0:
            raise InputError(f"should be 0 or more, not {seed}", key="seed")
        compile_solver(self.name)
        result = self.algorithm.run(problem, values, limits, seed)
        if result.solution is None or result.cost is None:
            return result
        verdict = self.family.check(problem, result.solution)
        if not verdict.feasible or not math.isclose(verdict.cost or 0, result.cost, abs_tol=1e-9):
            raise RuntimeError(
                f"{self.name} returned cost {result.cost}, but the checker found {verdict}"
            )
        solution = self.family.with_names(problem, result.solution)
        return replace(result, solution=solution, metrics=verdict.metrics | result.metrics)

    @property
    def presets(self) -> dict[str, Params]:
        """Each preset's values, by its name. They take the place of the defaults.

        `thesis` has what the thesis' author ran, and `tuned` what the solver's study in studies/
        chose.
        """
        tuned = read_json(self.family.tuned_presets) if self.family.tuned_presets else {}
        own = {"tuned": tuned[self.name]} if self.name in tuned else {}
        return {**self.algorithm.thesis_presets, **own}

    def preset(self, name: str | None) -> dict[str, Any]:
        """Returns a preset's values, which are empty for None. Raises InputError if unknown."""
        if name is None:
            return {}
        if name.lower() in (presets := self.presets):
            return dict(presets[name.lower()])
        if name.lower() == "thesis":
            tell(f"{self.name} has no settings from a thesis, so it runs with its defaults.")
            return {}
        if name.lower() in ("thesis-2", "tuned"):
            others = f"; it has {' and '.join(presets)}" if presets else ""
            raise InputError(f"{self.name} has no {name.lower()} preset{others}")
        raise InputError(unknown("preset", name, presets))

    @property
    def metrics(self) -> tuple[str, ...]:
        """The names of all the metrics that a run of this solver reports."""
        return ("cost", "seconds", "evaluations", *self.family.metrics, *self.algorithm.metrics)


@functools.cache
def _entry_points() -> dict[str, set[str]]:
    """Maps each family's name to the `module:NAME` references that packages register for it.

    A name with more than one reference is a clash, which `find_family` reports.
    """
    found: dict[str, set[str]] = {}
    for point in metadata.entry_points(group=ENTRY_POINT_GROUP):
        found.setdefault(point.name, set()).add(point.value)
    return found


def _load(reference: str, kind: type[T]) -> T:
    """Imports a `module:NAME` reference. Raises InputError unless that gives a `kind`."""
    try:
        loaded = pkgutil.resolve_name(reference)
    except Exception as error:  # a plug-in's import can raise anything
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the plug-in {reference} cannot be loaded: {cause}") from None
    if not isinstance(loaded, kind):
        raise InputError(f"the plug-in {reference} is not a tuner.base.plugin.{kind.__name__}")
    return loaded


def find_family(name: str) -> Family:
    """Loads the named family. Raises InputError if it is unknown or its plug-in is faulty."""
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
    if bad := [part for part in [name, *family.algorithms] if not NAME.fullmatch(part)]:
        raise InputError(f"the plug-in {reference} has the name {bad[0]!r}; use a-z, 0-9, _ and -")
    return family


def installed_families() -> tuple[dict[str, Family], list[InputError]]:
    """Returns the families that load, by name, and an error for each one that does not."""
    families, errors = [], []
    for name in sorted(_entry_points()):
        try:
            families.append(find_family(name))
        except InputError as error:
            errors.append(error)
    families.sort(key=lambda family: family.list_order)
    return {family.name: family for family in families}, errors


def solver_names() -> list[str]:
    """Returns `family/algorithm` for every solver whose family loads."""
    families = installed_families()[0].values()
    return [f"{family.name}/{name}" for family in families for name in family.algorithms]


def plugin_packages(solvers: Iterable[str] | None = None) -> list[str]:
    """Returns the top-level packages that provide these solvers, or by default all solvers."""
    families = _entry_points() if solvers is None else [name.partition("/")[0] for name in solvers]
    references = [each for family in families for each in _entry_points().get(family, ())]
    return sorted({re.split("[.:]", reference)[0] for reference in references})


def source_files(solver: str) -> list[Path]:
    """Returns the Python files that make up a solver, so that a change to them can be noticed.

    These are all the files of its plug-in's package, except those of the package's other families.
    """
    family, files = solver.partition("/")[0], list[Path]()
    modules = {name: min(found).partition(":")[0] for name, found in _entry_points().items()}
    others = {m for m in modules.values() if not f"{modules[family]}.".startswith(f"{m}.")}
    for package in plugin_packages([solver]):
        origin = Path(getattr(import_module(package), "__file__", None) or "")
        if origin.name != "__init__.py":
            return [origin] if origin.is_file() else []  # the plug-in is a single module
        for file in sorted(origin.parent.rglob("*.py")):
            dotted = ".".join(file.relative_to(origin.parents[1]).with_suffix("").parts)
            if not any(f"{dotted}.".startswith(f"{other}.") for other in others):
                files.append(file)
    return files


def find_solver(name: str) -> Solver:
    """Loads the solver named `family/algorithm`, or raises InputError with a suggestion."""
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
    """Returns the family that an instance file belongs to.

    A JSON file names its family in "format". For any other file, the suffix and the layout decide.
    """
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
    """Returns the one family that fits a file that is not JSON, or raises InputError.

    A family that matches both the suffix and the layout is preferred. Next comes one that matches
    the suffix and has no test of the layout, and last one that matches only the layout.
    """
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
        cause = "is not in an instance format that any installed family of solvers reads"
        raise errors[0] if errors else InputError(cause, instance)
    return families[fitting[0]]


@functools.cache
def compile_solver(name: str) -> None:
    """Runs the solver on a tiny problem, so that no timed run pays for its compilation.

    That compiles the solver's code, or loads it from the cache. It happens once in each process.
    """
    solver = find_solver(name)
    if solver.family.tiny_problem:
        defaults = complete(solver.algorithm.parameters, {})
        solver.algorithm.run(solver.family.tiny_problem(), defaults, Limits(evaluations=10), 0)
