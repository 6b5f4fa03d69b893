"""Computes what MLflow should show for each trial, given the ledger at one moment."""

import hashlib
import json
import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np

from tuner.base.units import TIMES
from tuner.report.conclusions import Conclusions
from tuner.report.wording import amount, count
from tuner.runs.records import Run, Trial
from tuner.statistics.scores import trial_scores
from tuner.tracking.labels import Labeller

GAINS = ("gain", "gain_low", "gain_high")
# The metrics that can drift, which means that they change when other trials' runs finish.
DRIFTING = (*GAINS, "score", "rank", "test_gain")
ORDER_TAG = "tuner.order"  # the tag that the view with the charts is sorted by
LABELS = ("mlflow.runName", "tuner.role", "tuner.note", ORDER_TAG)  # the tags that can drift
# A solver's own metric with one of these names gets the prefix `metric.`.
RESERVED_METRICS = (*DRIFTING, "runs", "failures", "capped")


@dataclass(frozen=True)
class TrialRun:
    """A trial as an MLflow run, with Unix times. It has failed only if all its runs have."""

    params: dict[str, Any]
    metrics: dict[str, float]
    tags: dict[str, str]
    failed: bool
    start: float
    end: float


class Leaderboard:
    """The trials that have a finished run, with their ranks, gains and labels.

    Attributes:
        keys: Each trial's id, by the key that identifies its MLflow run.
        chosen: The id of the chosen trial, or None until the study has finished.
        gains: Each trial's estimated gain over the defaults, if it has one.
        by_gain: The ids of the trials that have a gain, the highest gain first.
    """

    def __init__(self, conclusions: Conclusions, label: Labeller) -> None:
        self.conclusions, self._label, self.study = conclusions, label, conclusions.study
        self._by_trial: dict[int, list[Run]] = {}
        for run in conclusions.finished:
            self._by_trial.setdefault(run.trial, []).append(run)
        self.keys = {_key(conclusions.trials[trial]): trial for trial in self._by_trial}
        best = conclusions.best if conclusions.status == "finished" else None
        self.chosen = best.trial if best else None

        scored = [conclusions.runs[run].trial for run in conclusions.scores]
        self._scores = trial_scores(np.array(list(conclusions.scores.values())), scored)
        order = sorted(self._scores, key=lambda t: (t != self.chosen, self._scores[t], t))
        self._ranks = {trial: rank for rank, trial in enumerate(order, start=1)}
        self.gains = conclusions.trial_gains.by_trial
        self.by_gain = sorted(self.gains, key=lambda trial: -self.gains[trial].mean)
        self._places: dict[int | None, int] = {
            trial: place for place, trial in enumerate(self.by_gain, start=1)
        }

    def place(self, trial: int) -> float:
        """Returns the better of the trial's places by gain and by rank, where 1 is the top."""
        return min(self._ranks.get(trial, np.inf), self._places.get(trial, np.inf))

    def run_count(self, trial: int) -> int:
        return len(self._by_trial[trial])

    def labels(self, trial: int) -> dict[str, str]:
        """Returns the trial's values for the tags in LABELS."""
        label = self._label(self.conclusions.trials[trial], trial == self.chosen)
        # The summary run has the order "0". Trials with a role come next, and then the rest in an
        # order that is random but always the same.
        order = "1" if label.role else "2" + hashlib.sha256(b"%d" % trial).hexdigest()[:6]
        is_ahead = self.chosen not in (None, trial) and self.by_gain[:1] == [trial]
        name = f"{label.name} ({self.chosen} was chosen)" if is_ahead else label.name
        return dict(zip(LABELS, (name, label.role, self.note(trial), order), strict=True))

    def standing(self, trial: int) -> dict[str, float]:
        """Returns the values of the DRIFTING metrics that the trial has."""
        found: dict[str, float] = {}
        if trial in self._scores:
            found |= {"score": self._scores[trial], "rank": self._ranks[trial]}
        if gain := self.gains.get(trial):
            found |= zip(GAINS, (gain.mean, gain.low, gain.high), strict=True)
        test, tested = self.conclusions.gain, self.conclusions.rejected or self.conclusions.best
        if test and test.mean is not None and tested and tested.trial == trial:
            found["test_gain"] = test.mean
        return found

    def note(self, trial: int) -> str:
        """Returns a note that explains why the chosen trial does not have the highest gain.

        Only the chosen trial, the one with the highest gain, and a winner that the final test
        rejected can have a note. For other trials, and if there is nothing to explain, it is empty.
        """
        rejected, above = self.conclusions.rejected, self._places.get(self.chosen, 1) - 1
        if rejected and rejected.trial == trial:
            return "It won the race, but not the final test against the defaults."
        if self.chosen is None or not above or trial not in (self.chosen, self.by_gain[0]):
            return ""
        if rejected:
            return f"The final test did not confirm trial {rejected.trial}, so the defaults stay."
        first, unit = self.by_gain[0], self.conclusions.trial_gains.unit
        lead = amount(self.gains[first].mean - self.gains[self.chosen].mean, unit)
        why = f"on {count(self.run_count(first), 'run')}, but the top estimate is partly luck"
        if not self.study.space.contains(self.conclusions.trials[first].params):
            why = "but the study no longer allows it"
        runs = count(self.run_count(self.chosen), "run")
        return f"Trial {self.chosen} was chosen, on {runs}. Trial {first} is {lead} ahead, {why}."

    def trial_run(self, trial: int) -> TrialRun:
        """Returns the trial's parameters, metrics and tags, except for the tags from `labels`."""
        runs = self._by_trial[trial]
        outcomes = [run.outcome for run in runs if run.outcome]
        failures = [outcome for outcome in outcomes if outcome.failure]
        metrics = {"runs": float(len(outcomes)), "failures": float(len(failures))}
        capped = sum(outcome.capped is not None for outcome in outcomes)
        metrics |= {"capped": float(capped)} if self.study.capping else {}
        metrics |= _means([run for run in runs if run.phase.steers], "")
        metrics |= _means([run for run in runs if not run.phase.steers], "test_")
        instances = dict.fromkeys(self.study.instances[run.instance].name for run in runs)
        failed = len(failures) == len(outcomes)
        state = (
            "failed"
            if failed
            else "capped"
            if capped + len(failures) == len(outcomes)
            else "complete"
        )
        tags = {"tuner.state": state}
        tags["tuner.instances"] = ", ".join(instances)[:1000]
        if failures:
            tags["tuner.error"] = f"{failures[0].failure}: {failures[0].error}"[:1000]
        return TrialRun(
            params=self._params(self.conclusions.trials[trial]),
            metrics=metrics | self.standing(trial),
            tags=tags,
            failed=failed,
            start=min(outcome.started for outcome in outcomes),
            end=max(outcome.started + outcome.wall for outcome in outcomes),
        )

    def _params(self, trial: Trial) -> dict[str, Any]:
        """Returns the trial's parameters, with their values spelled as in the study.

        A permutation or a set of shares appears both as a whole and item by item.
        """
        return trial.params | self.study.entries[trial.entry].space.shown(trial.params)


def _key(trial: Trial) -> str:
    """Returns the key of a trial's MLflow run: its id, and a digest of its entry and parameters.

    The digest is needed because a study that starts over uses the same ids for other trials.
    """
    digest = hashlib.sha256(json.dumps([trial.entry, trial.params]).encode()).hexdigest()
    return f"{trial.id}-{digest[:8]}"


def _means(runs: list[Run], prefix: str) -> dict[str, float]:
    """Returns the mean of each metric over the successful runs, with `prefix` before its name."""
    values: dict[str, list[float]] = {}
    for outcome in (run.outcome for run in runs if run.outcome and not run.outcome.failure):
        if outcome.capped is not None:  # a capped run's metrics cover only part of a run
            continue
        usual = {name: outcome.metric(name) for name in ("cost", *TIMES)}
        for name, value in (outcome.metrics | usual).items():
            if value is not None:
                key = prefix + name
                values.setdefault(f"metric.{key}" if key in RESERVED_METRICS else key, []).append(
                    value
                )
    return {name: statistics.fmean(each) for name, each in values.items()}
