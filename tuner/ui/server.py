"""Serves MLflow's UI on a home's studies: on loopback only, and behind a token."""

import contextlib
import logging
import os
import socket
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError
from tuner.base.secrets import masked, split_login
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.study.study import Study
from tuner.tracking.experiment import find_experiment
from tuner.tracking.store import artifact_root, connect, is_server, local_uri, tracking_uri

HOST = "127.0.0.1"
USUAL_PORTS = range(5000, 5020)


def listen(wanted: int | None) -> socket.socket:
    """The port is ours before its link is printed, so no other user can be sent the token."""
    for port in USUAL_PORTS if wanted is None else [wanted]:
        try:
            return socket.create_server((HOST, port))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"cannot listen on port {port}: {cause}. Choose another with --port")


def serve(
    uri: str, home: Home, listener: socket.socket, tokens: Sequence[str], ready: Callable[[], None]
) -> None:
    """In this process, so that there is no port behind the gate. Call `connect` first."""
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

    from tuner.ui.gate import Gate

    gate = Gate(app, Path(flask_app.static_folder, "index.html").read_text(), tokens)
    config = uvicorn.Config(
        gate, lifespan="off", ws="none", log_config=None, timeout_graceful_shutdown=2
    )
    ready()
    with contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def experiments_of(client: Any, home: Home) -> dict[str, str]:
    """The id of each study's experiment that the store has, the latest study first."""
    found = []
    for name in home.names():
        with Ledger(home.folder(name)) as ledger:
            if experiment := find_experiment(client, ledger.metadata().id):
                found.append((ledger.metadata().created, name, experiment.experiment_id))
    return {name: experiment for _, name, experiment in sorted(found, reverse=True)}


def stores_in_use(home: Home) -> tuple[str | None, dict[str, tuple[str, str | None]]]:
    """The store to serve, if any study needs one, and the others' servers and experiments."""
    served, elsewhere = [], {}
    for name in home.names():
        with Ledger(home.folder(name)) as ledger:
            uri = tracking_uri(ledger.study(Study), home) or local_uri(home)
            if not is_server(uri):
                served.append((ledger.metadata().created, uri))
                continue
            try:
                experiment = find_experiment(connect(uri, home), ledger.metadata().id)
            except Exception:  # the server is down: its address is all that we can give
                experiment = None
            address = masked(split_login(uri)[2])
            elsewhere[name] = address, experiment and experiment.experiment_id
    if not served:
        return None if elsewhere else local_uri(home), elsewhere
    return max(served)[1], elsewhere
