import contextlib
import os
import signal
import socket
import subprocess
import sys

from tests.helpers import wait_until
from tuner.tracking.store import PRIVATE


@contextlib.contextmanager
def mlflow_server(store, port):
    """A team's server on loopback, killed outright at the end. Yields a client."""
    import mlflow

    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        store,
        "--workers",
        "1",
    ]
    with subprocess.Popen(
        [*command, "--host", "127.0.0.1", "--port", str(port)],
        env={**os.environ, **PRIVATE},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as server:
        try:
            wait_until(lambda: listening(port), 240)
            yield mlflow.MlflowClient(f"http://127.0.0.1:{port}")
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
