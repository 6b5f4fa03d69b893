"""The commands that read stored studies: list, show, pick and export."""

import os
import shlex
import stat
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.cli.options import HomeOption, JsonFlag, StudyName, print_json

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.schedule.slurm.record import Queue, QueuedJob

commands = typer.Typer()


def print_conclusions(
    conclusions: "Conclusions", as_json: bool, job: "QueuedJob | None" = None
) -> None:
    """Prints a study's summary and the paths of its files, or its summary as JSON.

    `job` is the study's SLURM job, if it has one.
    """
    from tuner.designs.registry import presentation_of
    from tuner.ledger.home import Home
    from tuner.report.output.files import REPORT
    from tuner.report.output.winner import BEST, ENTRIES, TEMPLATES
    from tuner.report.summary import summary_json, summary_text

    presentation = presentation_of(conclusions)
    if as_json:
        print_json(summary_json(presentation) | (job.fields(conclusions.status) if job else {}))
        return
    summary = summary_text(presentation)
    print(f"{job.describe()}\n{summary}" if job else summary, flush=True)
    home = conclusions.folder.parents[1]
    option = "" if home == Home.at().path else f" --home {shlex.quote(str(home))}"
    names = {"Parameters": BEST, "Templates, filled in": TEMPLATES}
    names |= {"Each entry's parameters": ENTRIES, "Report": REPORT}
    files = {label: conclusions.result_folder / name for label, name in names.items()}
    lines = [f"{label}: {path}" for label, path in files.items() if path.exists()]
    if conclusions.study.tracking != "off":
        lines.append(f"Every trial, in MLflow: tuner ui{option}")
    if lines and conclusions.status != "failed":
        print("", *lines, sep="\n", flush=True)


@commands.command("list")
def list_studies(home: HomeOption = None, as_json: JsonFlag = False) -> None:
    """List the stored studies."""
    from tuner.base.errors import InputError
    from tuner.base.tables import text_table
    from tuner.ledger.damage import DamagedLedger
    from tuner.ledger.home import Home
    from tuner.schedule.slurm.record import Queue, submitted_names

    place, queue = Home.at(home), Queue()
    rows: list[dict[str, Any]] = []
    for name in sorted({*place.names(), *submitted_names(place)}):
        try:
            rows += filter(None, [_row(place.folder(name), _job_of(queue, place.folder(name)))])
        except InputError as error:
            print(f"Warning: {error}", file=sys.stderr)
            if isinstance(error, DamagedLedger):
                rows.append(_empty_row(name, "damaged"))
    if as_json:
        print_json(rows)
    elif rows:
        columns = list({key: None for row in rows for key in row})
        print(text_table([columns, *([row.get(key, "") for key in columns] for row in rows)]))
    else:
        print(f"There are no studies in {place.path} yet. Try: tuner run quickstart")


def _job_of(queue: "Queue", folder: Path) -> "QueuedJob | None":
    """Returns the study's SLURM job, or None if it has none or that cannot be found out."""
    from tuner.base.errors import InputError
    from tuner.execution.slurm.commands import SlurmError

    try:
        return queue.job_of(folder)
    except (SlurmError, InputError) as error:
        print(f"Warning: cannot tell whether {folder.name} has a job: {error}", file=sys.stderr)
        return None


def _empty_row(name: str, status: str) -> dict[str, Any]:
    """Returns the row in `tuner list` of a study that has no ledger to read."""
    return {"name": name, "design": "", "status": status, "runs": 0, "solver": ""}


def _row(folder: Path, job: "QueuedJob | None") -> dict[str, Any] | None:
    """Returns a study's row in `tuner list`, or None if it has neither a ledger nor a job."""
    from tuner.ledger.home import LEDGER, is_driven
    from tuner.ledger.ledger import Ledger
    from tuner.study.study import Study

    row = _empty_row(folder.name, "paused")
    if (folder / LEDGER).exists():
        driven = is_driven(folder)
        with Ledger(folder) as ledger:
            if not driven:
                ledger.verify()
            status, study, runs = ledger.metadata().status, ledger.study(Study), ledger.count()
        if status == "running" and not driven:
            status = "paused"
        solver = ", ".join(dict.fromkeys(entry.target.reference for entry in study.entries))
        row |= {"design": study.design, "status": status, "runs": runs, "solver": solver}
    elif job is None:
        return None
    return row | job.fields(str(row["status"])) if job else row


@commands.command()
def show(name: StudyName, home: HomeOption = None, as_json: JsonFlag = False) -> None:
    """Show a study's result, or how far it has come."""
    from tuner.designs.registry import find_conclusions
    from tuner.ledger.home import LEDGER, Home
    from tuner.schedule.slurm.record import Queue, find_study

    folder = find_study(Home.at(home), Home.at(home).study_around(name) or name)
    job = _job_of(Queue(), folder)
    if job is None or (folder / LEDGER).exists():
        print_conclusions(find_conclusions(Home.at(home), name), as_json, job)
    elif as_json:
        print_json({"name": folder.name, "runs": 0} | job.fields("paused"))
    else:
        print(f"{folder.name}: {job.fields('paused')['status']}, no runs yet.\n{job.describe()}")


@commands.command()
def pick(
    name: StudyName,
    instance: Annotated[str, typer.Argument(help="An instance's file or name. It may be new.")],
    home: HomeOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the parameters that a study gives an instance, as YAML."""
    from tuner.base.notes import collecting, tell
    from tuner.base.yaml_documents import format_yaml
    from tuner.designs.registry import find_conclusions
    from tuner.ledger.home import Home
    from tuner.operations import pick as picking

    with collecting() as notes:
        params = picking.pick(find_conclusions(Home.at(home), name), instance)
    for note in notes:
        tell(note)
    if as_json:
        print_json({"instance": instance, "params": params, "notes": notes})
    else:
        print(format_yaml(params), end="")


def _starts_a_file() -> bool:
    """Returns whether standard output is an empty regular file.

    Only then does the CSV get the byte order mark that Excel needs. The mark would confuse a
    program that reads from a pipe.
    """
    try:
        status = os.fstat(sys.stdout.fileno())
    except (OSError, ValueError):
        return False
    return stat.S_ISREG(status.st_mode) and status.st_size == 0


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
    from tuner.base.tables import for_excel
    from tuner.designs.registry import find_conclusions
    from tuner.ledger.home import Home
    from tuner.report.output.tables import to_csv
    from tuner.report.runs_table import with_spellings

    conclusions = find_conclusions(Home.at(home), name)
    if optuna is None:
        text = to_csv(with_spellings(conclusions.study, conclusions.table))
        if _starts_a_file():
            sys.stdout.buffer.write(for_excel(text).encode())
        else:
            sys.stdout.write(text)
        return
    from tuner.tracking.optuna_export import store_in_optuna

    print(
        f"Wrote {store_in_optuna(conclusions, optuna)} trials to the Optuna study "
        f"{conclusions.study.name}."
    )
