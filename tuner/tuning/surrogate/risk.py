"""The risk of a very bad run, which ranks all but hide, as a penalty on the surrogate's score.

A run is very bad if it is far above those that the surrogate thinks equally good. Its chance is an
average over steps and ramps along each parameter, weighted by their evidence, so a parameter counts
as far as it is shown to matter.
"""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import special, stats

FENCE = 4.0  # robust standard deviations, of the logarithm
WINDOW = 40  # runs of like expected score, which say what is usual
FEWEST_BAD_RUNS = 3
MOST_EXCESS = 25.0  # times the usual cost
NEGLIGIBLE = 0.3  # of score
BINS = 20  # of a number's range
MOST_OPTIONS = 64  # of a choice; more share bins
MOST_CAUSES = 3
# The chances that are weighed, and their prior: very bad runs are rare, and often absent.
CHANCES = np.array([0.001, 0.005, 0.015, 0.04, 0.08, 0.15, 0.3, 0.6])
PRIOR = np.array([0.4, 0.15, 0.12, 0.11, 0.08, 0.07, 0.05, 0.02])


@functools.cache
def _profiles(options: int) -> tuple[np.ndarray, np.ndarray]:
    """[profile, bin]: the ways in which the chance may vary along a parameter, and their priors.

    The last bin is for the parameter being inactive, which is never the risky side.
    """
    if options:
        shapes = np.vstack([np.eye(options), 1 - np.eye(options)])
    else:
        middles, starts = (np.arange(BINS) + 0.5) / BINS, np.linspace(0, 0.9, 10)[:, None]
        rising = np.vstack([middles > starts[1:], np.maximum(middles - starts, 0) / (1 - starts)])
        shapes = np.vstack([rising, rising[:, ::-1]])
    shapes = np.pad(shapes, [(0, 0), (0, 1)])
    low, high = np.triu_indices(len(CHANCES), 1)
    chances = CHANCES[low, None, None] + (CHANCES[high] - CHANCES[low])[:, None, None] * shapes
    prior = np.repeat(PRIOR[low] * PRIOR[high], len(shapes))
    return chances.reshape(len(prior), -1), prior / prior.sum()


class Risk:
    """`price` is the score that a configuration would lose if all its runs were very bad."""

    def __init__(
        self, choices: Sequence[int], points: np.ndarray, bad: np.ndarray, price: float
    ) -> None:
        self._choices, self._price = [min(options, MOST_OPTIONS) for options in choices], price
        # Each stage has the chance that each axis' bins add, and the bins that its cause clears.
        self._stages: list[tuple[np.ndarray, int, np.ndarray]] = []
        bins = self._bins(points)
        for _ in range(MOST_CAUSES):
            added, weights = self._weigh(bins, bad)
            cause = int(weights.argmax())
            own = added[cause, : (self._choices[cause] or BINS) + 1]
            clear = added[cause] < own.min() + np.ptp(own) / 10
            self._stages.append((added, cause, clear))
            # Once a cause is known, the runs that are clear of it may show another.
            rows = clear[bins[:, cause]]
            bins, bad = bins[rows], bad[rows]
            if weights[cause] < 0.9 or bad.sum() < FEWEST_BAD_RUNS:
                break

    def _bins(self, points: np.ndarray) -> np.ndarray:
        counts = np.array([options or BINS for options in self._choices])
        return np.where(np.isnan(points), counts, np.minimum(points * counts, counts - 1)).astype(
            int
        )

    def _weigh(self, bins: np.ndarray, bad: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[axis, bin]: chances that add up over the axes; and each axis' weight as the cause."""
        axes = len(self._choices)
        means, evidence = np.zeros((axes, max(*self._choices, BINS) + 1)), np.zeros(axes)
        for axis, options in enumerate(self._choices):
            chances, prior = _profiles(options)
            hits, misses = (
                np.bincount(bins[:, axis], each, chances.shape[1]) for each in (bad, 1 - bad)
            )
            logs = np.log(prior) + np.log(chances) @ hits + np.log1p(-chances) @ misses
            means[axis, : len(hits)] = special.softmax(logs) @ chances
            evidence[axis] = np.logaddexp.reduce(logs) - np.log(axes)
        # Half the prior is on no parameter mattering, and the parameters share the rest.
        flat = np.log(PRIOR) + np.log(CHANCES) * bad.sum() + np.log1p(-CHANCES) * (1 - bad).sum()
        weights = special.softmax(np.r_[evidence, np.logaddexp.reduce(flat)])
        anywhere = weights[-1] * special.softmax(flat) @ CHANCES
        return weights[:-1, None] * means + anywhere / axes, weights[:-1]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        bins, chance = self._bins(points), np.zeros(len(points))
        rows = np.ones(len(points), bool)
        for added, cause, clear in self._stages:
            chance[rows] = added[np.arange(len(added)), bins[rows]].sum(axis=1)
            rows &= clear[bins[:, cause]]
        return self._price * chance


def fit_risk(
    choices: Sequence[int],
    points: np.ndarray,
    scores: np.ndarray,
    expected: np.ndarray,
    logs: np.ndarray,
    weights: np.ndarray,
) -> Risk | None:
    """None unless very bad runs move the mean of the better half of the configurations.

    `logs` is each run's loss over its instance's level, as a logarithm, and NaN if it has none.
    `weights` is what its instance counts for.
    """
    order = np.argsort(expected, kind="stable")
    order = order[~np.isnan(logs[order])]
    if len(order) < WINDOW:
        return None
    above, bad = np.zeros(len(order)), np.zeros(len(order), bool)
    for part in np.array_split(np.arange(len(order)), len(order) // WINDOW):
        above[part] = logs[order[part]] - np.median(logs[order[part]])
        bad[part] = above[part] > FENCE * 1.4826 * np.median(np.abs(above[part])) + 1e-9

    # The score that a percent is worth, among the ordinary runs of the better half.
    better = np.arange(len(order)) < max(len(order) // 2, WINDOW // 2)
    spreads = [
        np.ptp(np.quantile(each[order[better & ~bad]], [0.2, 0.8])) for each in (logs, scores)
    ]
    # Worse configurations vary more, so a run of theirs counts only if none explains its size.
    poorest = logs[order[-WINDOW:]]
    unexplained = logs[order] > np.quantile(poorest, 0.75) + FENCE * stats.iqr(poorest)
    counted = bad & (better | unexplained)
    if counted.sum() < FEWEST_BAD_RUNS:
        return None
    excess = np.minimum(np.expm1(np.minimum(above, 10)), MOST_EXCESS) * weights[order]
    price = excess[counted].mean() * max(spreads[1], 0.5) / max(spreads[0], 1e-4)
    if price * counted.sum() / better.sum() < NEGLIGIBLE:
        return None
    # A poor configuration's usual runs may be as bad. Unless they count too, it looks the safe one.
    bad |= logs[order] >= np.median(logs[order[counted]])
    return Risk(choices, points[order], bad.astype(float), price)
