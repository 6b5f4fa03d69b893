"""Commands for MLflow."""

import os
import signal
import sys
from typing import Annotated

import typer

from tuner.cli.options import HomeOption, StudyName

commands = typer.Typer()


@commands.command()
def ui(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Default: the first free from 5000.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Serve MLflow's UI on these studies, and print a link to each."""
    from tuner.base.errors import StudyFailed
    from tuner.ledger.home import Home
    from tuner.tracking import ui as server
    from tuner.tracking.store import connect

    place = Home.at(home)
    place.path.mkdir(parents=True, exist_ok=True)
    uri, elsewhere = server.stores_in_use(place)
    for name, link in elsewhere.items():
        print(f"{name}: {link}", flush=True)
    if uri is None:
        return
    port = server.free_port(port)
    address = f"http://{server.HOST}:{port}"
    print("Starting MLflow's UI...", file=sys.stderr)
    links = server.study_links(connect(uri, place), address, place)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with server.serving(uri, place, port) as process:
            for name, link in (links or {"MLflow": address}).items():
                print(f"{name}: {link}", flush=True)
            print("Press Ctrl-C to stop.", file=sys.stderr)
            raise StudyFailed(f"MLflow's server stopped with status {process.wait()}")
    except KeyboardInterrupt:
        return


@commands.command()
def sync(
    name: StudyName,
    to: Annotated[
        str | None, typer.Option(metavar="URI", help="Default: where the study tracks to.")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Copy to MLflow whatever it lacks of a study."""
    from tuner.base.errors import InputError
    from tuner.base.secrets import without_password
    from tuner.execution.interrupts import Interrupts
    from tuner.ledger.home import Home, is_driven
    from tuner.ledger.ledger import Ledger
    from tuner.operations.mirror_process import MirrorProcess
    from tuner.study.study import Study
    from tuner.tracking.store import local_uri, tracking_uri

    place = Home.at(home)
    folder = place.find(name)
    if is_driven(folder):
        raise InputError(f"study {name!r} is running, and keeps MLflow up to date itself")
    with Ledger(folder) as ledger:
        uri = to or tracking_uri(ledger.study(Study), place)
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or local_uri(place)
    with (
        Interrupts() as interrupts,
        MirrorProcess(folder, uri, lambda text: print(text, file=sys.stderr)) as mirror,
    ):
        if not mirror.finish(patient=True, hurry=lambda: interrupts.count):
            raise typer.Exit(1)
    print(f"{without_password(uri)} has all of {folder.name}.")
