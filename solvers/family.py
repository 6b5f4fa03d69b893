"""What every problem family and every algorithm provides, and what a run returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solvers.errors import InputError, unknown
from solvers.parameters import Parameter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Solution = dict[str, Any]
Params = Mapping[str, Any]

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

    @property
    def feasible(self) -> bool:
        return self.solution is not None


@dataclass(frozen=True)
class Verdict:
    """A checker's finding. `cost` is None when the solution is too broken to have one."""

    cost: float | None
    violations: list[str]

    @property
    def feasible(self) -> bool:
        return not self.violations


@dataclass(frozen=True)
class Family:
    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path], Any]
    read_solution: Callable[[Path], tuple[Solution, float | None]]  # with the cost it claims
    check: Callable[[Any, Solution], Verdict]
    describe: Callable[[Solution], str]
    draw: Callable[[Any, Solution, "Axes"], None]
    generate: Callable[[Params, int], dict[str, Any]]
    generator_parameters: tuple[Parameter, ...]
    tiny_problem: Callable[[], Any]  # for compiling before the clock starts


@dataclass(frozen=True)
class Algorithm:
    summary: str
    parameters: tuple[Parameter, ...]
    run: Callable[[Any, Params, Limits, int], Result]


def complete(declared: tuple[Parameter, ...], given: Params) -> dict[str, Any]:
    """The given values, validated, with defaults for the rest."""
    by_name = {parameter.name: parameter for parameter in declared}
    values: dict[str, Any] = {parameter.name: parameter.default for parameter in declared}
    for name, value in given.items():
        if name not in by_name:
            raise InputError(unknown("parameter", name, by_name), key=str(name))
        try:
            values[name] = by_name[name].parse(value)
        except ValueError as error:
            raise InputError(str(error), key=name) from None
    return values
