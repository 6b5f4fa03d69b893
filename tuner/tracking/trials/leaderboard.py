"""Ranks one search's trials, and gives each its metrics and labels for MLflow."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from tuner.report.conclusions import Conclusions
from tuner.report.wording import amount, count
from tuner.runs.records import Run, Trial
from tuner.statistics.scores import trial_scores
from tuner.tracking.labels import Labeller
from tuner.tracking.trials.means import MetricMeans
from tuner.tracking.trials.readable import (
    ESTIMATED,
    MEAN,
    TESTED,
    gain_name,
    gain_value,
    mean_value,
)
from tuner.tracking.trials.unreliable import unreliable_trials

GAINS = ("gain", "gain_low", "gain_high")
# The metrics that can drift, which means that they change when other trials' runs finish.
DRIFTING = (*GAINS, "score", "rank", "test_gain")
ROW = "tuner.row"  # the metric that the table is sorted by
ORDER_TAG = "tuner.order"  # the tag that the view with the charts is sorted by
LABELS = ("mlflow.runName", "tuner.role", "tuner.note", ORDER_TAG)  # the tags that can drift
# A solver's own metric with one of these names gets the prefix `metric.`.
RESERVED_METRICS = (*DRIFTING, "runs", "failures", "capped")


@dataclass(frozen=True)
class TrialRun:
    """A trial as an MLflow run, with Unix times. It has failed if most of its runs have."""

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
        unreliable: Why a trial cannot be relied on, by its id. Such trials rank last.
        gains: Each trial's estimated gain over the defaults, if it has one. An unreliable trial has
            none, since a table that is sorted by gain could show it first.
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
        self.unreliable = unreliable_trials(conclusions)
        order = sorted(
            self._scores, key=lambda t: (t != self.chosen, t in self.unreliable, self._scores[t], t)
        )
        self._ranks = {trial: rank for rank, trial in enumerate(order, start=1)}
        gains = conclusions.trial_gains.by_trial
        self.gains = {trial: gain for trial, gain in gains.items() if trial not in self.unreliable}
        self.by_gain = sorted(self.gains, key=lambda trial: -self.gains[trial].mean)
        self._places: dict[int | None, int] = {
            trial: place for place, trial in enumerate(self.by_gain, start=1)
        }
        self._marks = conclusions.marks
        lead = [self.chosen, *self._marks, *self.by_gain, *order]
        shown = dict.fromkeys(trial for trial in lead if trial in self._by_trial)
        self._rows = {trial: row for row, trial in enumerate(shown, start=1)}
        alike: dict[str, list[Run]] = {}
        for run in conclusions.finished:
            alike.setdefault(self._prefix(run), []).append(run)
        self._means = {prefix: MetricMeans(self.study, runs) for prefix, runs in alike.items()}

    def _prefix(self, run: Run) -> str:
        """Returns what goes before the names of the means that this run is part of."""
        if run.is_specialised:
            return "specialised_"
        if not run.is_cheap:
            return "" if run.phase.steers else "test_"
        if run.instance in self.study.small_ids:
            return "small_"
        return f"short_{run.limits.seconds or run.limits.evaluations}_"

    def place(self, trial: int) -> float:
        """Returns the better of the trial's places in the table and by rank, where 1 is the top."""
        return min(self._ranks.get(trial, np.inf), self._rows.get(trial, np.inf))

    def run_count(self, trial: int) -> int:
        return len(self._by_trial[trial])

    def has_failures(self, trial: int) -> bool:
        return any(run.outcome and run.outcome.failure for run in self._by_trial[trial])

    def means(self, trial: int) -> dict[str, float]:
        """Returns the means of the trial's metrics. Those of cheap or test runs have a prefix."""
        found = {
            prefix + name: mean
            for prefix, means in self._means.items()
            for name, mean in means.of(trial).items()
        }
        found |= {MEAN + n: mean_value(found[n]) for n in self.study.objectives if n in found}
        return {f"metric.{n}" if n in RESERVED_METRICS else n: mean for n, mean in found.items()}

    def labels(self, trial: int) -> dict[str, str]:
        """Returns the trial's values for the tags in LABELS."""
        label = self._label(self.conclusions.trials[trial], trial == self.chosen)
        # The summary run has the order "0". Trials with a role come next, and then the rest in an
        # order that is random but always the same.
        mark = self._marks.get(trial, "")
        role = label.role or mark
        order = "1" if role else "2" + hashlib.sha256(b"%d" % trial).hexdigest()[:6]
        name = f"{label.name}, {mark}" if mark else label.name
        return dict(zip(LABELS, (name, role, self.note(trial), order), strict=True))

    def standing(self, trial: int) -> dict[str, float]:
        """Returns the trial's metrics that can drift.

        They are those in DRIFTING with their rounded forms, its row, and its means if a failed run
        counts as the worst of the others.
        """
        found = self.means(trial)
        if not self.has_failures(trial):
            found = {name: mean for name, mean in found.items() if name.startswith(MEAN)}
        if trial in self._scores:
            found |= {"score": self._scores[trial], "rank": self._ranks[trial]}
        if trial in self._rows:
            found[ROW] = self._rows[trial]
        gains, objectives = self.conclusions.trial_gains, self.study.objectives
        if gain := self.gains.get(trial):
            figures = (gain.mean, gain.low, gain.high) if gains.has_intervals else (gain.mean,)
            found |= zip(GAINS, figures, strict=False)
            found[gain_name(ESTIMATED, objectives, gains.unit)] = gain_value(gain.mean, gains.unit)
        test, tested = self.conclusions.gain, self.conclusions.rejected or self.conclusions.best
        if test and test.mean is not None and tested and tested.trial == trial:
            found["test_gain"] = test.mean
            found[gain_name(TESTED, objectives, test.unit)] = gain_value(test.mean, test.unit)
        for member in (each for each in self.conclusions.tested if each.trial == trial):
            found |= {TESTED + name: mean_value(mean) for name, mean in member.means.items()}
        return found

    def note(self, trial: int) -> str:
        """Returns a note that explains why a trial has no gain, or the chosen one not the highest.

        Only an unreliable trial, the chosen one, the one with the highest gain, and a winner that
        the final test rejected can have a note. If there is nothing to explain, it is empty.
        """
        rejected, above = self.conclusions.rejected, self._places.get(self.chosen, 1) - 1
        if rejected and rejected.trial == trial:
            return "It won the race, but not the final test against the defaults."
        if trial in self.unreliable:
            return f"It {self.unreliable[trial]}, so it ranks behind the others and has no gain."
        if len(self.study.objectives) > 1:
            return ""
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
        metrics |= self.means(trial)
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
        if self.study.shortest_run:
            tags["tuner.lengths"] = ", ".join(dict.fromkeys(run.limits.length for run in runs))
        if failures:
            tags["tuner.error"] = f"{failures[0].failure}: {failures[0].error}"[:1000]
        return TrialRun(
            params=self._params(self.conclusions.trials[trial]),
            metrics=metrics | self.standing(trial),
            tags=tags,
            failed=2 * len(failures) > len(outcomes),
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
