"""Estimates every trial's mean cost from few runs each, on instances of any size.

A surrogate predicts each trial's score without seeing its runs, and a rising curve turns that into
a cost. The trial's own runs then correct it as far as their noise allows (Fay and Herriot 1979).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from tuner.statistics.differences import MOST_ZEROS, solved_instances

TRIALS_IN_A_BIN, MOST_BINS = 15, 30
LEAST_OWN = 0.1  # of a bin's variance: the least that is taken for real differences between trials
PRIOR_RUNS = 4  # that the usual noise counts for, beside a trial's own runs
ROUNDS = 8
Z = 1.96


@dataclass(frozen=True)
class Estimate:
    """A gain over the defaults with its 95 % interval: positive is better."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class TrialValues:
    """Values to minimise: losses over their instance's level, or without a ratio, less that."""

    means: dict[int, float]
    errors: dict[int, float]
    observed: dict[int, float]  # from its own runs alone
    has_ratio: bool

    def gain_over(self, base: float, values: np.ndarray) -> np.ndarray:
        return 100 * (base - values) / abs(base) if self.has_ratio else base - values

    def gains(self, base: float, base_error: float) -> dict[int, Estimate]:
        means, errors = (np.array(list(each.values())) for each in (self.means, self.errors))
        if self.has_ratio:  # on a log scale, so that no gain in a cost passes 100 %
            margins = Z * np.hypot(errors / np.maximum(np.abs(means), 1e-300), base_error / base)
            ends = [means * np.exp(side * np.minimum(margins, 20)) for side in (-1, 1)]
        else:
            ends = [means + side * Z * np.hypot(errors, base_error) for side in (-1, 1)]
        low, high = np.sort([self.gain_over(base, end) for end in ends], axis=0).tolist()
        rows = zip(self.means, self.gain_over(base, means).tolist(), low, high, strict=True)
        return {trial: Estimate(*row) for trial, *row in rows}


def trial_values(
    aim: str,
    trials: np.ndarray,
    instances: np.ndarray,
    blocks: np.ndarray,
    losses: np.ndarray,
    predicted: dict[int, float],
    has_ratio: bool | None = None,
) -> TrialValues:
    """From successful runs. A block is an instance, or one of its seeds if those are common."""
    if has_ratio is None:
        has_ratio = not losses.min() < 0 < losses.max() and bool(np.mean(losses == 0) < MOST_ZEROS)
    sizes = _group_means(_numbered(instances), np.abs(losses))[_numbered(instances)]
    kept = np.ones(len(losses), bool)
    if has_ratio:
        usual = _group_means(_numbered(blocks), np.abs(losses))[_numbered(blocks)]
        kept = (usual > 0) & ~solved_instances(sizes)
    ids, trial = np.unique(trials[kept], return_inverse=True)
    if not len(ids):
        return TrialValues({}, {}, {}, has_ratio)
    block, losses = _numbered(blocks[kept]), losses[kept]
    weights = sizes[kept] if aim == "total" and has_ratio else np.ones(len(losses))
    scores = np.array([predicted.get(each, np.nan) for each in ids.tolist()])

    fit = _Fit(trial, weights, scores, has_ratio)
    expected, trust = np.full(len(losses), np.sign(losses.sum()) or 1.0), np.ones(len(losses))
    for _ in range(ROUNDS):  # instances meet different trials, so their levels depend on those
        if has_ratio:
            levels = _group_means(block, losses, trust) / _group_means(block, expected, trust)
            values = losses / np.where(levels > 0, levels, 1)[block]
        else:
            values = losses - _group_means(block, losses - expected, trust)[block]
        fit.update(values, free=1 - trust / np.bincount(block, trust)[block])
        expected, trust = (
            fit.expected[trial],
            1 / np.maximum(fit.spread[trial], 1e-12 * fit.spread.max() + 1e-200),
        )
    columns = fit.means, fit.errors, fit.own
    means, errors, own = (dict(zip(ids.tolist(), a.tolist(), strict=True)) for a in columns)
    return TrialValues(means, errors, own, has_ratio)


class _Fit:
    """Arrays by trial. A trial without a predicted score has only its own runs to go by."""

    def __init__(
        self, trial: np.ndarray, weights: np.ndarray, scores: np.ndarray, has_ratio: bool
    ) -> None:
        self._trial, self._weights, self._scores = trial, weights, scores
        self._has_ratio, self._counts = has_ratio, np.bincount(trial)
        self._worth = np.bincount(trial, weights) ** 2 / np.bincount(trial, weights**2)  # in runs
        known = np.flatnonzero(~np.isnan(scores))
        self._known = known[np.argsort(scores[known], kind="stable")]

    def update(self, values: np.ndarray, free: np.ndarray) -> None:
        """`free` is the share of each run's noise that its block's level has not taken up."""
        self._free = np.maximum(_group_means(self._trial, free), LEAST_OWN)
        self.own = own = _group_means(self._trial, values, self._weights)
        squares = np.bincount(self._trial, (values - own[self._trial]) ** 2)
        size = np.maximum(own**2, 1e-300) if self._has_ratio else np.ones(len(own))
        freedom = self._counts - 1
        capped = np.minimum(freedom, 2 * PRIOR_RUNS)  # so that no one trial sets the usual noise
        each = squares / size / np.maximum(freedom, 1) / self._free
        usual = capped @ each / capped.sum() if capped.any() else np.var(values) / size.mean()
        prior = PRIOR_RUNS / (1 + (freedom >= 2 * PRIOR_RUNS) * 3)
        noise = (freedom * each + prior * usual) / (freedom + prior)

        self.means, self.expected = own.copy(), own.copy()
        self.spread = noise * size
        self.errors = np.sqrt(self.spread / self._worth / self._free)
        if (bins := min(len(self._known) // TRIALS_IN_A_BIN, MOST_BINS)) >= 2:
            self._use_predictions(own, noise, np.array_split(self._known, bins))

    def _use_predictions(self, own: np.ndarray, noise: np.ndarray, bins: list[np.ndarray]) -> None:
        weights = np.bincount(self._trial, self._weights) / self._counts
        weights *= np.sqrt(np.minimum(self._counts, PRIOR_RUNS))
        centres = np.array([self._scores[rows].mean() for rows in bins])
        heights = np.array([np.average(own[rows], weights=weights[rows]) for rows in bins])
        curve = _rising(centres, heights)
        for rows in bins:
            expected = _along(curve, self._scores[rows])
            size = expected**2 if self._has_ratio else 1
            whole = np.mean((own[rows] - expected) ** 2)
            luck = noise[rows] * size / self._worth[rows] / self._free[rows]
            real = max(whole - luck.mean(), LEAST_OWN * whole, 1e-300)
            share = real / (real + luck)
            self.means[rows] = expected + share * (own[rows] - expected)
            self.errors[rows] = np.sqrt(share * luck + (1 - share) ** 2 * whole / len(rows))
            self.expected[rows], self.spread[rows] = expected, whole


def _rising(centres: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest curve that rises, with a point for each stretch that would be level."""
    fit = isotonic_regression(heights)
    starts = fit.blocks[:-1]
    return np.add.reduceat(centres, starts) / np.diff(fit.blocks), fit.x[starts]


def _along(curve: tuple[np.ndarray, np.ndarray], scores: np.ndarray) -> np.ndarray:
    """Past either end it keeps its slope, for at most the length of its last stretch."""
    at, heights = curve
    if len(at) > 1:
        at = np.r_[2 * at[0] - at[1], at, 2 * at[-1] - at[-2]]
        first = 2 * heights[0] - heights[1]
        first = max(first, heights[0] / 2) if heights[0] > 0 else first
        heights = np.r_[first, heights, 2 * heights[-1] - heights[-2]]
    return np.interp(scores, at, heights)


def _numbered(labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, return_inverse=True)[1]


def _group_means(
    group: np.ndarray, values: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    weights = np.ones(len(values)) if weights is None else weights
    return np.bincount(group, weights * values) / np.bincount(group, weights)
