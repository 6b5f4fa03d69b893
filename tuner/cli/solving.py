"""The commands that work on one instance: solve, verify and inspect."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.base.errors import InputError
from tuner.cli.options import JsonFlag, Settings, as_text, parse_settings, print_json, writing

if TYPE_CHECKING:
    from tuner.base.plugin.catalogue import Solver

commands = typer.Typer()
DEFAULT_SECONDS = 5.0  # how long `tuner solve` runs if it is given no limit
InstanceFile = Annotated[Path, typer.Argument(help="An instance file.")]
Seed = Annotated[int, typer.Option(min=0, help="The seed of the solver's random numbers.")]
PlotFile = Annotated[Path | None, typer.Option(help="Draw the solution to a PNG, SVG or PDF file.")]
ProblemOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--problem",
        metavar="NAME=VALUE",
        help="Set an option of the problem, such as how distances are rounded.",
    ),
]


@commands.command()
def solve(
    solver: Annotated[str, typer.Argument(help="A solver's name, as `tuner solvers` lists it.")],
    file: InstanceFile,
    seconds: Annotated[
        float | None,
        typer.Option(
            help="Stop after this many seconds. "
            f"Default: {DEFAULT_SECONDS:g}, unless --evaluations is given."
        ),
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(help="Stop after this many evaluations.")
    ] = None,
    seed: Seed = 1,
    settings: Settings = None,
    params: Annotated[
        Path | None, typer.Option(help="A YAML file of parameter values, such as a best.yaml.")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option(help="Values to use in place of the defaults: thesis, thesis-2 or tuned."),
    ] = None,
    problem_options: ProblemOptions = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help="Save the solution to this file: .json, or a format of the problem's family."
        ),
    ] = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a built-in solver once."""
    from tuner.base.plugin.catalogue import find_solver
    from tuner.base.plugin.family import Limits, complete
    from tuner.report.output.solution_files import check_picture, save_picture

    found = find_solver(solver.lower())
    family = found.family
    options = family.complete_options(parse_settings(problem_options, "--problem"))
    given = (
        found.preset(preset) | _read_params(params, found, file, options) | parse_settings(settings)
    )
    values = complete(found.algorithm.parameters, given)
    limits = Limits(
        evaluations, DEFAULT_SECONDS if (evaluations, seconds) == (None, None) else seconds
    )
    check_picture(family, plot)
    problem = family.read(file, options)
    writers = family.writers(problem)
    _check_solution_name(out, [".json", *writers], file)
    result = found.solve(problem, values, limits, seed)

    fields = ("cost", "feasible", "metrics", "evaluations", "seconds", "solution", "trace")
    answer = {"solver": found.name, "seed": seed, "params": values, "problem": options}
    answer |= {name: getattr(result, name) for name in fields}
    try:  # write the files before printing, which fails if a reader such as `head` closes the pipe
        if out and result.solution:
            writer = writers.get(out.suffix.lower())
            with writing(out):
                text = writer(result.solution) if writer else as_text(answer) + "\n"
                out.write_text(text, encoding="utf-8")
        if plot and result.solution:
            title = f"{file.name}: cost {result.cost:.8g}\n{_listed(result.metrics)}"
            with writing(plot):
                save_picture(family, problem, result.solution, title.strip(), plot)
    finally:
        spent = f"{result.evaluations} evaluations in {result.seconds:.2f} s"
        if as_json:
            print_json(answer)
        elif result.solution:
            print(f"cost {result.cost:.6f}{_in_brackets(result.metrics)}, after {spent}")
            print(family.describe(problem, result.solution))
    if result.solution is None:
        print(f"No feasible solution was found, after {spent}.", file=sys.stderr)
        raise typer.Exit(1)


def _listed(metrics: dict[str, float]) -> str:
    return ", ".join(f"{name} {round(value, 2):.12g}" for name, value in metrics.items())


def _in_brackets(metrics: dict[str, float]) -> str:
    return f" ({_listed(metrics)})" if metrics else ""


def _check_solution_name(path: Path | None, suffixes: list[str], instance: Path) -> None:
    """Refuses an `--out` path that has an unsupported suffix, or would overwrite the instance."""
    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"this instance's solution can be saved as {' or '.join(suffixes)}", path)
    if path and path.exists() and path.samefile(instance):
        raise InputError("is the instance; give the solution another name", path)


def _read_params(
    path: Path | None, solver: "Solver", instance: Path, options: dict[str, Any]
) -> dict[str, Any]:
    """Reads a YAML file of parameter values, applies any rule in it, and checks the values."""
    from tuner.base.plugin.family import complete
    from tuner.study.formats.configurations import read_values

    if path is None:
        return {}
    document, rule = read_values(path)
    if rule:
        from tuner.operations.pick import pick_by_file
        from tuner.study.study import Target

        target = Target("solver", solver.name, problem=tuple(options.items()))
        document.data = pick_by_file(rule, path, instance, target)
    try:
        complete(solver.algorithm.parameters, document.data)
    except InputError as error:
        raise document.error([str(error.key)], error.cause) from None
    return document.data


@commands.command()
def verify(
    file: InstanceFile,
    solution: Annotated[Path, typer.Argument(help="A solution, or `tuner solve --json`'s output.")],
    problem_options: ProblemOptions = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a solution and work out its cost. Exits with 1 if it is wrong."""
    from tuner.base.plugin import verification

    finding = verification.verify(file, solution, parse_settings(problem_options, "--problem"))
    verdict, violations = finding.verdict, finding.violations
    if as_json:
        answer = {"feasible": verdict.feasible, "cost": verdict.cost, "violations": violations}
        print_json(
            answer
            | {"metrics": verdict.metrics, "problem": finding.options, "notes": finding.notes}
        )
    else:
        cost = "" if verdict.cost is None else f", cost {verdict.cost:.6f}"
        print(f"{'feasible' if verdict.feasible else 'infeasible'}{cost}", end="")
        print(_in_brackets(verdict.metrics))
        sys.stdout.writelines(f"{note}\n" for note in finding.notes)
        if finding.options:
            print("with", *(f"--problem {name}={value}" for name, value in finding.options.items()))
        sys.stdout.writelines(f"  {violation}\n" for violation in violations)
    raise typer.Exit(1 if violations else 0)


@commands.command("inspect")
def inspect_instance(
    file: InstanceFile, problem_options: ProblemOptions = None, as_json: JsonFlag = False
) -> None:
    """Read an instance, and show its family, size and other properties."""
    from tuner.base.plugin.catalogue import family_of
    from tuner.base.tables import text_table

    family = family_of(file)
    problem = family.read(file, parse_settings(problem_options, "--problem"))
    facts = {"family": family.name, **family.facts(problem)}
    if as_json:
        print_json(facts)
    else:
        print(text_table([(name.replace("_", " "), str(fact)) for name, fact in facts.items()]))
