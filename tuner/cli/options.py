"""Arguments and options that several commands share."""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from tuner.base.errors import InputError

HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home", help="The folder of results. Default: TUNER_HOME, else ./tuner-results."
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON.")]
StudyName = Annotated[str, typer.Argument(help="A study's name, as `tuner list` shows it.")]
StudySource = Annotated[str, typer.Argument(help="A study file, or a bundled study's name.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, max=100_000, help="How many runs to do at a time. Default: one for each core."
    ),
]
Address = Annotated[
    str | None, typer.Option(help="A Ray cluster's host:port, or auto. Default: this machine.")
]
NewName = Annotated[str | None, typer.Option("--name", help="Store the study under this name.")]
Until = Annotated[str | None, typer.Option(metavar="HH:MM", help="Pause at this time.")]
Notify = Annotated[
    str | None, typer.Option(help="A command to notify you. It gets the summary on standard input.")
]
Webhook = Annotated[str | None, typer.Option(help="A URL to which the summary is posted as JSON.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
]


def home_option(home: Path) -> str:
    """Returns what a suggested command needs in order to find this home, if anything."""
    from tuner.ledger.home import Home

    return "" if home == Home.at().path else f" --home {shlex.quote(str(home))}"


def as_text(data: Any) -> str:
    """Formats data as indented JSON. NaN and infinity are refused, since JSON lacks them."""
    return json.dumps(data, indent=2, allow_nan=False)


def print_json(data: Any) -> None:
    """Prints data as JSON on standard output."""
    print(as_text(data), flush=True)


def parse_settings(settings: list[str] | None, flag: str = "--set") -> dict[str, str]:
    """Parses `NAME=VALUE` arguments into a dict of strings. `flag` names the option in errors."""
    values = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"should be NAME=VALUE, not {setting!r}", key=flag)
        values[name.strip()] = value.strip()
    return values


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Creates the parent folder of a path that the user named, for a block that writes to it.

    An OSError in the block becomes an InputError that names the path.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
