"""Writes the MLflow run `summary`, with a study's state, curves and result.

Its files are uploaded separately, by `artifacts.py`.
"""

import time
from typing import Any

from mlflow.entities import Metric, RunTag

from tuner.report.conclusions import Conclusions
from tuner.report.presentation import Presentation
from tuner.report.summary import summary_text
from tuner.tracking.curves import CURVES, new_points
from tuner.tracking.experiment import mlflow_key

STATUSES = {"running": "RUNNING", "finished": "FINISHED", "failed": "FAILED", "paused": "KILLED"}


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
        histories = {name: client.get_metric_history(run_id, name) for name in CURVES}
        self._last_steps = {
            n: max((p.step for p in own), default=0) for n, own in histories.items()
        }

    def _log(self, metrics: list[Any], tags: dict[str, str]) -> None:
        labels = [RunTag(name, value[:5000]) for name, value in tags.items()]
        self._client.log_batch(self.id, metrics, tags=labels)

    def _set_status(self, status: str) -> None:
        self._log([], {"tuner.state": status})
        if status == "running":
            self._client.update_run(self.id, STATUSES[status])
        else:
            self._client.set_terminated(self.id, STATUSES[status])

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
            values = {"gain": gain.mean, "gain_low": gain.low, "gain_high": gain.high}
            metrics = [Metric(name, y, now, step) for name, y in values.items() if y is not None]
            tags = {"tuner.verdict": gain.verdict, "tuner.gain_unit": gain.unit}
        for name, value in conclusions.best.params.items() if conclusions.best else ():
            tags[f"best.{mlflow_key(name)}"] = str(value)
        # MLflow shows the note as Markdown. Indenting makes it a code block, so that any Markdown
        # or HTML from the user's study is shown as plain text.
        lines = summary_text(presentation).splitlines()
        self._log(
            metrics, tags | {"mlflow.note.content": "".join(f"    {line}\n" for line in lines)}
        )
        self._set_status(conclusions.status)
