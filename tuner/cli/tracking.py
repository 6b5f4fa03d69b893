"""The commands for MLflow: ui and sync."""

import contextlib
import os
import secrets
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from tuner.cli.options import HomeOption, StudyName

commands = typer.Typer()


@commands.command()
def ui(
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="The port to listen on. Default: the first free one from 5000."
        ),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Serve a page on all studies and MLflow's UI, and print private links to them."""
    from tuner.ledger.home import Home
    from tuner.tracking.store import connect
    from tuner.ui import server as server

    place = Home.at(home)
    place.path.mkdir(parents=True, exist_ok=True)
    uri, elsewhere = server.stores_in_use(place)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), server.listen(port) as listener:
        _say("Starting the server...")
        token = secrets.token_hex(24)
        site = f"http://{server.HOST}:{listener.getsockname()[1]}"
        address = f"{site}/?token={token}"
        experiments = server.experiments_of(connect(uri, place, _say), place)

        def ready() -> None:
            from tuner.ui.pages import FRONT

            print(f"All studies: {site}{FRONT}?token={token}", flush=True)
            for name, (theirs, experiment) in elsewhere.items():
                _print_links(name, theirs, experiment)
            for name, experiment in experiments.items() or [("MLflow", None)]:
                _print_links(name, address, experiment)
            _say("Press Ctrl-C to stop.")

        tokens = filter(None, [token, os.environ.get("MLFLOW_TRACKING_TOKEN")])
        server.serve(uri, place, listener, list(tokens), ready)


@commands.command()
def sync(
    name: StudyName,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="URI", help="The MLflow store or server. Default: the one that the study uses."
        ),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Copy a study to MLflow, or the part of it that MLflow does not have yet."""
    from tuner.base.errors import InputError, StudyFailed
    from tuner.base.secrets import masked
    from tuner.execution.loop.interrupts import Interrupts
    from tuner.ledger.home import Home, is_driven
    from tuner.ledger.ledger import Ledger
    from tuner.operations.mirror_process import MirrorProcess
    from tuner.study.study import Study
    from tuner.tracking.store import resolved, supported, tracking_uri, usual_uri

    place = Home.at(home)
    folder = place.find(name)
    if is_driven(folder):
        raise InputError(f"study {name!r} is running, and keeps MLflow up to date itself")
    with Ledger(folder) as ledger:
        ledger.verify()
        uri = resolved(to, Path.cwd()) if to else tracking_uri(ledger.study(Study), place)
    uri = supported(uri or usual_uri(place))
    with (
        Interrupts() as interrupts,
        MirrorProcess(folder, uri, _say) as mirror,
    ):
        if not mirror.finish(patient=True, hurry=lambda: interrupts.count):
            raise StudyFailed(f"{masked(uri)} does not have all of {folder.name}. {mirror.cause}")
    print(f"{masked(uri)} has all of {folder.name}.")


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _print_links(name: str, server: str, experiment: str | None) -> None:
    """Prints the links to a study's experiment and its charts, or else the server's address."""
    from tuner.tracking.experiment import CHARTS, experiment_link

    print(f"{name}: {experiment_link(server, experiment) if experiment else server}", flush=True)
    if experiment:
        _say(f"  its summary and charts: {experiment_link(server, experiment, CHARTS)}")
