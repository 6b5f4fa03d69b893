"""Copies a ledger into MLflow. It asks MLflow what is there, so it can stop and start anywhere."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from mlflow.entities import Metric, Param, RunTag, ViewType

from tuner.base.secrets import without_password
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.tracking.experiment import mlflow_key, open_experiment, save_view
from tuner.tracking.labels import Labeller
from tuner.tracking.leaderboard import Leaderboard, TrialRun
from tuner.tracking.store import artifact_root, is_server

KEY_TAG = "tuner.key"
SUMMARY = "summary"
FIRST_PAGE = 100  # rows that MLflow's table loads at a time
MOST_PARAMS = 100  # in one call to MLflow
STATUSES = {"running": "RUNNING", "finished": "FINISHED", "failed": "FAILED", "paused": "KILLED"}


@dataclass
class Logged:
    """What MLflow holds of one of our runs."""

    id: str
    complete: bool = False
    deleted: bool = False
    runs: float = 0
    score: float = math.nan
    rank: float = math.inf
    role: str = ""


class Mirror:
    def __init__(self, client: Any, uri: str, ledger: Ledger, label: Labeller) -> None:
        self.client, self._metadata = client, ledger.metadata()
        self.leaderboard = Leaderboard(ledger, label)
        study, home = self.leaderboard.study, Home(ledger.folder.parents[1])
        artifacts = None if is_server(uri) else artifact_root(home)
        self._experiment = open_experiment(client, study, self._metadata.id, artifacts)
        save_view(client, self._experiment, study)
        self.leaderboard.refresh(None)
        self._logged = self._read_logged()
        self.summary = self._open_summary()
        history = client.get_metric_history(self.summary, "best_so_far")
        self._curve_step = max((point.step for point in history), default=0)

    def _read_logged(self) -> dict[str, Logged]:
        logged: dict[str, Logged] = {}
        ours = self.leaderboard.keys()
        for run in list(self._all_runs()):
            key, metrics = run.data.tags.get(KEY_TAG), run.data.metrics
            deleted = run.info.lifecycle_stage == "deleted"
            if key is None or (deleted and (key in logged or "tuner.void" in run.data.tags)):
                continue
            if key in logged or (key != SUMMARY and key not in ours):
                # A slow server made it twice, or the study has started over without it.
                if not deleted:
                    self.client.set_terminated(run.info.run_id, "KILLED")
                    self.client.set_tag(run.info.run_id, "tuner.void", "true")
                    self.client.delete_run(run.info.run_id)
                continue
            if deleted and key == SUMMARY:
                self.client.restore_run(run.info.run_id)
            logged[key] = Logged(
                run.info.run_id,
                complete=run.info.status != "RUNNING",
                deleted=deleted,
                runs=metrics.get("runs", 0) if run.info.status != "FAILED" else -1,
                score=metrics.get("score", math.nan),
                rank=metrics.get("rank", math.inf),
                role=run.data.tags.get("tuner.role", ""),
            )
        return logged

    def _all_runs(self) -> Iterator[Any]:
        token = None
        while True:
            page = self.client.search_runs(
                [self._experiment], run_view_type=ViewType.ALL, max_results=1000, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def _open_summary(self) -> str:
        study = self.leaderboard.study
        if SUMMARY not in self._logged:
            start = int(1000 * self._metadata.created)
            run = self.client.create_run(self._experiment, start, {KEY_TAG: SUMMARY}, SUMMARY)
            self._logged[SUMMARY] = Logged(run.info.run_id)
        run_id = self._logged[SUMMARY].id
        # Tags, because these may change when the study goes on, and MLflow's params may not.
        tags = {f"version.{name}": value for name, value in self._metadata.versions.items()}
        tags |= {"tuner.design": study.design, "tuner.seed": str(study.seed)}
        first = Metric("rank", 0, 0, 0)  # above the trials in the table
        self.client.log_batch(run_id, [first], tags=[RunTag(*tag) for tag in tags.items()])
        self.client.log_text(run_id, without_password(study.text), "study.yaml")
        self.set_status(self._metadata.status)
        return run_id

    def set_status(self, status: str) -> None:
        run_id = self._logged[SUMMARY].id
        self.client.set_tag(run_id, "tuner.state", status)
        if status == "running":
            self.client.update_run(run_id, STATUSES[status])
        else:
            self.client.set_terminated(run_id, STATUSES[status])

    def outdated(self, final: bool) -> list[tuple[str, int]]:
        """The trials to write, the most wanted first. Scores drift as runs accrue."""
        urgent, drifted = [], []
        leaderboard = self.leaderboard
        for key, trial in leaderboard.keys().items():
            logged = self._logged.get(key)
            if logged and logged.deleted:  # by the user, whose choice it is
                continue
            if not logged or not logged.complete or logged.runs != leaderboard.run_count(trial):
                urgent.append((key, trial))
            elif logged.role != leaderboard.label(trial).role or self._drifted(
                logged, trial, final
            ):
                drifted.append((key, trial))
        drifted.sort(
            key=lambda pair: min(leaderboard.ranks.get(pair[1], 0), self._logged[pair[0]].rank)
        )
        return urgent + drifted

    def _drifted(self, logged: Logged, trial: int, final: bool) -> bool:
        if trial not in self.leaderboard.scores:
            return False
        rank, moved = (
            self.leaderboard.ranks[trial],
            abs(self.leaderboard.scores[trial] - logged.score),
        )
        if not final:  # only the top of the table is kept fresh, so as to leave the cores to runs
            return min(rank, logged.rank) <= 20 and rank != logged.rank
        return not moved < 0.02 or (min(rank, logged.rank) <= FIRST_PAGE and rank != logged.rank)

    def write_trial(self, key: str, trial: int) -> None:
        run = self.leaderboard.trial_run(trial)
        if key not in self._logged:
            tags = {KEY_TAG: key, "tuner.trial": str(trial)}
            made = self.client.create_run(self._experiment, int(1000 * run.start), tags, run.name)
            self._logged[key] = Logged(made.info.run_id)
        logged = self._logged[key]
        self._write_values(logged, run)
        if not logged.complete or logged.runs != run.metrics["runs"]:
            status = "FAILED" if run.failed else "FINISHED"
            self.client.set_terminated(logged.id, status, int(1000 * run.end))
        logged.complete, logged.runs, logged.role = (
            True,
            run.metrics["runs"],
            run.tags["tuner.role"],
        )
        logged.score, logged.rank = (
            run.metrics.get("score", math.nan),
            run.metrics.get("rank", math.inf),
        )

    def _write_values(self, logged: Logged, run: TrialRun) -> None:
        metrics, tags = run.metrics, run.tags | {"mlflow.runName": run.name}
        if logged.complete and logged.runs == metrics["runs"]:
            metrics = {name: metrics[name] for name in ("score", "rank") if name in metrics}
            tags = tags if logged.role != tags["tuner.role"] else {}
        params = iter(() if logged.complete else run.params.items())
        now = int(1000 * time.time())
        values = [Metric(mlflow_key(name), value, now, 0) for name, value in metrics.items()]
        labels = [RunTag(name, value) for name, value in tags.items()]
        while True:
            some = islice(params, MOST_PARAMS - len(labels))
            chunk = [Param(mlflow_key(name), str(value)[:6000]) for name, value in some]
            if not (values or chunk):
                return
            self.client.log_batch(logged.id, values, chunk, labels)
            values, labels = [], []

    def write_progress(self) -> None:
        now = int(1000 * time.time())
        points = [point for point in self.leaderboard.curve() if point[0] > self._curve_step][:900]
        metrics = [Metric("best_so_far", value, now, step) for step, value in points]
        done = len(self.leaderboard.finished)
        self.client.log_batch(self.summary, [*metrics, Metric("runs", done, now, done)])
        self._curve_step = points[-1][0] if points else self._curve_step
