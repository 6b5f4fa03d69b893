"""The types that a plug-in provides, `Family` and `Algorithm`, and those that a run exchanges."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.base.documents import Schema
from tuner.base.errors import InputError
from tuner.base.plugin.parameters import Parameter, unknown_parameter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Solution = dict[str, Any]
Params = Mapping[str, Any]
Writer = Callable[[Solution], str]  # returns the text of a solution file
# Takes a solution file's text and path. Returns the solution, the cost that the file states, and
# the tolerance of that cost, which may have been rounded.
SolutionParser = Callable[[str, Path], tuple[Solution, float | None, float]]

MAX_EVALUATIONS = 10**18  # it fits in the 64-bit counter of a compiled solver


@dataclass(frozen=True)
class Limits:
    """How long one run may go on. The algorithm must stop at whichever limit it reaches first.

    At least one of the two limits must be given.

    Args:
        evaluations: The most solutions that the run may evaluate, or None for no such limit.
        seconds: The most seconds that the run may take, or None for no such limit.
        envelope: Private, and a plug-in may ignore it. The checkpoints of cost capping, each as
            `(effort, worst, known)`: see `tuner.base.caps.Checkpoint`. The effort is in seconds if
            `seconds` is given, and otherwise in evaluations.

    Example:
        >>> limits = Limits(evaluations=1000)
        >>> limits.evaluations, limits.seconds
        (1000, None)
    """

    evaluations: int | None = None
    seconds: float | None = None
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
    """What one run of an algorithm returns.

    Args:
        cost: The cost of the best solution, or None if the run found no feasible solution.
        solution: That solution, as a dict that JSON can hold, or None if there is none.
        evaluations: The number of solutions that the run evaluated.
        seconds: The time that the run took.
        trace: The run's progress, as rows of evaluations, seconds and the best cost so far.
        metrics: Other measurements by name, such as the number of vehicles. The checker's metrics
            are added to those that the algorithm gives.

    Example:
        >>> result = Result(4.0, {"signs": [1, -1]}, evaluations=100, seconds=0.02)
        >>> result.feasible
        True
    """

    cost: float | None
    solution: Solution | None
    evaluations: int
    seconds: float
    trace: list[tuple[int, float, float]] = field(default_factory=list)
    metrics: dict[str, float] = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        """Whether the run found a feasible solution."""
        return self.solution is not None


@dataclass(frozen=True)
class Verdict:
    """What a family's checker finds out about a solution.

    Args:
        cost: The solution's cost, or None if the solution is too broken to have one.
        violations: A message for each constraint that the solution breaks. Empty if it is feasible.
        metrics: Other measurements of the solution by name, as declared in `Family.metrics`.

    Example:
        >>> Verdict(120.5, [], {"vehicles": 3}).feasible
        True
        >>> Verdict(None, ["customer 7 is not visited"]).feasible
        False
    """

    cost: float | None
    violations: list[str]
    metrics: dict[str, float] = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        """Whether the solution breaks no constraint."""
        return not self.violations


@dataclass(frozen=True)
class Algorithm:
    """One method of solving a family's problem, with the parameters that can be tuned.

    Args:
        summary: A one-line description, which `tuner solvers` shows.
        parameters: Its parameters, each a `Real`, `Integer`, `Choice` or `Switch`.
        run: Called once for each run as `run(problem, params, limits, seed)`, and returns a
            `Result`. `problem` comes from `Family.read_instance`, and `params` has a value for
            every parameter.
        metrics: The names of the metrics that it reports beside the checker's, such as a bound.
        thesis_presets: Private. For an algorithm from a thesis, the values that its author ran, by
            the preset's name. Each has only those that differ from the defaults.

    Example:
        >>> from tuner.base.plugin import Integer
        >>> def first(numbers, params, limits, seed):
        ...     chosen = numbers[: params["count"]]
        ...     return Result(sum(chosen), {"chosen": chosen}, evaluations=1, seconds=0.0)
        >>> count = Integer("count", 1, 10, default=2, help="How many numbers to take.")
        >>> algorithm = Algorithm("Takes the first numbers", (count,), first)
        >>> algorithm.run([5, 3, 8], {"count": 2}, Limits(evaluations=1), 1).cost
        8
    """

    summary: str
    parameters: tuple[Parameter, ...]
    run: Callable[[Any, Params, Limits, int], Result]
    metrics: tuple[str, ...] = ()
    thesis_presets: Mapping[str, Params] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, kw_only=True)
class Family:
    """A problem together with its algorithms. A plug-in's entry point names one of these.

    The driver calls `read_instance` on every instance before a study starts. A solver's process
    calls it again, and then calls `check` on every solution that an algorithm returns.

    The first five arguments are required. Those from `recognises` on are private: they serve the
    built-in families, and may change.

    Args:
        name: The family's name, made of a-z, 0-9, _ and -. It must equal the entry point's name.
        suffixes: The suffixes of its instance files. Generated instances get the first one.
        algorithms: Maps each algorithm's name to an `Algorithm`, or to a `"module:NAME"` reference
            that is imported on first use.
        read_instance: `read_instance(path, options)` returns the problem, as any object. It should
            raise `tuner.InputError` for a bad file.
        check: `check(problem, solution)` returns a `Verdict`.
        options: Parameters that say how to read an instance, such as how distances are rounded. A
            study sets them under `problem`.
        metrics: The names of the metrics that `check` measures beside the cost.
        goals: Those of the metrics for which a study states a separate gain.
        facts: `facts(problem)` returns the values that `tuner inspect` shows, by name.
        describe: `describe(problem, solution)` returns the text that `tuner solve` prints.
        draw: `draw(problem, solution, figure)` draws a solution on a Matplotlib figure.
        generate: `generate(options, seed)` returns a random instance's name and its file's text.
        generator_parameters: The parameters whose values `generate` gets as its options.
        tiny_problem: Returns a very small problem. Each algorithm runs on it once before any run is
            timed, so that compilation is not counted.
        recognises: `recognises(text)` returns whether a file is in one of the family's layouts.
        sheet_suffixes: The suffixes of the spreadsheets that count as a folder's instances, if the
            folder has no file with one of `suffixes`.
        with_names: `with_names(problem, solution)` returns the solution with the names that the
            instance gives its parts, such as customers.
        solution_schema: The schema that `tuner verify` checks a solution against before `check`.
        parse_solution: Reads a solution file that is not JSON.
        writers: `writers(problem)` maps each suffix other than JSON's to a function that formats a
            solution for such a file.
        generate_from: `generate_from(file, options, seed)` is like `generate`, but keeps the
            customers of an instance file. Its options are only those that the user has set.
        tuned_presets: A JSON file that maps a solver's name to the values of its `tuned` preset.
        list_order: The family's place in listings, where lower comes first.

    Example:
        >>> def read(path, options):
        ...     return [int(word) for word in path.read_text().split()]
        >>> def check(numbers, solution):
        ...     return Verdict(abs(sum(s * n for s, n in zip(solution["signs"], numbers))), [])
        >>> family = Family(
        ...     name="partition",
        ...     suffixes=(".numbers",),
        ...     algorithms={"flip": "partition.flip:ALGORITHM"},
        ...     read_instance=read,
        ...     check=check,
        ... )
        >>> family.check([5, 3, 8], {"signs": [1, 1, -1]}).cost
        0
    """

    name: str
    suffixes: tuple[str, ...]
    algorithms: Mapping[str, Algorithm | str]
    read_instance: Callable[[Path, Params], Any]
    check: Callable[[Any, Solution], Verdict]

    options: tuple[Parameter, ...] = ()
    metrics: tuple[str, ...] = ()
    goals: tuple[str, ...] = ()
    facts: Callable[[Any], dict[str, Any]] = lambda problem: {}
    describe: Callable[[Any, Solution], str] = lambda problem, solution: json.dumps(solution)
    draw: Callable[[Any, Solution, "Figure"], None] | None = None
    generate: Callable[[Params, int], tuple[str, str]] | None = None
    generator_parameters: tuple[Parameter, ...] = ()
    tiny_problem: Callable[[], Any] | None = None

    # The fields from here on are private.
    recognises: Callable[[str], bool] | None = None
    sheet_suffixes: tuple[str, ...] = ()
    with_names: Callable[[Any, Solution], Solution] = lambda problem, solution: solution
    solution_schema: type[Schema] | None = None
    parse_solution: SolutionParser | None = None
    writers: Callable[[Any], Mapping[str, Writer]] = lambda problem: {}
    generate_from: Callable[[Path, Params, int], tuple[str, str]] | None = None
    tuned_presets: Path | None = None
    list_order: int = 100

    def complete_options(self, options: Params) -> dict[str, Any]:
        """Returns the given problem options, validated, with the defaults for the rest."""
        return complete(self.options, options, "problem option")

    def read(self, path: Path, options: Params | None = None) -> Any:
        """Returns the problem in an instance file. Missing options take their defaults."""
        return self.read_instance(path, self.complete_options(options or {}))


def complete(
    declared: tuple[Parameter, ...], given: Params, what: str = "parameter"
) -> dict[str, Any]:
    """Returns the given values, validated, with the defaults for the other declared parameters.

    A parameter with neither a value nor a default is left out. Raises InputError for a wrong value
    or an unknown name, which the message calls a `what`.
    """
    by_name = {parameter.name: parameter for parameter in declared}
    # Defaults are parsed too. A real whose default is written as 1 must become 1.0, or Numba would
    # compile the solver a second time for the other type.
    values: dict[str, Any] = {p.name: p.parse(p.default) for p in declared if p.default is not None}
    for name, value in given.items():
        if name not in by_name:
            raise InputError(unknown_parameter(name, declared, what), key=str(name))
        try:
            values[name] = by_name[name].parse(value)
        except ValueError as error:
            raise InputError(str(error), key=name) from None
    return values
