"""The commands that tidy up and hand over stored studies: rename, delete, pack and unpack."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from tuner.cli.options import HomeOption, NewName, StudyName, home_option, writing

commands = typer.Typer()


@commands.command()
def rename(
    old: StudyName,
    new: Annotated[str, typer.Argument(help="Its new name.")],
    home: HomeOption = None,
) -> None:
    """Rename a study, in MLflow and the schedule too."""
    from tuner.housekeeping import changing
    from tuner.ledger.home import Home

    folder = Home.at(home).find(old)
    changing.rename(folder, new, Home.at(home))
    print(f"Renamed {folder.name} to {new}. To resume it, run it with --name {shlex.quote(new)}")


@commands.command()
def delete(
    name: StudyName,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    home: HomeOption = None,
) -> None:
    """Delete a study and all its runs, in MLflow and the schedule too."""
    from tuner.housekeeping import changing
    from tuner.ledger.home import Home

    folder = Home.at(home).find(name)
    changing.require_at_rest(folder)
    if not yes:
        typer.confirm(f"Delete {folder.name}, with everything in {folder}?", abort=True, err=True)
    changing.delete(folder, Home.at(home))
    print(f"Deleted {folder.name}.")


@commands.command()
def pack(
    name: StudyName,
    out: Annotated[Path, typer.Option(help="The zip file to write.")],
    home: HomeOption = None,
) -> None:
    """Put a study with its instances and solver into one file, to run again elsewhere."""
    from tuner.base.errors import InputError
    from tuner.housekeeping.changing import at_rest
    from tuner.housekeeping.packs import pack as packing
    from tuner.housekeeping.packs.unpack import is_pack
    from tuner.ledger.home import Home

    folder = Home.at(home).find(name)
    if out.exists() and not is_pack(out):
        raise InputError("exists, and is not a pack that could be replaced", out)
    with at_rest(folder), writing(out):
        packing.pack(folder, out, Home.at(home))
    print(f"Packed {folder.name} into {out} ({out.stat().st_size / 2**20:.1f} MB).")


@commands.command()
def unpack(
    file: Annotated[Path, typer.Argument(help="A file from `tuner pack`.")],
    name: NewName = None,
    home: HomeOption = None,
) -> None:
    """Store the study of a pack. Nothing in it is run."""
    from tuner.housekeeping.packs import unpack as unpacking
    from tuner.ledger.home import Home
    from tuner.report.wording import printable

    found, option = unpacking.unpack(file, Home.at(home), name), home_option(Home.at(home).path)
    own = found.folder.name
    again = shlex.join(["tuner", "run", str(found.file), "--name", f"{own}-again", *found.options])
    print(f"Unpacked {own}. Its result: tuner show {shlex.quote(own)}{option}")
    print(printable(f"If you trust its code, this runs it again: {again}{option}"))
