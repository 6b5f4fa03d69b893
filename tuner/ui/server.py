"""Finds where a home's studies are tracked, and serves our pages beside MLflow's."""

import contextlib
import functools
import logging
import os
import socket
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError
from tuner.base.notes import Caution, tell
from tuner.base.secrets import masked, split_login
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import Metadata
from tuner.study.study import Study
from tuner.tracking.experiment import experiment_link, find_experiment
from tuner.tracking.store import artifact_root, connect, is_server, local_uri, tracking_uri

HOST = "127.0.0.1"
USUAL_PORTS = range(5000, 5020)  # the ports that are tried, in order, if --port is not given
UNFRAMED = {"X-Frame-Options": "SAMEORIGIN"}  # stops other sites from showing the page in a frame
# A style that hides the Assistant's buttons in MLflow's page.
NO_ASSISTANT = "<style>[data-assistant-ui] { display: none !important }</style>"


def listen(wanted: int | None) -> socket.socket:
    """Returns a socket that listens on the wanted port, or on the first free usual one.

    Call this before printing a link. Otherwise another user could take the port first, and receive
    the token when the link is opened.
    """
    for port in USUAL_PORTS if wanted is None else [wanted]:
        try:
            return socket.create_server((HOST, port))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"cannot listen on port {port}: {cause}. Choose another with --port")


def serve(
    uri: str, home: Home, listener: socket.socket, tokens: Sequence[str], ready: Callable[[], None]
) -> None:
    """Serves our pages, and MLflow's for the store at `uri`, until interrupted.

    Call `connect` on the store first. MLflow runs in this process, so it has no port of its own by
    which the gate could be bypassed. `ready` is called just before the serving begins.
    """
    import uvicorn
    from mlflow.server import app as flask_app
    from mlflow.server import constants, handlers

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifact_root(home)
    os.environ["MLFLOW_ENABLE_AI_GATEWAY"] = "false"
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    handlers.initialize_backend_stores(uri, uri, artifact_root(home))
    from mlflow.server.fastapi_app import app
    from starlette.responses import HTMLResponse
    from starlette.routing import Route, Router

    from tuner.ui.gate import Gate
    from tuner.ui.pages import Pages
    from tuner.ui.shelf import Shelf

    page = Path(flask_app.static_folder, "index.html").read_text()
    script = Path(__file__).with_name("templates").joinpath("mlflow.js").read_text()
    page = page.replace("</head>", f"{NO_ASSISTANT}<script>{script}</script></head>")
    shelf = Shelf(home)
    routes = Pages(shelf, functools.partial(_trials_of, home, uri)).routes
    routes.append(Route("/", lambda request: HTMLResponse(page, headers=UNFRAMED)))
    gate = Gate(Router(routes, redirect_slashes=False, default=app), tokens)
    config = uvicorn.Config(
        gate, lifespan="off", ws="none", log_config=None, timeout_graceful_shutdown=2
    )
    ready()
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(shelf):
        uvicorn.Server(config).run([listener])


def _trials_of(home: Home, served: str, name: str) -> str:
    """Returns the address of a study's trials. Raises InputError if MLflow does not have them."""
    with Ledger(home.folder(name)) as ledger:
        study, study_id = ledger.study(Study), ledger.metadata().id
    uri = tracking_uri(study, home) or served
    address = masked(split_login(uri)[2]) if is_server(uri) else "/"
    try:
        experiment = find_experiment(connect(uri if is_server(uri) else served, home), study_id)
    except Exception as error:  # each kind of store has errors of its own
        raise InputError(f"MLflow at {address} does not answer: {type(error).__name__}.") from None
    if experiment is None or experiment.lifecycle_stage == "deleted":
        why = "has `tracking: off`" if study.tracking == "off" else "is not in this store yet"
        raise InputError(f"{name} {why}. Once it is not running, `tuner sync {name}` copies it.")
    return experiment_link(address, experiment.experiment_id)


def _readable_studies(home: Home) -> Iterator[tuple[str, Metadata, Study]]:
    """Yields each study after its name and metadata, and warns of those that cannot be read."""
    for name in home.names():
        try:
            with Ledger(home.folder(name)) as ledger:
                metadata, study = ledger.metadata(), ledger.study(Study)
        except InputError as error:
            tell(Caution(f"{name} is left out: {error}"))
        else:
            yield name, metadata, study


def experiments_of(client: Any, home: Home) -> dict[str, str]:
    """Maps the name of each study that the store has to its experiment's id, newest first."""
    found = []
    for name, metadata, _ in _readable_studies(home):
        if experiment := find_experiment(client, metadata.id):
            found.append((metadata.created, name, experiment.experiment_id))
    return {name: experiment for _, name, experiment in sorted(found, reverse=True)}


def stores_in_use(home: Home) -> tuple[str, dict[str, tuple[str, str | None]]]:
    """Returns the URI of the store to serve, and the studies that are on an MLflow server.

    The store is that of the newest study which is not on a server. It is the home's own store if
    there is none. The dict maps the name of each study on a server to that server's address and the
    id of its experiment, if the id could be found.
    """
    served, elsewhere = [], {}
    for name, metadata, study in _readable_studies(home):
        uri = tracking_uri(study, home) or local_uri(home)
        if not is_server(uri):
            served.append((metadata.created, uri))
            continue
        try:
            experiment = find_experiment(connect(uri, home), metadata.id)
        except Exception:  # the server is down: its address is all that we can give
            experiment = None
        address = masked(split_login(uri)[2])
        elsewhere[name] = address, experiment and experiment.experiment_id
    return max(served)[1] if served else local_uri(home), elsewhere
