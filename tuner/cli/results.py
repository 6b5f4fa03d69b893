"""The commands that read stored studies: list, show, pick and export."""

import os
import stat
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli.options import HomeOption, JsonFlag, StudyName, home_option, print_json
from tuner.report.wording import count

if TYPE_CHECKING:
    from tuner.housekeeping.listing import Listed
    from tuner.report.conclusions import Conclusions

commands = typer.Typer()


def print_conclusions(
    conclusions: "Conclusions", as_json: bool, listed: "Listed | None" = None
) -> None:
    """Prints a study's summary and the paths of its files, or its summary as JSON.

    `listed` adds how far the study has come, its SLURM job and its next window.
    """
    from tuner.designs.registry import presentation_of
    from tuner.report.output.files import REPORT
    from tuner.report.output.winner import BEST, ENTRIES, TEMPLATES
    from tuner.report.summary import summary_json, summary_text

    presentation, job = presentation_of(conclusions), listed.job if listed else None
    whole = listed if listed and listed.overview.name == conclusions.study.name else None
    if as_json:
        fields = summary_json(presentation)
        fields |= {k: v for k, v in (whole.json() if whole else {}).items() if k not in fields}
        print_json(fields | (job.fields(conclusions.status) if job else {}))
        return
    summary = summary_text(presentation, whole.so_far if whole else "")
    print(f"{job.describe()}\n{summary}" if job else summary, flush=True)
    option = home_option(conclusions.folder.parents[1])
    names = {"Parameters": BEST, "Templates, filled in": TEMPLATES}
    names |= {"Each entry's parameters": ENTRIES, "Report": REPORT}
    files = {label: conclusions.result_folder / name for label, name in names.items()}
    lines = [f"{label}: {path}" for label, path in files.items() if path.exists()]
    if conclusions.study.tracking != "off":
        lines.append(f"Every trial, in MLflow: tuner ui{option}")
    if lines and conclusions.status != "failed":
        print("", *lines, sep="\n", flush=True)


def _warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


@commands.command("list")
def list_studies(home: HomeOption = None, as_json: JsonFlag = False) -> None:
    """List the studies, with how far each has come and what it found."""
    from tuner.base.tables import text_table
    from tuner.housekeeping.listing import SCHEDULED, listed_studies
    from tuner.ledger.home import Home
    from tuner.operations.overview import remembered_overview

    studies = listed_studies(Home.at(home), remembered_overview, _warn)
    if as_json:
        print_json([each.json() for each in studies if each.status != SCHEDULED])
    elif rows := list(map(_row, studies)):
        columns = [key for key in rows[0] if any(row[key] != "" for row in rows)]
        print(text_table([columns, *([row[key] for key in columns] for row in rows)]))
    else:
        print(f"There are no studies in {Home.at(home).path} yet. Try: tuner run quickstart")


def _row(study: "Listed") -> dict[str, object]:
    own, answer = study.overview, study.overview.answer
    warnings = f" ({count(answer.warnings, 'warning')})" if answer and answer.warnings else ""
    so_far = f"{int(100 * own.share)} % done" if own.id and not answer else ""
    return {
        "name": own.name,
        "design": own.design,
        "status": study.status,
        "runs": own.runs,
        "failed": own.failures or "",
        "when": study.when,
        "progress": "; ".join(filter(None, [so_far, study.outlook])),
        "verdict": answer.verdict + warnings if answer else "",
        "gain": answer.gain_text if answer else "",
        "solver": own.solver,
    }


@commands.command()
def show(name: StudyName, home: HomeOption = None, as_json: JsonFlag = False) -> None:
    """Show a study's result, or how far it has come."""
    from tuner.designs.registry import find_conclusions
    from tuner.housekeeping.listing import listed_studies
    from tuner.ledger.home import LEDGER, Home
    from tuner.operations.overview import remembered_overview
    from tuner.schedule.slurm.record import find_study

    place = Home.at(home)
    folder = find_study(place, place.study_around(name) or name)
    found = find_conclusions(place, name) if (folder / LEDGER).exists() else None
    listed = next(iter(listed_studies(place, remembered_overview, _warn, folder.name)), None)
    if found or not (listed and listed.job):
        print_conclusions(found or find_conclusions(place, name), as_json, listed)
    elif as_json:
        print_json({"name": folder.name, "runs": 0} | listed.job.fields("paused"))
    else:
        print(f"{folder.name}: {listed.status}, no runs yet.\n{listed.job.describe()}")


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

    file = Path(name) if os.path.isfile(name) else None
    with collecting() as notes:
        params = picking.pick(find_conclusions(Home.at(home), name), instance, file=file)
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
