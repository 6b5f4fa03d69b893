"""A study's MLflow experiment, and the link to its saved view."""

import re
from typing import Any
from urllib.parse import urlencode

from tuner.study.study import Study

STUDY_TAG = "tuner.study"
TABLE, CHARTS = "trials", "charts"  # the saved views


def find_experiment(client: Any, study_id: str) -> Any | None:
    """The experiment with this study's id, which survives a renaming and tells namesakes apart."""
    from mlflow.entities import ViewType

    query = f"tags.`{STUDY_TAG}` = '{study_id}'"
    return next(iter(client.search_experiments(ViewType.ALL, filter_string=query)), None)


def open_experiment(client: Any, study: Study, study_id: str, artifacts: str | None) -> str:
    from mlflow.exceptions import MlflowException

    if experiment := find_experiment(client, study_id):
        if experiment.lifecycle_stage == "deleted":
            client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id
    tags = {STUDY_TAG: study_id, "mlflow.experimentKind": "custom_model_development"}
    location = f"{artifacts}/{study_id}" if artifacts else None
    try:  # with a login, asking for a name fails if someone else has it
        return client.create_experiment(study.name, location, tags)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    return client.create_experiment(f"{study.name} ({study_id[:8]})", location, tags)


def experiment_link(server: str, experiment: str, view: str = TABLE) -> str:
    mode = {"compareRunsMode": "CHART"} if view == CHARTS else {}
    query = urlencode({"viewStateShareKey": view, "workflowType": "machine_learning", **mode})
    page = server if "?" in server else f"{server.rstrip('/')}/"
    return f"{page}#/experiments/{experiment}/runs?{query}"


def mlflow_key(name: str) -> str:
    """MLflow takes few characters in a key. Others become their code, so keys stay distinct."""
    key = re.sub(r"[^\w\-. ]|^\.", lambda found: f"_{ord(found[0]):x}_", name)
    return key[:240] or "_"
