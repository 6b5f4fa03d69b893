"""What every problem family and every algorithm provides, and what a run returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solvers.parameters import Parameter
from tuner.base.documents import Schema
from tuner.base.errors import InputError, unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Solution = dict[str, Any]
Params = Mapping[str, Any]
Writer = Callable[[Solution], str]

MAX_EVALUATIONS = 10**18


@dataclass(frozen=True)
class Limits:
    """A run stops at whichever it reaches first."""

    evaluations: int | None = None
    seconds: float | None = None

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
    trace: list[tuple[int, float, float]]  # evaluations, seconds, best cost so far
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
class Family:
    name: str
    suffixes: tuple[str, ...]  # of its instance files; the generator's comes first
    read_instance: Callable[[Path, Params], Any]
    facts: Callable[[Any], dict[str, Any]]  # about a problem
    solution_schema: type[Schema]
    check: Callable[[Any, Solution], Verdict]
    describe: Callable[[Any, Solution], str]
    draw: Callable[[Any, Solution, "Figure"], None]
    generate: Callable[[Params, int], tuple[str, str]]  # a name, and the file's text
    generator_parameters: tuple[Parameter, ...]
    tiny_problem: Callable[[], Any]  # for compiling before the clock starts
    options: tuple[Parameter, ...] = ()  # how a file is to be understood
    writers: Callable[[Any], Mapping[str, Writer]] = lambda problem: {}  # by suffix, beside JSON
    metrics: tuple[str, ...] = ()  # what its checker measures beside the cost
    goals: tuple[str, ...] = ()  # those for which a study states a gain of their own

    def settle(self, options: Params) -> dict[str, Any]:
        return complete(self.options, options, "problem option")

    def read(self, path: Path, options: Params | None = None) -> Any:
        return self.read_instance(path, self.settle(options or {}))


@dataclass(frozen=True)
class Algorithm:
    summary: str
    parameters: tuple[Parameter, ...]
    run: Callable[[Any, Params, Limits, int], Result]
    metrics: tuple[str, ...] = ()  # its own, such as a bound


def complete(
    declared: tuple[Parameter, ...], given: Params, what: str = "parameter"
) -> dict[str, Any]:
    """The given values, validated, with defaults for the rest."""
    by_name = {parameter.name: parameter for parameter in declared}
    # Defaults are parsed too: a real that came as an int would be compiled for again.
    values: dict[str, Any] = {name: each.parse(each.default) for name, each in by_name.items()}
    for name, value in given.items():
        if name not in by_name:
            raise InputError(unknown(what, name, by_name), key=str(name))
        try:
            values[name] = by_name[name].parse(value)
        except ValueError as error:
            raise InputError(str(error), key=name) from None
    return values
