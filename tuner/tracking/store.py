"""Chooses a study's MLflow store, and connects to it without letting MLflow contact other hosts."""

import contextlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tuner.base.errors import InputError
from tuner.base.secrets import MASK, escaped, masked, split_login
from tuner.base.yaml_documents import read_yaml
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.study.study import Study

# These variables turn off MLflow's telemetry, its download of a model catalogue, and its jobs.
PRIVATE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# By default a call to a server that is down is retried for minutes. The mirror has its own retries.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
# Printing a run's URL would take an extra call to the server for each run.
QUIET = {"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"}
STORE, ARTIFACTS = "mlflow.db", "mlflow-artifacts"
SQLITE = "sqlite:///"
DATABRICKS = re.compile(
    r"databricks(-uc)?($|:)|https://[^/]*(\.databricks\.com|\.azuredatabricks\.net)\b"
)
# Matches the URI of a store that is given by a relative path.
RELATIVE = re.compile(rf"(?P<scheme>{SQLITE}|file:)?(?!databricks(-uc)?$)(?P<path>[^/:][^:]*)")


def local_uri(home: Home) -> str:
    """Returns the URI of the home's own SQLite store."""
    return SQLITE + quote(str(home.path / STORE))


def tracking_uri(study: Study, home: Home) -> str | None:
    """Returns the URI of the store that the study is mirrored to, or None if tracking is off."""
    if study.tracking == "off":
        return None
    if study.tracking:
        return resolved(_with_its_login(study), Path(study.file or "study").absolute().parent)
    return usual_uri(home)


def usual_uri(home: Home) -> str:
    """Returns the store for a study that names none: $MLFLOW_TRACKING_URI, or the home's own."""
    given = os.environ.get("MLFLOW_TRACKING_URI")
    return resolved(given, Path.cwd()) if given else local_uri(home)


def resolved(uri: str, folder: Path) -> str:
    """Returns the URI in a form that means the same in any process and any working directory.

    A relative path is taken from `folder`, and special characters in a login are escaped.
    """
    if found := RELATIVE.fullmatch(uri):
        start = str(folder) if not found["scheme"] else quote(str(folder))
        return f"{found['scheme'] or ''}{start}/{found['path'].removeprefix('./')}"
    return escaped(uri)


def _with_its_login(study: Study) -> str:
    """Returns the study's `tracking` address with its login, which the ledger stores masked.

    The full address is looked for in $MLFLOW_TRACKING_URI and in the study file. If it is in
    neither, the address is returned without a login, and MLflow's own variables may supply one.
    """
    stored = str(study.tracking)
    if MASK not in stored:
        return stored
    given = [os.environ.get("MLFLOW_TRACKING_URI", "")]
    with contextlib.suppress(InputError):
        data = read_yaml(Path(study.file)).data if study.file else None
        given += map(str, data.values()) if isinstance(data, dict) else ()
    return next((uri for uri in given if masked(uri) == stored), split_login(stored)[2])


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://")) or _is_databricks(uri)


def _is_databricks(uri: str) -> bool:
    return bool(DATABRICKS.match(uri))


def supported(uri: str) -> str:
    """Returns the URI, or raises InputError if a study cannot be mirrored to such a store."""
    if _is_databricks(uri):
        raise InputError(
            f"the MLflow store {masked(uri)} is on Databricks, which is not supported. Set the key "
            "`tracking`, or else MLFLOW_TRACKING_URI, to another store. `tracking: off` uses none"
        )
    return uri


def connect(uri: str, home: Home, say: Callable[[str], None] = lambda text: None) -> Any:
    """Returns an MlflowClient for the store, after checking or preparing it if it is a database.

    This takes seconds, so do not call it from the study loop. It also sets MLflow's environment
    variables in this process. `say` shows a line to the user.
    """
    supported(uri)
    os.environ.update({**IMPATIENT, **os.environ, **PRIVATE, **QUIET})
    import mlflow

    from tuner.tracking import databases

    if uri == local_uri(home):
        databases.prepare_our_own(home.path / STORE, artifact_root(home), say)
    elif databases.is_database(uri):
        databases.require_current(uri)
    client = mlflow.MlflowClient(uri)
    if databases.is_database(uri):
        databases.follow_the_home(uri, _study_ids(home), artifact_root(home))
    return client


def _study_ids(home: Home) -> list[str]:
    """Returns the ids of the home's studies, leaving out any whose ledger cannot be read."""
    found = []
    for name in home.names():
        with contextlib.suppress(InputError), Ledger(home.folder(name)) as ledger:
            found.append(ledger.metadata().id)
    return found


def artifact_root(home: Home) -> str:
    """Returns the URI of the home's folder for MLflow's artifacts, such as reports."""
    return (home.path / ARTIFACTS).as_uri()
