"""The commands that list the installed solvers and make instances: solvers and generate."""

import contextlib
import functools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.base.errors import InputError
from tuner.cli.options import JsonFlag, Settings, parse_settings, print_json, writing

if TYPE_CHECKING:
    from tuner.base.plugin.catalogue import Solver
    from tuner.base.plugin.parameters import Parameter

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
    solvers = solvers or (_with_thesis_name(name) if name else [])
    solvers = solvers or [find_solver(wanted[0] if wanted else str(name))]
    sys.stderr.writelines(f"Warning: {error}\n" for error in errors)

    if as_json:
        print_json(
            [
                {
                    "name": s.name,
                    "summary": s.algorithm.summary,
                    "parameters": list(map(_as_json, s.algorithm.parameters)),
                    "presets": s.presets,
                }
                for s in solvers
            ]
        )
        return
    if name is None:
        print(text_table([(solver.name, solver.algorithm.summary) for solver in solvers]))
        print("\n`tuner solvers NAME` shows the parameters of a solver, or of a whole family.")
        return
    for solver in solvers:
        _print_parameters(f"{solver.name}: {solver.algorithm.summary}", solver.algorithm.parameters)
        for preset, values in solver.presets.items():
            changes = " ".join(f"{key}={value}" for key, value in values.items())
            print(f"  preset {preset}: {changes or 'the defaults'}")
        print()
    if family := families.get(name):
        if family.generate:
            _print_parameters(f"tuner generate {name}", family.generator_parameters)
            print()
        if family.options:
            _print_parameters("--problem, or `problem` in a study", family.options)
            print()


def _with_thesis_name(name: str) -> list["Solver"]:
    """Returns the solvers with a parameter that their thesis calls by this name."""
    from tuner.base.plugin.catalogue import find_solver, solver_names

    if "/" in name:
        return []
    found = []
    for each in solver_names():
        with contextlib.suppress(InputError):  # a faulty plug-in has nothing to do with this name
            solver = find_solver(each)
            if any(
                (p.thesis_name or "").lower() == name.lower() for p in solver.algorithm.parameters
            ):
                found.append(solver)
    return found


def _as_json(parameter: "Parameter") -> dict[str, Any]:
    fields = ("default", "help", "when", "ours", "thesis_name")
    row = {"name": parameter.name, "values": parameter.describe()}
    return row | {name: getattr(parameter, name) for name in fields}


def _print_parameters(title: str, parameters: Sequence["Parameter"]) -> None:
    from tuner.base.tables import text_table

    rows = [("parameter", "values", "default", "")]
    for each in parameters:
        remarks = [each.help]
        if each.when:
            remarks.append(f"Only if {each.when}.")
        if each.thesis_name:
            remarks.append(f"The thesis' {each.thesis_name}.")
        if each.ours:
            which = f"{', '.join(each.ours)} is " if isinstance(each.ours, tuple) else ""
            remarks.append(f"[{which}ours, not the thesis']")
        default = "–" if each.default is None else str(each.default)
        rows.append((each.name, each.describe(), default, " ".join(remarks)))
    print(f"{title}\n{text_table(rows, indent='  ')}")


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
    source: Annotated[
        Path | None,
        typer.Option(
            "--from", help="An instance file whose customers are kept. The rest is drawn."
        ),
    ] = None,
) -> None:
    """Make random instances. `tuner solvers FAMILY` lists what can be set."""
    from tuner.base.plugin.catalogue import find_family
    from tuner.base.plugin.family import complete

    found = find_family(family.lower())
    if found.generate is None:
        raise InputError(f"{found.name} has no generator of instances")
    given: dict[str, Any] = {} if customers is None else {"customers": customers}
    given |= parse_settings(settings)
    options, make = complete(found.generator_parameters, given), found.generate
    if source is not None:
        if found.generate_from is None:
            raise InputError(f"{found.name} cannot start from a file of customers", key="--from")
        options = {name: options[name] for name in given}
        make = functools.partial(found.generate_from, source)
    one_file = out is None or out.suffix.lower() == found.suffixes[0]
    if one_file and count > 1:
        raise InputError("several instances need --out FOLDER", key="--count")
    made = set[str]()
    for each in range(seed, seed + count):
        name, text = make(options, each)
        if out is None:
            sys.stdout.write(text)
            continue
        if name in made:  # nothing was drawn, so every seed gives the same
            typer.echo(f"So there is one instance, and not {count}.", err=True)
            break
        made.add(name)
        path = out if one_file else out / f"{name}{found.suffixes[0]}"
        with writing(path):
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError("already exists with other content; remove it first", path)
            path.write_text(text, encoding="utf-8")
        print(path)
