"""Commands that read stored studies."""

import shlex
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli.options import HomeOption, JsonFlag, StudyName, print_json

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions

commands = typer.Typer()


def print_conclusions(conclusions: "Conclusions", as_json: bool) -> None:
    from tuner.ledger.home import Home
    from tuner.report.files import BEST, REPORT
    from tuner.report.summary import summary_json, summary_text

    if as_json:
        print_json(summary_json(conclusions))
        return
    print(summary_text(conclusions), flush=True)
    home = conclusions.folder.parents[1]
    option = "" if home == Home.at().path else f" --home {shlex.quote(str(home))}"
    files = {"Parameters": conclusions.folder / BEST, "Report": conclusions.folder / REPORT}
    lines = [f"{label}: {path}" for label, path in files.items() if path.exists()]
    lines += [f"Every trial, in MLflow: tuner ui{option}"] * (conclusions.study.tracking != "off")
    if lines and conclusions.status != "failed":
        print("", *lines, sep="\n", flush=True)


@commands.command("list")
def list_studies(home: HomeOption = None, as_json: JsonFlag = False) -> None:
    """List the stored studies."""
    from tuner.base.errors import InputError
    from tuner.base.tables import text_table
    from tuner.ledger.home import Home, is_driven
    from tuner.ledger.ledger import Ledger
    from tuner.study.study import Study

    place, rows = Home.at(home), []
    for name in place.names():
        try:
            with Ledger(place.folder(name)) as ledger:
                status, study, runs = ledger.metadata().status, ledger.study(Study), ledger.count()
        except InputError as error:
            print(f"Warning: {error}", file=sys.stderr)
            continue
        if status == "running" and not is_driven(place.folder(name)):
            status = "paused"
        solver = ", ".join(dict.fromkeys(entry.target.reference for entry in study.entries))
        rows.append(
            {"name": name, "design": study.design, "status": status, "runs": runs, "solver": solver}
        )
    if as_json:
        print_json(rows)
    elif rows:
        print(text_table([list(rows[0]), *(row.values() for row in rows)]))
    else:
        print(f"There are no studies in {place.path} yet. Try: tuner run quickstart")


@commands.command()
def show(name: StudyName, home: HomeOption = None, as_json: JsonFlag = False) -> None:
    """Show a study's result, or how far it has come."""
    from tuner.designs.registry import conclusions_of
    from tuner.ledger.home import Home

    print_conclusions(conclusions_of(Home.at(home).find(name)), as_json)


@commands.command()
def export(
    name: StudyName,
    optuna: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Write to this Optuna storage instead: sqlite:///my.db"),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Print a study's runs as CSV, one row each."""
    from tuner.designs.registry import conclusions_of
    from tuner.ledger.home import Home
    from tuner.report.tables import to_csv

    conclusions = conclusions_of(Home.at(home).find(name))
    if optuna is None:
        sys.stdout.write(to_csv(conclusions.table))
        return
    from tuner.tracking.optuna_export import store_in_optuna

    print(
        f"Wrote {store_in_optuna(conclusions, optuna)} trials to the Optuna study "
        f"{conclusions.study.name}."
    )
