"""A penalty on the surrogate's score for the risk of a very bad run.

A run that costs twenty times the usual can decide a mean, but its rank is only a little worse than
a mildly bad run's. So such runs are modelled apart. A run is very bad if it lies far above the runs
that the surrogate thinks equally good. The chance of one is a Bayesian average over steps and ramps
along each parameter, so a parameter counts only as far as the runs show that it matters.
"""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import special, stats

from tuner.tuning.settings import RiskSettings

DEVIATIONS_PER_MAD = 1.4826  # a normal distribution's standard deviation, over its median deviation


@functools.cache
def _profiles(settings: RiskSettings, options: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the ways in which the chance may vary along a parameter, and the prior of each.

    The first is indexed [profile, bin]. The last bin stands for the parameter being inactive, which
    is never the risky side. `options` is 0 for an ordered parameter.
    """
    levels, odds, bins = np.array(settings.chances), np.array(settings.prior), settings.bins
    if options:
        shapes = np.vstack([np.eye(options), 1 - np.eye(options)])
    else:
        middles, starts = (np.arange(bins) + 0.5) / bins, np.linspace(0, 0.9, 10)[:, None]
        rising = np.vstack([middles > starts[1:], np.maximum(middles - starts, 0) / (1 - starts)])
        shapes = np.vstack([rising, rising[:, ::-1]])
    shapes = np.pad(shapes, [(0, 0), (0, 1)])
    low, high = np.triu_indices(len(levels), 1)
    chances = levels[low, None, None] + (levels[high] - levels[low])[:, None, None] * shapes
    prior = np.repeat(odds[low] * odds[high], len(shapes))
    return chances.reshape(len(prior), -1), prior / prior.sum()


class Risk:
    """A function that gives the penalty at any points: the chance of a very bad run, times `price`.

    `bad` marks which of the runs at `points` were very bad. `price` is the score that a
    configuration would lose if all its runs were.
    """

    def __init__(
        self,
        settings: RiskSettings,
        choices: Sequence[int],
        points: np.ndarray,
        bad: np.ndarray,
        price: float,
    ) -> None:
        self._settings, self._price = settings, price
        self._choices = [min(options, settings.most_options) for options in choices]
        # For each cause: the chance that each axis' bins add, the cause's axis, and its safe bins.
        self._causes: list[tuple[np.ndarray, int, np.ndarray]] = []
        bins = self._bins(points)
        for _ in range(settings.most_causes):
            added, weights = self._weigh(bins, bad)
            cause = int(weights.argmax())
            own = added[cause, : (self._choices[cause] or settings.bins) + 1]
            clear = added[cause] < own.min() + np.ptp(own) / 10
            self._causes.append((added, cause, clear))
            # Once a cause is known, the runs that are clear of it may show another.
            rows = clear[bins[:, cause]]
            bins, bad = bins[rows], bad[rows]
            if weights[cause] < settings.sure_cause or bad.sum() < settings.fewest_bad_runs:
                break

    def _bins(self, points: np.ndarray) -> np.ndarray:
        counts = np.array([options or self._settings.bins for options in self._choices])
        return np.where(np.isnan(points), counts, np.minimum(points * counts, counts - 1)).astype(
            int
        )

    def _weigh(self, bins: np.ndarray, bad: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the chance that each [axis, bin] adds, and how likely each axis is the cause."""
        settings, axes = self._settings, len(self._choices)
        levels = np.array(settings.chances)
        means, evidence = np.zeros((axes, max(*self._choices, settings.bins) + 1)), np.zeros(axes)
        for axis, options in enumerate(self._choices):
            chances, prior = _profiles(settings, options)
            hits, misses = (
                np.bincount(bins[:, axis], each, chances.shape[1]) for each in (bad, 1 - bad)
            )
            logs = np.log(prior) + np.log(chances) @ hits + np.log1p(-chances) @ misses
            means[axis, : len(hits)] = special.softmax(logs) @ chances
            evidence[axis] = np.logaddexp.reduce(logs) - np.log(axes)
        # Half the prior is on no parameter mattering, and the parameters share the rest.
        flat = (
            np.log(settings.prior)
            + np.log(levels) * bad.sum()
            + np.log1p(-levels) * (1 - bad).sum()
        )
        weights = special.softmax(np.r_[evidence, np.logaddexp.reduce(flat)])
        anywhere = weights[-1] * special.softmax(flat) @ levels
        return weights[:-1, None] * means + anywhere / axes, weights[:-1]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        bins, chance = self._bins(points), np.zeros(len(points))
        rows = np.ones(len(points), bool)
        for added, cause, clear in self._causes:
            chance[rows] = added[np.arange(len(added)), bins[rows]].sum(axis=1)
            rows &= clear[bins[:, cause]]
        return self._price * chance


def fit_risk(
    settings: RiskSettings,
    choices: Sequence[int],
    points: np.ndarray,
    scores: np.ndarray,
    expected: np.ndarray,
    logs: np.ndarray,
    weights: np.ndarray,
) -> Risk | None:
    """Returns the risk, or None unless very bad runs move the mean of the better configurations.

    Each array has a row for each run. `expected` is the surrogate's score at its point. `logs` is
    the logarithm of its loss over its block's level, or NaN. `weights` is its weight in the aim.
    """
    window, fence = settings.window, settings.fence
    # Runs of one configuration tie, and a processor's rounding errors must not decide their order.
    order = np.argsort(expected.round(9), kind="stable")
    order = order[~np.isnan(logs[order])]
    if len(order) < window:
        return None
    above, bad = np.zeros(len(order)), np.zeros(len(order), bool)
    for part in np.array_split(np.arange(len(order)), len(order) // window):
        above[part] = logs[order[part]] - np.median(logs[order[part]])
        bad[part] = above[part] > fence * DEVIATIONS_PER_MAD * np.median(np.abs(above[part])) + 1e-9

    # The ratio of these spreads turns costs into scores, as among the better half's ordinary runs.
    better = np.arange(len(order)) < max(len(order) // 2, window // 2)
    spreads = [
        np.ptp(np.quantile(each[order[better & ~bad]], [0.2, 0.8])) for each in (logs, scores)
    ]
    # Worse configurations vary more, so their runs count only if far above even the poorest ones.
    poorest = logs[order[-window:]]
    unexplained = logs[order] > np.quantile(poorest, 0.75) + fence * stats.iqr(poorest)
    counted = bad & (better | unexplained)
    if counted.sum() < settings.fewest_bad_runs:
        return None
    excess = np.minimum(np.expm1(np.minimum(above, 10)), settings.most_excess) * weights[order]
    price = excess[counted].mean() * max(spreads[1], 0.5) / max(spreads[0], 1e-4)
    if price * counted.sum() / better.sum() < settings.negligible:
        return None
    # A poor configuration's usual runs may be as bad. Unless they count too, it looks the safe one.
    bad |= logs[order] >= np.median(logs[order[counted]])
    return Risk(settings, choices, points[order], bad.astype(float), price)
