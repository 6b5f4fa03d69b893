"""Commands for the built-in solvers."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from solvers.errors import InputError
from tuner.cli.options import JsonFlag, Settings, parse_settings, print_json, writing

if TYPE_CHECKING:
    from solvers.registry import Solver

commands = typer.Typer()
DEFAULT_SECONDS = 5.0
InstanceFile = Annotated[Path, typer.Argument(help="An instance file.")]
Seed = Annotated[int, typer.Option(min=0)]
PlotFile = Annotated[Path | None, typer.Option(help="Draw the solution to a PNG, SVG or PDF file.")]


@commands.command()
def solve(
    solver: Annotated[str, typer.Argument(help="As `tuner solvers` lists it.")],
    file: InstanceFile,
    seconds: Annotated[
        float | None,
        typer.Option(help=f"Stop after this long. With no limit: {DEFAULT_SECONDS:g}."),
    ] = None,
    evaluations: Annotated[int | None, typer.Option(help="Stop after this many.")] = None,
    seed: Seed = 1,
    settings: Settings = None,
    params: Annotated[Path | None, typer.Option(help="Parameters, such as a best.yaml.")] = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a built-in solver once."""
    from solvers.family import Limits, complete
    from solvers.pictures import check_picture_name, save_picture
    from solvers.registry import find_solver

    found = find_solver(solver.lower())
    values = complete(
        found.algorithm.parameters, _read_params(params, found) | parse_settings(settings)
    )
    limits = Limits(
        evaluations, DEFAULT_SECONDS if (evaluations, seconds) == (None, None) else seconds
    )
    check_picture_name(plot)
    problem = found.family.read(file)
    result = found.solve(problem, values, limits, seed)

    if as_json:
        fields = ("cost", "feasible", "evaluations", "seconds", "solution", "trace")
        answer = {name: getattr(result, name) for name in fields}
        print_json({"solver": found.name, "seed": seed, "params": values, **answer})
    spent = f"{result.evaluations} evaluations in {result.seconds:.2f} s"
    if result.solution is None:
        print(f"No feasible solution was found, after {spent}.", file=sys.stderr)
        raise typer.Exit(1)
    if not as_json:
        print(f"cost {result.cost:.6f}, after {spent}\n{found.family.describe(result.solution)}")
    if plot:
        with writing(plot):
            save_picture(
                found.family, problem, result.solution, f"{file.name}: cost {result.cost:.6g}", plot
            )


def _read_params(path: Path | None, solver: "Solver") -> dict[str, Any]:
    from solvers.family import complete
    from tuner.study.document import read_yaml

    if path is None:
        return {}
    document = read_yaml(path)
    if not isinstance(document.data, dict):
        raise InputError("should hold a `name: value` line for each parameter", path)
    try:
        return complete(solver.algorithm.parameters, document.data)
    except InputError as error:
        raise document.error([str(error.key)], error.cause) from None


@commands.command()
def verify(
    file: InstanceFile,
    solution: Annotated[Path, typer.Argument(help="A solution, or `tuner solve --json`'s output.")],
    as_json: JsonFlag = False,
) -> None:
    """Check a solution and work out its cost. Exits with 1 if it is wrong."""
    from solvers.registry import family_of

    family = family_of(file)
    problem = family.read(file)
    routes, claimed = family.read_solution(solution)
    verdict = family.check(problem, routes)
    violations = list(verdict.violations)
    priced = claimed is not None and verdict.cost is not None
    if priced and not math.isclose(claimed or 0, verdict.cost or 0, rel_tol=1e-6, abs_tol=1e-6):
        violations.append(f"the file says that it costs {claimed}, but it costs {verdict.cost:.6f}")
    if as_json:
        print_json({"feasible": verdict.feasible, "cost": verdict.cost, "violations": violations})
    else:
        cost = "" if verdict.cost is None else f", cost {verdict.cost:.6f}"
        print(f"{'feasible' if verdict.feasible else 'infeasible'}{cost}")
        sys.stdout.writelines(f"  {violation}\n" for violation in violations)
    raise typer.Exit(1 if violations else 0)


@commands.command("solvers")
def list_solvers(
    name: Annotated[str | None, typer.Argument(help="A solver, to show its parameters.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the built-in solvers, or one's parameters."""
    from solvers.registry import FAMILIES, SOLVERS, find_family, find_solver
    from tuner.report.tables import text_table

    wanted = [each for each in SOLVERS if name in (None, each.split("/")[0])] or [str(name)]
    solvers = [find_solver(each) for each in wanted]

    def rows(parameters: Any) -> list[dict[str, Any]]:
        return [
            {"name": p.name, "values": p.describe(), "default": p.default, "help": p.help}
            for p in parameters
        ]

    if as_json:
        print_json(
            [
                {
                    "name": s.name,
                    "summary": s.algorithm.summary,
                    "parameters": rows(s.algorithm.parameters),
                }
                for s in solvers
            ]
        )
        return
    if name is None:
        print(text_table([(solver.name, solver.algorithm.summary) for solver in solvers]))
        print("\n`tuner solvers NAME` shows the parameters of a solver, or of a whole family.")
        return
    blocks = [(f"{s.name}: {s.algorithm.summary}", s.algorithm.parameters) for s in solvers]
    if name in FAMILIES:
        blocks.append((f"tuner generate {name}", find_family(name).generator_parameters))
    for title, parameters in blocks:
        table = [
            ("parameter", "values", "default", ""),
            *(row.values() for row in rows(parameters)),
        ]
        print(f"{title}\n{text_table(table, indent='  ')}\n")


@commands.command()
def generate(
    family: Annotated[str, typer.Argument(help="Such as perishables.")],
    customers: Annotated[int | None, typer.Option(help="Short for --set customers=N.")] = None,
    settings: Settings = None,
    count: Annotated[int, typer.Option(min=1, max=100_000, help="How many instances.")] = 1,
    seed: Annotated[int, typer.Option(min=0, help="Of the first; each next one adds 1.")] = 1,
    out: Annotated[
        Path | None, typer.Option(help="A folder, or a .json file. Default: print one instance.")
    ] = None,
) -> None:
    """Make random instances. `tuner solvers FAMILY` lists what can be set."""
    from solvers.documents import format_json
    from solvers.family import complete
    from solvers.registry import find_family

    found = find_family(family.lower())
    given: dict[str, Any] = {} if customers is None else {"customers": customers}
    options = complete(found.generator_parameters, given | parse_settings(settings))
    one_file = out is None or out.suffix.lower() == ".json"
    if one_file and count > 1:
        raise InputError("several instances need --out FOLDER", key="--count")
    for each in range(seed, seed + count):
        document = found.generate(options, each)
        if out is None:
            sys.stdout.write(format_json(document))
            continue
        path, text = out if one_file else out / f"{document['name']}.json", format_json(document)
        with writing(path):
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError("already exists with other content; remove it first", path)
            path.write_text(text, encoding="utf-8")
        print(path)
