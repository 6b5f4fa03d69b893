"""Writes the MLflow run `summary`, with a study's state, curves and result.

Its files are uploaded separately, by `artifacts.py`.
"""

import math
import time
from collections.abc import Collection
from typing import Any

from mlflow.entities import Metric, RunTag

from tuner.report.conclusions import Conclusions
from tuner.report.overview import Overview
from tuner.report.presentation import Presentation
from tuner.report.summary import summary_text
from tuner.tracking.curves import CURVES, new_points
from tuner.tracking.description import LONGEST_TAG, NOTE_TAG, STATE_TAG, as_code, result_tags
from tuner.tracking.experiment import mlflow_key
from tuner.tracking.trials.leaderboard import GAINS

STATUSES = {"running": "RUNNING", "finished": "FINISHED", "failed": "FAILED", "paused": "KILLED"}
VERDICT_TAG, BEST = "tuner.verdict", "best."


def set_status(client: Any, run_id: str, status: str, ended: float | None = None) -> None:
    """Gives an MLflow run the status that stands for a study's. `ended` is a Unix time."""
    if status == "running":
        client.update_run(run_id, STATUSES[status])
    else:
        client.set_terminated(run_id, STATUSES[status], ended and int(1000 * ended))


class SummaryRun:
    """A study's summary run. Creating this object writes the study's state and versions to it."""

    def __init__(self, client: Any, run_id: str, conclusions: Conclusions) -> None:
        self._client, self.id, study = client, run_id, conclusions.study
        # These are tags, because they can change on resuming, and MLflow's params cannot change.
        tags = {f"version.{name}": value for name, value in conclusions.metadata.versions.items()}
        self._log(
            [Metric("rank", 0, 0, 0)],  # puts the summary first in a table that is sorted by rank
            tags | {"tuner.design": study.design, "tuner.seed": str(study.seed)},
        )
        self._set_status(conclusions.status)
        if conclusions.status != "finished":
            self._withdraw_result()
        histories = {name: client.get_metric_history(run_id, name) for name in CURVES}
        self._last_steps = {
            n: max((p.step for p in own), default=0) for n, own in histories.items()
        }

    def _log(self, metrics: list[Any], tags: dict[str, str]) -> None:
        labels = [RunTag(name, value[:LONGEST_TAG]) for name, value in tags.items()]
        if metrics or labels:
            self._client.log_batch(self.id, metrics, tags=labels)

    def _set_status(self, status: str) -> None:
        self._log([], {STATE_TAG: status})
        set_status(self._client, self.id, status)

    def _withdraw_result(self, kept: Collection[str] = ()) -> None:
        """Removes what an earlier result left, such as the verdict of a smaller budget."""
        data, now = self._client.get_run(self.id).data, int(1000 * time.time())
        for name in data.tags.keys() - kept:
            if name == VERDICT_TAG or name.startswith(BEST):
                self._client.delete_tag(self.id, name)
        stale = [
            n for n in GAINS if n not in kept and not math.isnan(data.metrics.get(n, math.nan))
        ]
        self._log(
            [Metric(name, math.nan, now, int(data.metrics.get("runs", 0))) for name in stale], {}
        )

    def describe(self, overview: Overview) -> None:
        """Writes the answer in a line, or how far the study has come."""
        now, tags = int(1000 * time.time()), result_tags(overview)
        figures = {"percent done": int(100 * overview.share)}
        if overview.seconds_left or overview.status == "finished":
            figures["minutes left"] = math.ceil((overview.seconds_left or 0) / 60)
        if overview.status == "running":
            tags[NOTE_TAG] = as_code(overview.headline())
        self._log([Metric(name, y, now, overview.runs) for name, y in figures.items()], tags)

    def write_progress(self, conclusions: Conclusions) -> None:
        """Extends the curves, and updates the number of finished runs."""
        now, done = int(1000 * time.time()), len(conclusions.all_finished)
        curves = {} if conclusions.tunings else new_points(conclusions, self._last_steps)
        points = [Metric(name, y, now, x) for name, curve in curves.items() for x, y in curve]
        gains = conclusions.trial_gains
        unit = {"tuner.gain_unit": gains.unit} if gains.by_trial else {}
        self._log([*points, Metric("runs", done, now, done)], unit)
        self._last_steps |= {name: curve[-1][0] for name, curve in curves.items() if curve}

    def write_result(self, presentation: Presentation) -> None:
        """Writes the final test's gain, the best parameters, the summary text and the status."""
        conclusions = presentation.conclusions
        now, step = int(1000 * time.time()), len(conclusions.all_finished)
        metrics, tags = [], {}
        if gain := conclusions.gain:
            values = dict(zip(GAINS, (gain.mean, gain.low, gain.high), strict=True))
            metrics = [Metric(name, y, now, step) for name, y in values.items() if y is not None]
            tags = {VERDICT_TAG: gain.verdict, "tuner.gain_unit": gain.unit}
        for name, value in conclusions.best.params.items() if conclusions.best else ():
            tags[BEST + mlflow_key(name)] = str(value)
        self._withdraw_result(kept={*tags, *(each.key for each in metrics)})
        self._log(metrics, tags | {NOTE_TAG: as_code(summary_text(presentation))})
        self._set_status(conclusions.status)
