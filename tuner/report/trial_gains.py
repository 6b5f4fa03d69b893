"""Estimates every trial's gain over the defaults, from the runs before the final test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tuner.runs.objective import loss
from tuner.runs.records import Run
from tuner.statistics.gain import Gain
from tuner.statistics.reliability import Reliability
from tuner.statistics.trial_values import Estimate, TrialValues, trial_values
from tuner.study.study import Study


@dataclass(frozen=True)
class TrialGains:
    """The trials' estimated gains over the defaults.

    Attributes:
        by_trial: Each trial's gain. It lacks the trials whose runs all failed, and is empty if the
            defaults have not been measured.
        values: The trials' estimated values, which the gains come from. None if no run worked.
        base: The defaults' value on that scale, or 0 if it is not known.
    """

    by_trial: dict[int, Estimate] = field(default_factory=dict)
    values: TrialValues | None = None
    base: float = 0.0

    @property
    def has_intervals(self) -> bool:
        """Whether the gains' intervals may be shown."""
        return bool(self.values and self.values.has_intervals)

    @property
    def unit(self) -> str:
        return "percent" if self.values and self.values.has_ratio else "absolute"


def estimate_gains(
    study: Study,
    runs: Sequence[Run],
    block_of: Mapping[int, int],
    predict_scores: Callable[[], dict[int, float]],
    *,
    defaults_trial: int | None,
    tested_trial: int | None,
    test: Gain | None,
) -> TrialGains:
    """Estimates the gain of every trial that has a successful run.

    Its failed runs count as `Reliability.counted` says, so that it gains nothing by them.

    Args:
        runs: The finished runs, without those of the final test.
        block_of: The block that each run is compared in, by the run's id.
        predict_scores: Returns the scores that a model expects of the trials. It may have to fit
            that model, so it is called only if some run worked.
        defaults_trial: The trial of the defaults, if there is one.
        tested_trial: The trial that the final test compared with the defaults, if there was a test.
        test: The gain that the final test measured. The estimates are in its unit where possible.
    """
    losses = np.array([loss(study, run.outcome) for run in runs])
    if not (worked := np.isfinite(losses)).any():
        return TrialGains()
    columns = [(run.trial, run.instance, block_of[run.id], run.was_capped) for run in runs]
    trials, instances, blocks, capped = np.array(columns).T
    censored = (capped > 0) & study.caps_time
    losses[worked] = _with_capped_times_estimated(
        losses[worked], censored[worked], instances[worked]
    )
    losses = Reliability.of(trials, instances, losses).counted(trials, instances, losses)
    counts = np.isfinite(losses) & np.isin(trials, trials[worked])
    trials, instances, blocks, losses = (a[counts] for a in (trials, instances, blocks, losses))
    blocks, kept = _without_lone_runs(trials, instances, blocks)
    has_ratio = test.unit == "percent" if test and test.mean is not None else None
    if losses.min() < 0 < losses.max():
        has_ratio = False
    rows = trials[kept], instances[kept], blocks[kept], losses[kept]
    values = trial_values(study.aim, *rows, predict_scores(), has_ratio)

    if defaults_trial is not None and defaults_trial in values.means:
        base = values.means[defaults_trial]
        if base or not values.has_ratio:  # a gain cannot be given in percent of zero
            gains = values.gains(base, values.errors[defaults_trial])
            return TrialGains(gains | {defaults_trial: Estimate(0.0, 0.0, 0.0)}, values, base)
    return _gains_from_the_final_test(values, tested_trial, test)


def _without_lone_runs(
    trials: np.ndarray, instances: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each run's block, and whether to keep the run.

    Where runs are compared by seed, one that is alone on its seed has nothing to be compared with.
    It is left out if its trial has runs that are not alone. Otherwise it joins a new block, of all
    the lone runs on its instance.
    """
    if (blocks == instances).all():
        return blocks, np.ones(len(blocks), bool)
    has_company = np.bincount(blocks)[blocks] > 1
    kept = has_company | ~np.isin(trials, trials[has_company])
    return np.where(has_company, blocks, -1 - instances), kept


def _gains_from_the_final_test(
    values: TrialValues, tested_trial: int | None, test: Gain | None
) -> TrialGains:
    """Returns the gains, with the defaults' value worked out from the tested trial's gain.

    This is needed where the defaults ran only in the final test, as when they are not one of a
    factorial design's cells.
    """
    value = None if tested_trial is None else values.means.get(tested_trial)
    if not (test and value) or test.mean is None or test.low is None or test.high is None:
        return TrialGains({}, values)
    if values.has_ratio != (test.unit == "percent"):
        return TrialGains({}, values)
    low, base, high = (
        value / (1 - np.sign(value) * gain / 100) if values.has_ratio else value + gain
        for gain in (test.low, test.mean, test.high)
    )
    error = abs(high - low) / 4  # a 95 % interval is about four standard errors wide
    return TrialGains(values.gains(base, error), values, base)


def _with_capped_times_estimated(
    losses: np.ndarray, censored: np.ndarray, instances: np.ndarray
) -> np.ndarray:
    """Replaces each capped time by the mean of the uncapped runs on its instance that took longer.

    A capped time is only a lower bound. It stays as it is if no uncapped run took as long.
    """
    losses = losses.copy()
    for instance in np.unique(instances[censored]):
        whole = np.sort(losses[(instances == instance) & ~censored])
        rows = np.flatnonzero((instances == instance) & censored)
        first = np.searchsorted(whole, losses[rows])
        sums = np.r_[np.cumsum(whole[::-1])[::-1], 0]
        longer = len(whole) - first
        losses[rows] = np.where(longer, sums[first] / np.maximum(longer, 1), losses[rows])
    return losses
