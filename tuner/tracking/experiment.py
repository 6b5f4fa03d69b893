"""Finds or creates a study's MLflow experiment, and makes the links to its saved views."""

import re
from typing import Any
from urllib.parse import urlencode

from tuner.study.study import Study

STUDY_TAG = "tuner.study"  # the experiment's tag that holds the study's id
KIND = {"mlflow.experimentKind": "custom_model_development"}
VIEW_TAG = "mlflow.sharedViewState."  # before the name of a saved view
TABLE, CHARTS = "trials", "charts"  # the names of the saved views


def find_experiment(client: Any, study_id: str) -> Any | None:
    """Returns the experiment that is tagged with this study's id, even a deleted one, or None.

    The name is not used, because an experiment can be renamed and two studies can share a name.
    """
    from mlflow.entities import ViewType

    query = f"tags.`{STUDY_TAG}` = '{study_id}'"
    return next(iter(client.search_experiments(ViewType.ALL, filter_string=query)), None)


def open_experiment(client: Any, study: Study, study_id: str, artifacts: str | None) -> str:
    """Returns the id of the study's experiment, which is created or restored if necessary.

    `artifacts` is the URI under which to keep its files, or None to let the server decide. If the
    study's name is taken, the new experiment's name also has the start of the study's id.
    """
    from mlflow.exceptions import MlflowException

    if experiment := find_experiment(client, study_id):
        if experiment.lifecycle_stage == "deleted":
            client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id
    tags = {STUDY_TAG: study_id} | KIND
    location = f"{artifacts}/{study_id}" if artifacts else None
    # The name is not looked up first. On a server with logins, that fails if another user has it.
    try:
        return client.create_experiment(study.name, location, tags)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    return client.create_experiment(f"{study.name} ({study_id[:8]})", location, tags)


def experiment_link(server: str, experiment: str, view: str = TABLE) -> str:
    """Returns the address of one of an experiment's saved views, in the MLflow UI at `server`."""
    page = server if "?" in server else f"{server.rstrip('/')}/"
    return page + experiment_route(experiment, view)


def experiment_route(experiment: str, view: str = TABLE) -> str:
    """Returns the part of that address from the # on, which is the same on every server."""
    mode = {"compareRunsMode": "CHART"} if view == CHARTS else {}
    query = urlencode({"viewStateShareKey": view, "workflowType": "machine_learning", **mode})
    return f"#/experiments/{experiment}/runs?{query}"


def mlflow_key(name: str) -> str:
    """Returns a name as a key that MLflow accepts, of at most 240 characters.

    Each character that MLflow does not allow is replaced by its code, so that keys stay distinct.
    """
    key = re.sub(r"[^\w\-. ]|^\.", lambda found: f"_{ord(found[0]):x}_", name)
    return key[:240] or "_"
