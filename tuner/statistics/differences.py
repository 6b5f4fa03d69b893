"""Paired runs of two configurations, measured in the study's aim.

Swapping the two sides only changes every difference's sign. So for two identical solvers the
differences are symmetric about zero, whatever the distribution of their costs.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tuner.statistics.scores import normal_scores

MOST_WEIGHT = 25  # a pair counts as at most this many times its instance's other pairs
# An instance is solved either way if both sides' means are under this share of the median
# instance's, or under TINY. Ratios of such remainders, as of 1e-8 to 1e-12, mean nothing.
SOLVED_SHARE, TINY = 1e-5, 1e-6
MOST_ZEROS = 0.25  # the share of instances on which a side may cost zero, for ratios to be of use


@dataclass(frozen=True)
class Pairs:
    """Values to minimise, with a row for each pair of runs that both have one."""

    aggregate: str  # relative, total or rank
    instance: np.ndarray  # numbered from 0, without gaps
    new: np.ndarray
    base: np.ndarray
    has_ratio: bool  # whether "so many percent" means something
    solved: int = 0  # instances that were left out as solved either way

    @classmethod
    def of(cls, aggregate: str, instance: ArrayLike, new: ArrayLike, base: ArrayLike) -> Self:
        new, base = np.asarray(new, float), np.asarray(base, float)
        pairs = cls(aggregate, _numbered(instance), new, base, has_ratio=False)
        if not len(new):
            return pairs
        if aggregate == "relative":
            pairs = pairs._without_solved()
        return replace(pairs, has_ratio=pairs._has_ratio())

    def means(self, values: np.ndarray) -> np.ndarray:
        """By instance."""
        return np.bincount(self.instance, values) / np.bincount(self.instance)

    def _without_solved(self) -> Self:
        level = np.maximum(self.means(np.abs(self.new)), self.means(np.abs(self.base)))
        solved = solved_instances(level)
        kept = ~solved[self.instance]
        return replace(
            self,
            instance=_numbered(self.instance[kept]),
            new=self.new[kept],
            base=self.base[kept],
            solved=int(solved.sum()),
        )

    def _has_ratio(self) -> bool:
        values = np.r_[self.new, self.base]
        if values.min() < 0 < values.max() or not self.new.any() or not self.base.any():
            return False
        if self.aggregate == "total":
            return True
        return np.mean((self.means(self.new) == 0) | (self.means(self.base) == 0)) <= MOST_ZEROS

    def differences(self, handicap: float = 0) -> np.ndarray:
        """By how much `new` is ahead in each pair, once it has been made worse by the handicap.

        The handicap is the logarithm of a factor if there is a ratio, and an amount otherwise.
        """
        base = self.base
        if not len(base):
            return base
        if self.has_ratio:
            new = self.new * np.exp(handicap if base.sum() > 0 else -handicap)
        else:
            new = self.new + handicap
        if self.aggregate == "rank":
            return self._rank_differences(new)
        if self.aggregate == "total" or not self.has_ratio:
            return base - new
        return (base - new) / self._usual_cost(np.abs(base + new) / 2)

    def _usual_cost(self, own: np.ndarray) -> np.ndarray:
        """The mean of the instance's other pairs, so that a rare, very bad run counts in full."""
        others = np.bincount(self.instance)[self.instance] - 1
        rest = np.bincount(self.instance, own)[self.instance] - own
        usual = np.where(
            others > 0, np.maximum(rest / np.maximum(others, 1), own / MOST_WEIGHT), own
        )
        return np.where(usual > 0, usual, 1)

    def _rank_differences(self, new: np.ndarray) -> np.ndarray:
        scores = normal_scores(np.r_[self.base, new], np.r_[self.instance, self.instance])
        return scores[: len(new)] - scores[len(new) :]


def _numbered(labels: ArrayLike) -> np.ndarray:
    return np.unique(np.asarray(labels), return_inverse=True)[1]


def comparable(aggregate: str, instance: ArrayLike, losses: ArrayLike) -> np.ndarray:
    """Losses of many configurations, on a scale whose mean is the aim. NaN where a run failed."""
    values, instance = np.array(losses, float), np.asarray(instance)
    worked = np.isfinite(values)
    values[~worked] = np.nan
    if aggregate == "rank":
        values[worked] = normal_scores(values[worked], instance[worked])
    elif aggregate == "relative" and worked.any():
        own, numbers = values[worked], _numbered(instance[worked])
        if not own.min() < 0 < own.max():
            level = np.bincount(numbers, np.abs(own)) / np.bincount(numbers)
            values[worked] = (
                own / np.where(solved_instances(level) | (level == 0), np.inf, level)[numbers]
            )
    return values


def solved_instances(level: np.ndarray) -> np.ndarray:
    """Which instances, given the size of each one's costs, are solved whatever the parameters."""
    return level < max(SOLVED_SHARE * np.median(level), TINY * min(1, level.max()))
