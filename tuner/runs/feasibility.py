"""The one rule for whether a configuration's runs keep a study's constraints."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tuner.runs.excess import constraints_of, excess_of
from tuner.runs.records import Run
from tuner.study.constraints import Constraint
from tuner.study.study import Study

TAIL = 0.025  # the probability beyond each end of an interval


@dataclass(frozen=True)
class Holding:
    """How well one configuration's runs keep one constraint.

    Attributes:
        constraint: Its text.
        runs: How many runs say something about it.
        held: In how many of them it held. None for a constraint on a mean.
        value: That share of the runs, or else the mean.
        low: The lower end of the 95 % interval of `value`, or None if the runs give none.
        high: Its upper end.
        limit: The least share that keeps the constraint, or the bound on the mean.
        keeps: Whether `value` is within the limit.
        excess: How far the runs lie outside the constraint, on average, in its own unit.
    """

    constraint: str
    runs: int
    held: int | None
    value: float
    low: float | None
    high: float | None
    limit: float
    keeps: bool
    excess: float

    @property
    def is_clear(self) -> bool:
        """Whether the whole interval lies on one side of the limit."""
        if self.low is None or self.high is None:
            return False
        return self.low == self.high or not self.low <= self.limit <= self.high


def holdings(study: Study, runs: Sequence[Run], among: Iterable[Run] = ()) -> list[Holding]:
    """Returns how one configuration's runs keep each constraint that they say something about.

    `among` are further runs, in which an objective may have set constraints that these lack.
    """
    found = []
    for constraint in constraints_of(study, (run.outcome for run in [*runs, *among])):
        excesses = np.array([excess_of(study, constraint, run.outcome) for run in runs])
        if len(known := excesses[~np.isnan(excesses)]):
            found.append((_of_mean if constraint.is_on_mean else _of_share)(constraint, known))
    return found


def broken(found: Iterable[Holding]) -> list[Holding]:
    return [each for each in found if not each.keeps]


def breaches_by_trial(study: Study, runs: Sequence[Run]) -> dict[int, list[Holding]]:
    """Returns the constraints that each trial's runs break, for the trials that break any."""
    by_trial: dict[int, list[Run]] = {}
    if constraints_of(study, (run.outcome for run in runs)):
        for run in runs:
            by_trial.setdefault(run.trial, []).append(run)
    found = {trial: broken(holdings(study, own)) for trial, own in by_trial.items()}
    return {trial: own for trial, own in found.items() if own}


def remoteness(found: Iterable[Holding]) -> tuple[int, float, float]:
    """Returns a key that sorts configurations by how far they are from keeping the constraints."""
    breaches = broken(found)
    shares = sum(each.limit - each.value for each in breaches if each.held is not None)
    return len(breaches), shares, sum(each.excess for each in breaches)


def _of_share(constraint: Constraint, excesses: np.ndarray) -> Holding:
    """The interval is that of Clopper and Pearson (1934)."""
    runs, held = len(excesses), int(np.sum(excesses <= 0))
    low = float(special.betaincinv(held, runs - held + 1, TAIL)) if held else 0.0
    high = float(special.betaincinv(held + 1, runs - held, 1 - TAIL)) if held < runs else 1.0
    excess = float(np.maximum(np.nan_to_num(excesses, posinf=1), 0).mean())
    share, limit = held / runs, constraint.limit
    return Holding(constraint.text, runs, held, share, low, high, limit, share >= limit, excess)


def _of_mean(constraint: Constraint, excesses: np.ndarray) -> Holding:
    """The interval is Student's, with its long side stretched for skew as by Johnson (1978).

    A sample's skew is mostly too small, so each end also allows for one more run like the furthest.
    """
    excesses = np.clip(excesses, -1e100, 1e100)
    runs, excess, limit = len(excesses), float(excesses.mean()), constraint.limit
    values, low, high = limit + constraint.side * excesses, None, None
    mean = float(values.mean())
    if runs > 1:
        quantile, deviation = special.stdtrit(runs - 1, 1 - TAIL), values.std(ddof=1)
        skew = np.mean(((values - mean) / (deviation or 1)) ** 3)
        stretch = skew * (2 * quantile**2 + 1) / (6 * math.sqrt(runs))
        error = deviation / math.sqrt(runs)
        low = float(mean - error * (quantile + max(-stretch, 0)) + (values.min() - mean) / runs)
        high = float(mean + error * (quantile + max(stretch, 0)) + (values.max() - mean) / runs)
    return Holding(constraint.text, runs, None, mean, low, high, limit, excess <= 0, max(excess, 0))
