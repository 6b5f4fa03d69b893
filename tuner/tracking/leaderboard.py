"""What MLflow should hold for each trial, kept up to date from a growing ledger."""

import hashlib
import json
import statistics
from dataclasses import dataclass
from typing import Any

from tuner.base.units import TIMES
from tuner.ledger.ledger import Ledger
from tuner.ledger.records import TEST, Run, Trial
from tuner.ledger.scores import best_so_far, run_scores
from tuner.statistics.scores import trial_scores
from tuner.study.study import Study
from tuner.tracking.labels import Labeller, TrialLabel


@dataclass(frozen=True)
class TrialRun:
    """A trial as an MLflow run."""

    name: str
    params: dict[str, Any]
    metrics: dict[str, float]
    tags: dict[str, str]
    failed: bool
    start: float
    end: float


class Leaderboard:
    def __init__(self, ledger: Ledger, label: Labeller) -> None:
        self._ledger, self._label, self.study = ledger, label, ledger.study(Study)
        self._trials: list[Trial] = []
        self._runs: list[Run] = []
        self._keys: list[str] = []
        self.finished: list[Run] = []  # in the order in which they finished
        self._by_trial: dict[int, list[Run]] = {}
        self.scores: dict[int, float] = {}
        self.ranks: dict[int, int] = {}
        self._best: int | None = None

    def refresh(self, best: int | None) -> None:
        outcomes = self._ledger.outcomes(len(self.finished))
        self._runs += self._ledger.runs(len(self._runs))
        self._trials += self._ledger.trials(len(self._trials))
        self._keys += map(_key, self._trials[len(self._keys) :])
        for number, outcome in outcomes:
            run = self._runs[number]
            run.outcome = outcome
            self.finished.append(run)
            self._by_trial.setdefault(run.trial, []).append(run)
        if outcomes:
            runs = [run for run in self.finished if run.phase != TEST]
            self.scores = trial_scores(run_scores(self.study, runs), [run.trial for run in runs])
        self._best = best
        order = sorted(
            self.scores, key=lambda trial: (trial != self._best, self.scores[trial], trial)
        )
        self.ranks = {trial: rank for rank, trial in enumerate(order, start=1)}

    def keys(self) -> dict[str, int]:
        """The trials that have a finished run, each under a key that also covers its parameters."""
        return {self._keys[trial]: trial for trial in self._by_trial}

    def run_count(self, trial: int) -> int:
        return len(self._by_trial[trial])

    def label(self, trial: int) -> TrialLabel:
        return self._label(self._trials[trial], trial == self._best)

    def trial_run(self, trial: int) -> TrialRun:
        runs, label = self._by_trial[trial], self.label(trial)
        ends = [run.outcome for run in runs if run.outcome]
        failures = [end for end in ends if end.failure]
        metrics = {"runs": float(len(ends)), "failures": float(len(failures))}
        capped = sum(end.capped is not None for end in ends)
        metrics |= {"capped": float(capped)} if self.study.capping else {}
        metrics = _means([run for run in runs if run.phase != TEST], "") | metrics
        metrics |= _means([run for run in runs if run.phase == TEST], "test_")
        if trial in self.scores:
            metrics |= {"score": self.scores[trial], "rank": self.ranks[trial]}
        instances = dict.fromkeys(self.study.instances[run.instance].name for run in runs)
        failed = len(failures) == len(ends)
        state = (
            "failed" if failed else "capped" if capped + len(failures) == len(ends) else "complete"
        )
        tags = {"tuner.state": state, "tuner.role": label.role}
        tags["tuner.instances"] = ", ".join(instances)[:1000]
        if failures:
            tags["tuner.error"] = f"{failures[0].failure}: {failures[0].error}"[:1000]
        return TrialRun(
            name=label.name,
            params=self._params(self._trials[trial]),
            metrics=metrics,
            tags=tags,
            failed=failed,
            start=min(end.started for end in ends),
            end=max(end.started + end.wall for end in ends),
        )

    def _params(self, trial: Trial) -> dict[str, Any]:
        """As they were spelled. A permutation or shares is there whole, and item by item."""
        return trial.params | self.study.entries[trial.entry].space.shown(trial.params)

    def curve(self) -> list[tuple[int, float]]:
        return best_so_far(self.study, self._runs)


def _key(trial: Trial) -> str:
    digest = hashlib.sha256(json.dumps([trial.entry, trial.params]).encode()).hexdigest()
    return f"{trial.id}-{digest[:8]}"


def _means(runs: list[Run], prefix: str) -> dict[str, float]:
    values: dict[str, list[float]] = {}
    for end in (run.outcome for run in runs if run.outcome and not run.outcome.failure):
        if end.capped is not None:  # its figures are of a part of a run
            continue
        usual = {name: end.metric(name) for name in ("cost", *TIMES)}
        for name, value in (end.metrics | usual).items():
            if value is not None:
                values.setdefault(prefix + name, []).append(value)
    return {name: statistics.fmean(each) for name, each in values.items()}
