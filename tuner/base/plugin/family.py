"""What every problem family and every algorithm provides, and what a run returns."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.base.documents import Schema
from tuner.base.errors import InputError, unknown
from tuner.base.plugin.parameters import Parameter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Solution = dict[str, Any]
Params = Mapping[str, Any]
Writer = Callable[[Solution], str]
# From a file's text and path: the solution, its stated cost, and how far off that may be.
SolutionParser = Callable[[str, Path], tuple[Solution, float | None, float]]

MAX_EVALUATIONS = 10**18


@dataclass(frozen=True)
class Limits:
    """A run stops at whichever it reaches first."""

    evaluations: int | None = None
    seconds: float | None = None
    # Private: efforts, in seconds if there is such a limit, and the costs at which to stop there.
    envelope: tuple[tuple[float, float, float], ...] = ()

    def __post_init__(self) -> None:
        if self.evaluations is None and self.seconds is None:
            raise InputError("a run needs a limit: evaluations, seconds or both")
        if self.evaluations is not None and not 1 <= self.evaluations <= MAX_EVALUATIONS:
            raise InputError(f"should be from 1 to 1e18, not {self.evaluations}", key="evaluations")
        if self.seconds is not None and not 0 < self.seconds < float("inf"):
            raise InputError(f"should be above 0, not {self.seconds}", key="seconds")


@dataclass(frozen=True)
class Result:
    """`cost` and `solution` are None when the run found no feasible solution."""

    cost: float | None
    solution: Solution | None
    evaluations: int
    seconds: float
    # Evaluations, seconds and the best cost so far.
    trace: list[tuple[int, float, float]] = field(default_factory=list)
    metrics: dict[str, float] = field(default_factory=dict)  # such as vehicles and distance

    @property
    def feasible(self) -> bool:
        return self.solution is not None


@dataclass(frozen=True)
class Verdict:
    """A checker's finding. `cost` is None when the solution is too broken to have one."""

    cost: float | None
    violations: list[str]
    metrics: dict[str, float] = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        return not self.violations


@dataclass(frozen=True)
class Algorithm:
    """A solver of its family's problem. The platform calls `run` once for each run, with the
    problem, a value for every declared parameter, the limits and a seed.
    """

    summary: str
    parameters: tuple[Parameter, ...]
    run: Callable[[Any, Params, Limits, int], Result]
    metrics: tuple[str, ...] = ()  # what it reports beside the checker's, such as a bound


@dataclass(frozen=True, kw_only=True)
class Family:
    """A problem with its algorithms: what an entry point of a plug-in names.

    The driver calls `read_instance` on every instance before a study starts. A solver's process
    calls it again, and then `check` on every solution that an algorithm returns.
    """

    name: str
    suffixes: tuple[str, ...]  # of its instance files; the generator's comes first
    algorithms: Mapping[str, Algorithm | str]  # or "module:NAME", which is imported on first use
    read_instance: Callable[[Path, Params], Any]
    check: Callable[[Any, Solution], Verdict]

    options: tuple[Parameter, ...] = ()  # how a file is to be understood
    metrics: tuple[str, ...] = ()  # what its checker measures beside the cost
    goals: tuple[str, ...] = ()  # the metrics for which a study states a gain of their own
    facts: Callable[[Any], dict[str, Any]] = lambda problem: {}
    describe: Callable[[Any, Solution], str] = lambda problem, solution: json.dumps(solution)
    draw: Callable[[Any, Solution, "Figure"], None] | None = None
    generate: Callable[[Params, int], tuple[str, str]] | None = None  # a name, and the file's text
    generator_parameters: tuple[Parameter, ...] = ()
    tiny_problem: Callable[[], Any] | None = None  # run once, to compile before the clock starts

    # Private: the built-in families' file handling, which may still change.
    recognises: Callable[[str], bool] | None = None  # whether a file's text is in its layouts
    sheet_suffixes: tuple[str, ...] = ()  # a folder's instances, if it has none with `suffixes`
    with_names: Callable[[Any, Solution], Solution] = lambda problem, solution: solution
    solution_schema: type[Schema] | None = None
    parse_solution: SolutionParser | None = None  # for files that are not JSON
    writers: Callable[[Any], Mapping[str, Writer]] = lambda problem: {}  # by suffix, beside JSON
    tuned_presets: Path | None = None  # JSON, with parameters by solver
    list_order: int = 100

    def complete_options(self, options: Params) -> dict[str, Any]:
        return complete(self.options, options, "problem option")

    def read(self, path: Path, options: Params | None = None) -> Any:
        return self.read_instance(path, self.complete_options(options or {}))


def complete(
    declared: tuple[Parameter, ...], given: Params, what: str = "parameter"
) -> dict[str, Any]:
    """The given values, validated, with defaults for the rest."""
    by_name = {parameter.name: parameter for parameter in declared}
    # Defaults are parsed too: a real that came as an int would be compiled for again.
    values: dict[str, Any] = {p.name: p.parse(p.default) for p in declared if p.default is not None}
    for name, value in given.items():
        if name not in by_name:
            raise InputError(unknown(what, name, by_name), key=str(name))
        try:
            values[name] = by_name[name].parse(value)
        except ValueError as error:
            raise InputError(str(error), key=name) from None
    return values
