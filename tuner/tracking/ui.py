"""Serves MLflow's UI on a home's studies, on loopback only."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError, StudyFailed
from tuner.base.secrets import without_password
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.study.study import Study
from tuner.targets.guard import Guard
from tuner.tracking.experiment import experiment_link, find_experiment
from tuner.tracking.store import PRIVATE, artifact_root, connect, is_server, local_uri, tracking_uri

HOST = "127.0.0.1"
USUAL_PORTS = range(5000, 5020)
START_SECONDS = 180


def free_port(wanted: int | None) -> int:
    for port in USUAL_PORTS if wanted is None else [wanted]:
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((HOST, port))
            except OSError as error:
                cause = error.strerror
            else:
                return probe.getsockname()[1]
    raise InputError(f"cannot listen on port {port}: {cause}. Choose another with --port")


@contextmanager
def serving(uri: str, home: Home, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """The server, once it answers."""
    folder = Path(tempfile.mkdtemp(prefix="tuner-ui-"))
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", HOST, "--port", str(port)]
    command += ["--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", artifact_root(home)]
    with closing(Guard(folder)) as guard, (folder / "log").open("w+") as log:
        server = subprocess.Popen(
            command,
            env={**os.environ, **PRIVATE, "MLFLOW_BACKEND_STORE_URI": uri, guard.mark: "1"},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        guard.watch(server.pid)
        deadline = time.monotonic() + START_SECONDS
        while not _answers(port):
            if server.poll() is not None or time.monotonic() > deadline:
                log.seek(0)
                raise StudyFailed(f"MLflow's server did not start:\n{log.read()[-2000:]}")
            time.sleep(0.2)
        yield server


def _answers(port: int) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://{HOST}:{port}/health", timeout=2):
            return True
    except OSError:
        return False


def study_links(client: Any, server: str, home: Home) -> dict[str, str]:
    """A link for each study that the store has, the latest first."""
    links = []
    for name in home.names():
        with Ledger(home.folder(name)) as ledger:
            if experiment := find_experiment(client, ledger.metadata().id):
                link = experiment_link(server, experiment.experiment_id)
                links.append((ledger.metadata().created, name, link))
    return {name: link for _, name, link in sorted(links, reverse=True)}


def stores_in_use(home: Home) -> tuple[str | None, dict[str, str]]:
    """The store to serve, if any study needs one, and links to the studies on other servers."""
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
            link = experiment_link(uri, experiment.experiment_id) if experiment else uri
            elsewhere[name] = without_password(link)
    if not served:
        return None if elsewhere else local_uri(home), elsewhere
    return max(served)[1], elsewhere
