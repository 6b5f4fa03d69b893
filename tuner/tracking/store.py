"""Where MLflow keeps a study, and the settings that stop it from contacting anything else."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import filelock

from tuner.ledger.home import Home
from tuner.study.study import Study

PRIVATE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# By default a call to a server that is down is retried for minutes. The mirror has its own retries.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
SQLITE = "sqlite:///"


def local_uri(home: Home) -> str:
    return SQLITE + quote(str(home.path / "mlflow.db"))


def tracking_uri(study: Study, home: Home) -> str | None:
    """Where the study is mirrored, or None when tracking is off."""
    if study.tracking == "off":
        return None
    if study.tracking and study.tracking.startswith(SQLITE) and study.file:
        return SQLITE + str(Path(study.file).parent / study.tracking.removeprefix(SQLITE))
    return study.tracking or os.environ.get("MLFLOW_TRACKING_URI") or local_uri(home)


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://", "databricks"))


def connect(uri: str, home: Home) -> Any:
    """An MlflowClient. This takes seconds, so keep it off the study loop."""
    os.environ.update({**IMPATIENT, **os.environ, **PRIVATE})
    import mlflow

    if uri == local_uri(home):
        _create_local_store(home)
    return mlflow.MlflowClient(uri)


def _create_local_store(home: Home) -> None:
    """Makes the schema under another name, since a store that is killed half made never opens."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    store, draft = home.path / "mlflow.db", home.path / "mlflow.db.new"
    with filelock.FileLock(home.path / "mlflow.lock"):
        if store.exists():
            return
        for leftover in home.path.glob(f"{draft.name}*"):
            leftover.unlink()
        made = SqlAlchemyStore(SQLITE + quote(str(draft)), artifact_root(home))
        made.engine.dispose()
        draft.replace(store)


def artifact_root(home: Home) -> str:
    return (home.path / "mlflow-artifacts").as_uri()
