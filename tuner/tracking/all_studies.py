"""Keeps the experiment that has one run for each study, so that MLflow can compare studies."""

import contextlib
import getpass
import json
import math
import time
from typing import Any

from mlflow.entities import Metric, RunTag, ViewType
from mlflow.exceptions import MlflowException

from tuner.report.overview import Overview
from tuner.tracking.description import (
    CHOSEN_TAG,
    NOTE_TAG,
    RESULT_TAG,
    description,
    result_tags,
)
from tuner.tracking.experiment import (
    KIND,
    STUDY_TAG,
    TABLE,
    VIEW_TAG,
    experiment_route,
    find_experiment,
)
from tuner.tracking.summary_run import set_status
from tuner.tracking.trials.readable import gain_value
from tuner.tracking.view import columns

NAME, TAG = "All studies", "tuner.all_studies"
GAIN = "tested gain percent"  # a gain in another unit is only in the run's text
COLUMNS = {
    f"metrics.`{GAIN}`": 170,
    "metrics.`runs`": 70,
    "metrics.`failures`": 80,
    f"tags.`{RESULT_TAG}`": 520,
    f"tags.`{CHOSEN_TAG}`": 900,
}


def find_all_studies(client: Any) -> Any | None:
    found = client.search_experiments(ViewType.ALL, filter_string=f"tags.`{TAG}` = 'true'")
    return min(found, key=lambda each: each.name != _own_name(), default=None)


def _own_name() -> str:
    """The name for a server on which another user's experiment has the usual one."""
    with contextlib.suppress(KeyError, OSError):
        return f"{NAME} of {getpass.getuser()}"
    return f"{NAME} here"


def _created(client: Any, artifacts: str | None) -> str:
    tags = {TAG: "true", VIEW_TAG + TABLE: json.dumps(columns(COLUMNS))} | KIND
    location = f"{artifacts}/all-studies" if artifacts else None
    try:
        made = client.create_experiment(NAME, location, tags)
    except MlflowException:
        if found := find_all_studies(client):  # another study has just made it
            return found.experiment_id
        made = client.create_experiment(_own_name(), location, tags)
    note = f"One run for each study. [Their results]({experiment_route(made)})"
    client.set_experiment_tag(made, NOTE_TAG, note)
    return made


def runs_of_study(client: Any, study_id: str) -> list[Any]:
    """Returns the study's run in that experiment, in a list that is empty if it has none."""
    if (found := find_all_studies(client)) is None or found.lifecycle_stage == "deleted":
        return []
    return client.search_runs([found.experiment_id], f"tags.`{STUDY_TAG}` = '{study_id}'")


def rename_or_delete(client: Any, study_id: str, name: str | None) -> None:
    """Gives a study's experiment and its run here a new name, or without one deletes them."""
    for run in runs_of_study(client, study_id):
        if name:
            client.update_run(run.info.run_id, name=name)
        else:
            client.delete_run(run.info.run_id)
    experiment = find_experiment(client, study_id)
    if experiment is None or experiment.lifecycle_stage == "deleted":
        return
    if name is None:  # a deleted experiment would keep its name from the next study
        client.rename_experiment(experiment.experiment_id, f"deleted {study_id}")
        client.delete_experiment(experiment.experiment_id)
        return
    try:
        client.rename_experiment(experiment.experiment_id, name)
    except MlflowException:  # the name is taken
        client.rename_experiment(experiment.experiment_id, f"{name} ({study_id[:8]})")


class StudyRun:
    """A study's run in that experiment. If the user has deleted the experiment, there is none."""

    def __init__(self, client: Any, study_id: str, created: float, artifacts: str | None) -> None:
        self._client, self._id, self._has_gain = client, None, False
        found = find_all_studies(client)
        if own := runs_of_study(client, study_id):
            self._id, self._has_gain = own[0].info.run_id, GAIN in own[0].data.metrics
        elif not (found and found.lifecycle_stage == "deleted"):
            experiment = found.experiment_id if found else _created(client, artifacts)
            run = client.create_run(experiment, int(1000 * created), {STUDY_TAG: study_id})
            self._id = run.info.run_id

    def write(self, overview: Overview, link: str) -> None:
        if self._id is None:
            return
        gain = overview.answer.gain if overview.answer else None
        values = {
            "runs": overview.runs,
            "failures": overview.failures,
            "percent done": int(100 * overview.share),
        }
        figures: dict[str, float] = {**values}
        if gain and gain["unit"] == "percent":
            figures[GAIN], self._has_gain = gain_value(gain["mean"], "percent"), True
        elif self._has_gain:  # MLflow cannot delete a metric
            figures[GAIN] = math.nan
        tags = result_tags(overview) | {"mlflow.runName": overview.name}
        tags |= {NOTE_TAG: description(overview, link), "tuner.solver": overview.solver[:1000]}
        now = int(1000 * time.time())
        self._client.log_batch(
            self._id,
            [Metric(name, value, now, 0) for name, value in figures.items()],
            tags=[RunTag(*each) for each in tags.items()],
        )
        set_status(self._client, self._id, overview.status, overview.updated)
