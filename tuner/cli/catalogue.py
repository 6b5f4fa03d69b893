"""The commands that list the installed solvers and make instances: solvers and generate."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from tuner.base.errors import InputError
from tuner.cli.options import JsonFlag, Settings, parse_settings, print_json, writing

commands = typer.Typer()


@commands.command("solvers")
def list_solvers(
    name: Annotated[
        str | None, typer.Argument(help="A solver or a family, to show its parameters.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the built-in solvers, or show the parameters of one solver or family."""
    from tuner.base.plugin.catalogue import find_solver, installed_families, solver_names
    from tuner.base.tables import text_table

    families, errors = installed_families()
    wanted = [each for each in solver_names() if name in (None, each.split("/")[0])]
    solvers = []
    for each in wanted:
        try:
            solvers.append(find_solver(each))
        except InputError as error:
            errors.append(error)
    solvers = solvers or [find_solver(wanted[0] if wanted else str(name))]
    sys.stderr.writelines(f"Warning: {error}\n" for error in errors)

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
    if family := families.get(name):
        if family.generate:
            blocks.append((f"tuner generate {name}", family.generator_parameters))
        if family.options:
            blocks.append(("--problem, or `problem` in a study", family.options))
    for title, parameters in blocks:
        table = [
            ("parameter", "values", "default", ""),
            *(["–" if v is None else v for v in row.values()] for row in rows(parameters)),
        ]
        print(f"{title}\n{text_table(table, indent='  ')}\n")


@commands.command()
def generate(
    family: Annotated[str, typer.Argument(help="A family of problems, such as perishables.")],
    customers: Annotated[int | None, typer.Option(help="Short for --set customers=N.")] = None,
    settings: Settings = None,
    count: Annotated[int, typer.Option(min=1, max=100_000, help="How many instances.")] = 1,
    seed: Annotated[
        int,
        typer.Option(min=0, help="The seed of the first instance. Each further instance adds 1."),
    ] = 1,
    out: Annotated[
        Path | None, typer.Option(help="A folder, or a file. Default: print one instance.")
    ] = None,
) -> None:
    """Make random instances. `tuner solvers FAMILY` lists what can be set."""
    from tuner.base.plugin.catalogue import find_family
    from tuner.base.plugin.family import complete

    found = find_family(family.lower())
    if found.generate is None:
        raise InputError(f"{found.name} has no generator of instances")
    given: dict[str, Any] = {} if customers is None else {"customers": customers}
    options = complete(found.generator_parameters, given | parse_settings(settings))
    one_file = out is None or out.suffix.lower() == found.suffixes[0]
    if one_file and count > 1:
        raise InputError("several instances need --out FOLDER", key="--count")
    for each in range(seed, seed + count):
        name, text = found.generate(options, each)
        if out is None:
            sys.stdout.write(text)
            continue
        path = out if one_file else out / f"{name}{found.suffixes[0]}"
        with writing(path):
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError("already exists with other content; remove it first", path)
            path.write_text(text, encoding="utf-8")
        print(path)
