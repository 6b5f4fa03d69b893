"""A study's MLflow experiment, and the saved view that shows its trials best first."""

import json
import re
from typing import Any
from urllib.parse import urlencode

from tuner.study.study import Study

STUDY_TAG = "tuner.study"
VIEW = "trials"
MOST_COLUMNS = 30


def find_experiment(client: Any, study_id: str) -> Any | None:
    """The experiment with this study's id, which survives a renaming and tells namesakes apart."""
    from mlflow.entities import ViewType

    query = f"tags.`{STUDY_TAG}` = '{study_id}'"
    return next(iter(client.search_experiments(ViewType.ALL, filter_string=query)), None)


def open_experiment(client: Any, study: Study, study_id: str, artifacts: str | None) -> str:
    if experiment := find_experiment(client, study_id):
        if experiment.lifecycle_stage == "deleted":
            client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id
    name = study.name
    if client.get_experiment_by_name(name):
        name = f"{name} ({study_id[:8]})"
    tags = {STUDY_TAG: study_id, "mlflow.experimentKind": "custom_model_development"}
    return client.create_experiment(name, f"{artifacts}/{study_id}" if artifacts else None, tags)


def save_view(client: Any, experiment: str, study: Study) -> None:
    names = dict.fromkeys(
        p.declared_name
        for entry in study.entries
        for p in (entry.space.free or entry.space.parameters)
    )
    columns = [f"metrics.`{name}`" for name in ("rank", "score")]
    columns += [f"params.`{mlflow_key(name)}`" for name in list(names)[:MOST_COLUMNS]]
    view = {"orderByKey": "metrics.`rank`", "orderByAsc": True, "selectedColumns": columns}
    view["columnWidths"] = dict.fromkeys(columns, 96)
    client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{VIEW}", json.dumps(view))


def experiment_link(server: str, experiment: str) -> str:
    query = urlencode({"viewStateShareKey": VIEW, "workflowType": "machine_learning"})
    return f"{server.rstrip('/')}/#/experiments/{experiment}/runs?{query}"


def mlflow_key(name: str) -> str:
    """MLflow takes few characters in a key. Others become their code, so keys stay distinct."""
    key = re.sub(r"[^\w\-. ]|^\.", lambda found: f"_{ord(found[0]):x}_", name)
    return key[:240] or "_"
