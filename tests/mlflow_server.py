import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.helpers import wait_until
from tuner.tracking.store import PRIVATE


@contextlib.contextmanager
def mlflow_server(store, port, *options, cwd=None, **variables):
    """A team's server on loopback, killed outright at the end. Yields a client."""
    import mlflow

    place = ["--backend-store-uri", store, "--host", "127.0.0.1", "--port", str(port)]
    with subprocess.Popen(
        [sys.executable, "-m", "mlflow", "server", *place, "--workers", "1", *options],
        env={**os.environ, **PRIVATE, **variables},
        cwd=cwd,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as server:
        try:
            wait_until(lambda: server.poll() is not None or listening(port), 240)
            yield mlflow.MlflowClient(f"http://127.0.0.1:{port}")
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def postgresql_programs():
    return max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)


@contextlib.contextmanager
def postgresql():
    """A new database on a Unix socket only. Yields its URI."""
    programs, user = postgresql_programs(), "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "check": True, "stdout": subprocess.DEVNULL}
        subprocess.run([programs / "initdb", "-N", "-A", "trust", "-U", "team", "data"], **options)
        control = [programs / "pg_ctl", "-D", "data", "-l", "log"]
        subprocess.run([*control, "-o", f"-k {folder} -h ''", "start"], **options)
        try:
            yield f"postgresql+psycopg2://team@/postgres?host={folder}"
        finally:
            subprocess.run([*control, "-m", "immediate", "stop"], **options)
