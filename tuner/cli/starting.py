"""The command that writes a first study: init."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from tuner.base.errors import InputError
from tuner.cli.options import writing

commands = typer.Typer()


@commands.command()
def init(
    kind: Annotated[
        str,
        typer.Argument(
            help="python, command, solver, pyvrp, cbc, highs, or a bundled study's name."
        ),
    ] = "python",
    folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path(),
    from_irace: Annotated[
        Path | None,
        typer.Option(metavar="SCENARIO", help="Convert this irace scenario to study.yaml."),
    ] = None,
) -> None:
    """Write a working study, to edit into your own."""
    from tuner.operations import starters

    if from_irace is None:
        files = starters.starter(kind)
    else:
        # --from-irace needs no kind, so a first argument that is not a kind is the folder.
        folder = folder if kind in starters.KINDS else Path(kind)
        text, notes = starters.from_irace(from_irace, folder)
        sys.stderr.writelines(f"{note}\n" for note in notes)
        files = {"study.yaml": text.encode()}
    for name, content in files.items():
        path = folder / name
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise InputError("already exists; nothing was written. Name another folder", path)
    for name, content in files.items():
        with writing(folder / name):
            (folder / name).write_bytes(content)
    study = shlex.quote(str(folder / next(iter(files))))
    others = ""
    if more := len(files) - 1:
        others = f" and {more} more {'file' if more == 1 else 'files'}"
    print(f"Wrote {study}{others}. Next:\n  tuner check {study}\n  tuner run {study}")
