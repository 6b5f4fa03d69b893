"""Where MLflow keeps a study, and the settings that stop it from contacting anything else."""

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

PRIVATE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# By default a call to a server that is down is retried for minutes. The mirror has its own retries.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
QUIET = {"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"}  # which takes a call for each run
STORE, ARTIFACTS = "mlflow.db", "mlflow-artifacts"
SQLITE = "sqlite:///"
RELATIVE = re.compile(rf"(?P<scheme>{SQLITE}|file:)?(?!databricks)(?P<path>[^/:][^:]*)")


def local_uri(home: Home) -> str:
    return SQLITE + quote(str(home.path / STORE))


def tracking_uri(study: Study, home: Home) -> str | None:
    """Where the study is mirrored, or None when tracking is off."""
    if study.tracking == "off":
        return None
    if study.tracking:
        return resolved(_with_its_login(study), Path(study.file or "study").absolute().parent)
    return usual_uri(home)


def usual_uri(home: Home) -> str:
    given = os.environ.get("MLFLOW_TRACKING_URI")
    return resolved(given, Path.cwd()) if given else local_uri(home)


def resolved(uri: str, folder: Path) -> str:
    """It means the same in any process, wherever that runs."""
    if found := RELATIVE.fullmatch(uri):
        start = str(folder) if not found["scheme"] else quote(str(folder))
        return f"{found['scheme'] or ''}{start}/{found['path'].removeprefix('./')}"
    return escaped(uri)


def _with_its_login(study: Study) -> str:
    """A ledger has the address masked. Without the login, MLflow's own variables may give one."""
    stored = str(study.tracking)
    if MASK not in stored:
        return stored
    given = [os.environ.get("MLFLOW_TRACKING_URI", "")]
    with contextlib.suppress(InputError):
        data = read_yaml(Path(study.file)).data if study.file else None
        given += map(str, data.values()) if isinstance(data, dict) else ()
    return next((uri for uri in given if masked(uri) == stored), split_login(stored)[2])


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://", "databricks"))


def connect(uri: str, home: Home, say: Callable[[str], None] = lambda text: None) -> Any:
    """An MlflowClient. This takes seconds, so keep it off the study loop."""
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
    found = []
    for name in home.names():
        with contextlib.suppress(InputError), Ledger(home.folder(name)) as ledger:
            found.append(ledger.metadata().id)
    return found


def artifact_root(home: Home) -> str:
    return (home.path / ARTIFACTS).as_uri()
