"""Every trial's estimated gain over the defaults, from the runs before the final test."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from tuner.runs.objective import loss
from tuner.statistics.trial_values import Estimate, TrialValues, trial_values

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions


@dataclass(frozen=True)
class TrialGains:
    """It has no trial whose runs all failed, and none at all without a measure of the defaults."""

    by_trial: dict[int, Estimate] = field(default_factory=dict)
    values: TrialValues | None = None
    base: float = 0.0  # the defaults' value

    @property
    def unit(self) -> str:
        return "percent" if self.values and self.values.has_ratio else "absolute"


def trial_gains(conclusions: "Conclusions") -> TrialGains:
    study, test = conclusions.study, conclusions.gain
    runs = [run for run in conclusions.finished if run.phase.steers]
    losses = np.array([loss(study, run.outcome) for run in runs])
    if not (worked := np.isfinite(losses)).any():
        return TrialGains()
    columns = [
        (run.trial, run.instance, conclusions.blocks[run.id], run.was_capped) for run in runs
    ]
    trials, instances, blocks, capped = np.array(columns)[worked].T
    losses = _above_their_caps(losses[worked], (capped > 0) & study.caps_time, instances)
    blocks, kept = _without_lone_runs(trials, instances, blocks)
    has_ratio = test.unit == "percent" if test and test.mean is not None else None
    if losses.min() < 0 < losses.max():
        has_ratio = False
    rows = trials[kept], instances[kept], blocks[kept], losses[kept]
    values = trial_values(study.aim, *rows, conclusions.predicted_scores(), has_ratio)

    defaults = next(
        (t.id for t in conclusions.trials if (t.entry, t.params) == (0, study.defaults)), -1
    )
    if values.means.get(defaults) or (defaults in values.means and not values.has_ratio):
        base = values.means[defaults]
        gains = values.gains(base, values.errors[defaults]) | {defaults: Estimate(0.0, 0.0, 0.0)}
        return TrialGains(gains, values, base)
    return _through_the_final_test(conclusions, values)


def _without_lone_runs(
    trials: np.ndarray, instances: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each run's block, and marks the runs that count.

    Where runs are compared by seed, one that is alone on its seed has nothing to be compared with.
    It is left out if its trial has other runs, and otherwise joins its instance's other lone runs.
    """
    if (blocks == instances).all():
        return blocks, np.ones(len(blocks), bool)
    has_company = np.bincount(blocks)[blocks] > 1
    counts = has_company | ~np.isin(trials, trials[has_company])
    return np.where(has_company, blocks, -1 - instances), counts


def _through_the_final_test(conclusions: "Conclusions", values: TrialValues) -> TrialGains:
    """Defaults that are no cell of a design have run only there."""
    test, tested = conclusions.gain, conclusions.rejected or conclusions.best
    value = values.means.get(tested.trial) if tested and tested.trial is not None else None
    if not (test and value) or test.mean is None or test.low is None or test.high is None:
        return TrialGains({}, values)
    if values.has_ratio != (test.unit == "percent"):
        return TrialGains({}, values)
    low, base, high = (
        value / (1 - np.sign(value) * gain / 100) if values.has_ratio else value + gain
        for gain in (test.low, test.mean, test.high)
    )
    return TrialGains(values.gains(base, abs(high - low) / 4), values, base)


def _above_their_caps(
    losses: np.ndarray, censored: np.ndarray, instances: np.ndarray
) -> np.ndarray:
    """A capped time counts as the mean of the whole runs on its instance that took longer."""
    losses = losses.copy()
    for instance in np.unique(instances[censored]):
        whole = np.sort(losses[(instances == instance) & ~censored])
        rows = np.flatnonzero((instances == instance) & censored)
        first = np.searchsorted(whole, losses[rows])
        sums = np.r_[np.cumsum(whole[::-1])[::-1], 0]
        longer = len(whole) - first
        losses[rows] = np.where(longer, sums[first] / np.maximum(longer, 1), losses[rows])
    return losses
