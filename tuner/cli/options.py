"""Arguments and options that several commands share."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from tuner.base.errors import InputError

HomeOption = Annotated[
    Path | None,
    typer.Option("--home", help="Where results live. Default: TUNER_HOME, else ./tuner-results."),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON.")]
StudyName = Annotated[str, typer.Argument(help="A study's name, as `tuner list` shows it.")]
StudySource = Annotated[str, typer.Argument(help="A study file, or a bundled study's name.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=100_000, help="Runs at a time. Default: one for each core.")
]
Address = Annotated[
    str | None, typer.Option(help="A Ray cluster's host:port, or auto. Default: this machine.")
]
NewName = Annotated[str | None, typer.Option("--name", help="Store the study under this name.")]
Until = Annotated[str | None, typer.Option(metavar="HH:MM", help="Pause at this time.")]
Notify = Annotated[str | None, typer.Option(help="A command, given the summary on stdin.")]
Webhook = Annotated[str | None, typer.Option(help="A URL, sent the summary as JSON.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
]


def as_text(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def print_json(data: Any) -> None:
    print(as_text(data), flush=True)


def parse_settings(settings: list[str] | None, flag: str = "--set") -> dict[str, str]:
    values = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"should be NAME=VALUE, not {setting!r}", key=flag)
        values[name.strip()] = value.strip()
    return values


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Makes the folder for a file that the user named, and blames them if it cannot be written."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
