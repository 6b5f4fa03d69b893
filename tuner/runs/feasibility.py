"""The one rule for whether runs keep a study's constraints.

A run that failed, or that we capped or stopped, says nothing about them. The exception is a
timeout, which breaks any limit on `seconds` that it has already passed.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tuner.base.units import SET_CONSTRAINT
from tuner.runs.records import Outcome, Run
from tuner.study.constraints import Constraint, constraint_from, set_by_objective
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


def constraints_of(study: Study, outcomes: Iterable[Outcome | None]) -> list[Constraint]:
    """Returns the study's constraints, and those that an Optuna objective set in these runs."""
    is_function = any(entry.target.kind == "python" for entry in study.entries)
    ended = filter(None, outcomes if is_function else ())
    names = {name for end in ended for name in end.metrics if name.startswith(SET_CONSTRAINT)}
    return [*map(constraint_from, study.constraints), *map(set_by_objective, sorted(names))]


def excess_of(study: Study, constraint: Constraint, outcome: Outcome | None) -> float:
    """Returns `Constraint.excess` for a run, or NaN if the run says nothing about it."""
    if outcome is None or outcome.capped is not None:
        return math.nan
    if outcome.failure:
        excess = constraint.excess({"seconds": outcome.seconds})
        return excess if outcome.failure == "timeout" and excess and excess > 0 else math.nan
    excess = constraint.excess({name: outcome.metric(name) for name in constraint.condition.names})
    if excess is not None:
        return excess
    # As in Optuna, a constraint that a run did not set is kept. Earlier releases stored none.
    return -math.inf if study.entries[0].target.by_name else math.nan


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
