"""The `tuner` command line, assembled from the commands in this package's modules.

The modules import most of what they need inside each command, so that `--help` is quick. A
command's docstring is its help text.
"""

import os
import sys

import typer

from tuner.base.errors import InputError, StudyFailed
from tuner.base.garbage_collection import collect_less
from tuner.base.notes import Caution, collecting
from tuner.cli import (
    catalogue,
    housekeeping,
    reporting,
    results,
    scheduling,
    slurm,
    solving,
    starting,
    studies,
    tracking,
)

app = typer.Typer(
    help="Tune the parameters of solvers. Start with: tuner run quickstart",
    no_args_is_help=True,
    add_completion=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
STUDY_MODULES = (starting, studies, results, reporting, tracking, housekeeping, scheduling, slurm)
for module in (*STUDY_MODULES, solving, catalogue):
    app.add_typer(module.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"heuristic-tuner {version('heuristic-tuner')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
    home: str | None = typer.Option(
        None, help="Where results are stored, as each command's --home."
    ),
) -> None:
    if home is not None:
        os.environ["TUNER_HOME"] = home


def main() -> None:
    """Runs the command line with this process's arguments. This is the `tuner` executable."""
    collect_less()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    run_command(sys.argv[1:])


def _print_note(note: str) -> None:
    print(f"{'Warning' if isinstance(note, Caution) else 'Note'}: {note}", file=sys.stderr)


def run_command(arguments: list[str]) -> None:
    """Runs one command, and ends by raising SystemExit with its exit status.

    Errors that a user can cause are printed as a message without a traceback. The status is 2 for
    bad input, and 1 for a failed study or an error of the operating system.
    """
    try:
        with collecting(_print_note):
            app(arguments, prog_name="tuner")
    except (InputError, StudyFailed) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
