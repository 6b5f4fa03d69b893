"""The risk of a very bad run, which ranks all but hide, as a penalty on the surrogate's score.

A run is very bad if it is far above those that the surrogate thinks equally good. Its chance is an
average over decision stumps, weighted by their evidence, so a parameter counts as far as it is
shown to matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

FENCE = 4.0  # robust standard deviations, of the logarithm
WINDOW = 40  # runs of like expected score, which say what is usual
FEWEST_BAD_RUNS = 3
MOST_EXCESS = 25.0  # times the usual cost
NEGLIGIBLE = 0.3  # of score
THRESHOLDS = np.linspace(0.1, 0.9, 9)
MOST_CAUSES = 3


@dataclass(frozen=True)
class _Stumps:
    """Splits of the space into a side that is marked and the rest."""

    axis: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def over(cls, choices: Sequence[int]) -> Self:
        rows = [
            (axis, *ends)
            for axis, count in enumerate(choices)
            for ends in (
                [(at / count, (at + 1) / count) for at in range(count)]
                if count
                else [(threshold, 2) for threshold in THRESHOLDS]
            )
        ]
        axis, low, high = np.array(rows).T
        return cls(axis.astype(int), low, high)

    def marked(self, points: np.ndarray) -> np.ndarray:
        """[point, stump]. An inactive parameter is never on the marked side."""
        values = points[:, self.axis]
        return (values >= self.low) & (values < self.high)


class Risk:
    """`price` is the score that a configuration would lose if all its runs were very bad."""

    def __init__(
        self, choices: Sequence[int], points: np.ndarray, bad: np.ndarray, price: float
    ) -> None:
        self._stumps, self._price = _Stumps.over(choices), price
        self._stages: list[tuple[float, np.ndarray, int, bool]] = []
        marked = self._stumps.marked(points)
        # Half the prior is on no parameter mattering, and the parameters share the rest.
        prior = -np.log(len(choices) * np.bincount(self._stumps.axis))[self._stumps.axis]
        for _ in range(MOST_CAUSES):
            counts = np.array([marked.sum(axis=0), (~marked).sum(axis=0)])
            hits = np.array([bad @ marked, bad @ ~marked])
            evidence = _evidence(hits, counts).sum(axis=0) + prior
            weights = special.softmax(np.r_[evidence, _evidence(bad.sum(), len(bad))])
            inside, outside = _chance(hits, counts)
            base = weights[:-1] @ outside + weights[-1] * _chance(bad.sum(), len(bad))
            cause = int(evidence.argmax())
            side = bool(inside[cause] > outside[cause])
            self._stages.append((base, weights[:-1] * (inside - outside), cause, side))
            # Once a cause is known, the runs that are clear of it may show another.
            clear = marked[:, cause] != side
            if weights[:-1][self._stumps.axis == self._stumps.axis[cause]].sum() < 0.9:
                break
            marked, bad = marked[clear], bad[clear]
            if bad.sum() < 2:
                break

    def __call__(self, points: np.ndarray) -> np.ndarray:
        marked, chance = self._stumps.marked(points), np.zeros(len(points))
        open_ = np.ones(len(points), bool)
        for base, slopes, cause, side in self._stages:
            chance[open_] = (base + marked @ slopes)[open_]
            open_ &= marked[:, cause] != side
        return self._price * chance


_BAD, _FINE = 0.2, 3.8  # a beta prior: very bad runs are rare, and often absent


def _evidence(hits: Any, counts: Any) -> Any:
    return special.betaln(_BAD + hits, _FINE + counts - hits) - special.betaln(_BAD, _FINE)


def _chance(hits: Any, counts: Any) -> Any:
    return (_BAD + hits) / (_BAD + _FINE + counts)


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
    if (better & bad).sum() < FEWEST_BAD_RUNS:
        return None
    excess = np.minimum(np.expm1(np.minimum(above, 10)), MOST_EXCESS) * weights[order]
    price = excess[better & bad].mean() * max(spreads[1], 0.5) / max(spreads[0], 1e-4)
    if price * bad[better].mean() < NEGLIGIBLE:
        return None
    return Risk(choices, points[order], bad.astype(float), price)
