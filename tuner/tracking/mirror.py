"""Writes a study's trials to MLflow.

It first asks MLflow what is already there. So it can be stopped at any point and started again,
without making duplicates.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mlflow.entities import Metric, Param, RunTag, ViewType

from tuner.ledger.home import Home
from tuner.report.overview import Overview
from tuner.tracking.all_studies import StudyRun
from tuner.tracking.description import NOTE_TAG, description
from tuner.tracking.experiment import VIEW_TAG, experiment_route, mlflow_key, open_experiment
from tuner.tracking.store import artifact_root, is_server
from tuner.tracking.summary_run import SummaryRun
from tuner.tracking.trials.joined import Board
from tuner.tracking.trials.leaderboard import GAINS, LABELS, ORDER_TAG, ROW, TrialRun
from tuner.tracking.trials.readable import ESTIMATED, TESTED
from tuner.tracking.view import views_of

KEY_TAG = "tuner.key"  # the tag that identifies an MLflow run: a trial's key, or SUMMARY
SUMMARY = "summary"
FIRST_PAGE = 100  # the rows that MLflow's table loads at a time. They are exact in the end
KEPT_FRESH = 20  # the top rows that are kept current while the study runs. More would slow it down
SCORE_DRIFT = 0.02  # a trial is written again when its score has changed by more than this
GAIN_DRIFT = 0.1  # or when its gain has changed by more than this share of its interval
MOST_PARAMS = 90  # in one call to MLflow, which takes at most 100 parameters and tags together


@dataclass
class Logged:
    """What MLflow already holds for a trial, or for the summary run.

    Attributes:
        id: The id of the MLflow run.
        complete: Whether the run has been written to its end at least once.
        deleted: Whether the user has deleted it in MLflow.
        runs: The number of the trial's runs that it covers, or -1 to have it written again.
        standing: Its metrics, or at least those that can drift, by their keys in MLflow.
        labels: Its tags in LABELS.
    """

    id: str
    complete: bool = False
    deleted: bool = False
    runs: float = 0
    standing: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)


class Mirror:
    """A study's experiment in MLflow, which it creates if necessary.

    `board` says what the experiment should hold. The caller replaces it as the ledger grows.
    `refusal` is the last error in writing a view, a curve or a description.
    """

    def __init__(self, client: Any, uri: str, board: Board) -> None:
        self.client, self.board = client, board
        self.refusal: Exception | None = None
        self._description = ""
        self._own: StudyRun | None = None
        metadata, home = board.conclusions.metadata, Home(board.conclusions.folder.parents[1])
        self._artifacts = None if is_server(uri) else artifact_root(home)
        self._experiment = open_experiment(client, board.study, metadata.id, self._artifacts)
        self._logged, self._views = self._read_logged(), dict[str, str]()
        if SUMMARY not in self._logged:
            start = int(1000 * metadata.created)
            run = client.create_run(self._experiment, start, {KEY_TAG: SUMMARY}, SUMMARY)
            self._logged[SUMMARY] = Logged(run.info.run_id)
        self.summary = SummaryRun(client, self._logged[SUMMARY].id, board.conclusions)
        client.set_tag(self.summary.id, ORDER_TAG, "0")
        self.save_views()

    def _read_logged(self) -> dict[str, Logged]:
        """Returns what MLflow holds, by key.

        It also deletes duplicates and the runs of trials that no longer exist, and restores a
        deleted summary run.
        """
        logged: dict[str, Logged] = {}
        for run in list(self._all_runs()):
            key, metrics = run.data.tags.get(KEY_TAG), run.data.metrics
            deleted = run.info.lifecycle_stage == "deleted"
            if key is None or (deleted and (key in logged or "tuner.void" in run.data.tags)):
                continue
            if key in logged or (key != SUMMARY and key not in self.board.keys):
                # A slow server created it twice, or the study has started over without its trial.
                # The tag `tuner.void` tells this deletion apart from one by the user.
                if not deleted:
                    self.client.set_terminated(run.info.run_id, "KILLED")
                    self.client.set_tag(run.info.run_id, "tuner.void", "true")
                    self.client.delete_run(run.info.run_id)
                continue
            if deleted and key == SUMMARY:
                self.client.restore_run(run.info.run_id)
            runs = metrics.get("runs", 0)
            has_failed = run.info.status == "FAILED" or 2 * metrics.get("failures", 0) > runs
            logged[key] = Logged(
                run.info.run_id,
                complete=run.info.status != "RUNNING",
                deleted=deleted,
                runs=-1 if has_failed else runs,
                standing={name: value for name, value in metrics.items() if not math.isnan(value)},
                labels={name: run.data.tags.get(name, "") for name in LABELS},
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

    def save_views(self) -> None:
        """Writes the saved views that have changed."""
        views = {}
        with self.decorating():
            views = views_of(self.board)
        for name, view in views.items() - self._views.items():
            with self.decorating():
                self.client.set_experiment_tag(self._experiment, VIEW_TAG + name, view)
                self._views[name] = view

    def describe(self, overview: Overview) -> None:
        """Writes the study's answer, or its progress, wherever MLflow describes the study."""
        link = experiment_route(self._experiment)
        if (text := description(overview, link)) == self._description and not self.refusal:
            return
        self._description = text
        with self.decorating():
            self.summary.describe(overview)
        with self.decorating():
            self.client.set_experiment_tag(self._experiment, NOTE_TAG, text)
        with self.decorating():
            metadata = self.board.conclusions.metadata
            own = self._own or StudyRun(self.client, metadata.id, metadata.created, self._artifacts)
            self._own = own
            own.write(overview, link)

    @contextlib.contextmanager
    def decorating(self) -> Iterator[None]:
        """Lets the trials go on, whatever happens to what only makes them easier to read."""
        try:
            yield
        except Exception as error:  # if the store is down, the trials will show that
            self.refusal = error

    def outdated(self, final: bool) -> list[str]:
        """Returns the keys of the trials that need to be written, the best first.

        A trial with new runs always does. One whose metrics have only drifted does if it is in the
        top rows, or if the study has finished, which is what `final` says.
        """
        board, rows = self.board, FIRST_PAGE if final else KEPT_FRESH
        last_shown = board.gains[board.by_gain[:rows][-1]].mean if board.gains else math.inf
        wanted: dict[str, float] = {}
        for key, trial in board.keys.items():
            logged, place = self._logged.get(key) or Logged(""), board.place(trial)
            if logged.deleted:  # the user deleted it, so it stays deleted
                continue
            was = logged.standing
            highest = min(was.get(name, math.inf) for name in ("rank", ROW))
            if was.get("gain", -math.inf) >= last_shown or highest <= rows:
                # Its old values keep it in MLflow's top rows until it is written again.
                place = min(place, rows)
            is_new = not logged.complete or logged.runs != board.run_count(trial)
            is_shown = place <= rows
            is_exact = final and (is_shown or board.has_failures(trial))
            if is_new or ((final or is_shown) and self._has_drifted(logged, trial, is_exact)):
                wanted[key] = place
        return sorted(wanted, key=wanted.__getitem__)

    def _has_drifted(self, logged: Logged, trial: int, exact: bool) -> bool:
        """Whether a trial's labels or drifting metrics differ from those in MLflow.

        Unless `exact` is true or a metric is new, only large changes of the score or the gain count
        among the metrics.
        """
        was, now = logged.standing, self._standing(trial)
        if logged.labels != self.board.labels(trial) or _withdrawn(was, now):
            return True
        if not now.keys() <= was.keys() or exact:
            return any(not math.isclose(was.get(n, math.inf), now[n], rel_tol=1e-6) for n in now)
        margin = GAIN_DRIFT * (now.get("gain_high", 0) - now.get("gain_low", 0))
        limits = {"score": SCORE_DRIFT, "gain": margin}
        if min(was.get(ROW, math.inf), now.get(ROW, math.inf)) <= KEPT_FRESH:
            limits[ROW] = 0
        return any(abs(was[name] - now[name]) > limits[name] for name in limits.keys() & now)

    def _standing(self, trial: int) -> dict[str, float]:
        return {mlflow_key(name): value for name, value in self.board.standing(trial).items()}

    def write_trial(self, key: str) -> None:
        """Creates or updates a trial's MLflow run. Threads may call it for different trials."""
        trial = self.board.keys[key]
        run, labels = self.board.trial_run(trial), self.board.labels(trial)
        if key not in self._logged:
            tags = {KEY_TAG: key, "tuner.trial": str(trial), **labels, **run.tags}
            made = self.client.create_run(self._experiment, int(1000 * run.start), tags)
            self._logged[key], run = Logged(made.info.run_id, labels=labels), replace(run, tags={})
        logged = self._logged[key]
        standing = self._standing(trial)
        self._write_values(logged, run, labels, standing)
        if not logged.complete or logged.runs != run.metrics["runs"]:
            status = "FAILED" if run.failed else "FINISHED"
            self.client.set_terminated(logged.id, status, int(1000 * run.end))
        logged.complete, logged.runs = True, run.metrics["runs"]
        logged.standing = standing
        logged.labels = labels

    def _write_values(
        self, logged: Logged, run: TrialRun, labels: dict[str, str], standing: dict[str, float]
    ) -> None:
        """Writes a trial's metrics, tags and parameters, except those that cannot have changed."""
        metrics, tags = run.metrics, run.tags
        if logged.complete and logged.runs == metrics["runs"]:
            metrics, tags = standing, {}
        # MLflow cannot delete a metric. So a withdrawn figure becomes NaN, which sorts last.
        metrics = metrics | dict.fromkeys(_withdrawn(logged.standing, standing), math.nan)
        tags = tags | dict(labels.items() - logged.labels.items())
        now = int(1000 * time.time())
        values = [Metric(mlflow_key(name), value, now, 0) for name, value in metrics.items()]
        changed = [RunTag(name, value) for name, value in tags.items()]
        params = [Param(mlflow_key(name), str(value)[:6000]) for name, value in run.params.items()]
        params = [] if logged.complete else params
        for start in range(0, len(params) or 1, MOST_PARAMS):
            self.client.log_batch(logged.id, values, params[start : start + MOST_PARAMS], changed)
            values, changed = [], []


def _withdrawn(was: dict[str, float], now: dict[str, float]) -> list[str]:
    """Returns the gains and tested figures that a trial had, and has no longer."""
    lost = was.keys() - now.keys()
    return [n for n in lost if n in (*GAINS, "test_gain") or n.startswith((TESTED, ESTIMATED))]
