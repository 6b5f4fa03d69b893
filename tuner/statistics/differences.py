"""Measures the differences between paired runs of two configurations, in the study's aim.

In a pair, both configurations run on the same instance with the same seed. The differences are
defined so that swapping the two sides only changes every difference's sign. So for two identical
solvers the differences are symmetric about zero, whatever the distribution of their costs. The
sign-flip test in `gain.py` relies on that.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tuner.statistics.scores import normal_scores

# However much a pair costs, it counts as at most this many times its instance's other pairs.
MOST_WEIGHT = 25
# The two thresholds below which a cost counts as next to zero. See `solved_instances`.
SOLVED_SHARE = 1e-5
TINY = 1e-6
# If a side costs zero on more than this share of the instances, percentages are of no use.
MOST_ZEROS = 0.25


@dataclass(frozen=True)
class Pairs:
    """The losses of two configurations, with an item for each pair in which both runs worked.

    Attributes:
        aggregate: The aim, which is `relative`, `total` or `rank`.
        instance: Each pair's instance, numbered from 0 without gaps.
        new: The losses of the configuration that is being judged.
        base: The losses of the configuration that it is compared with.
        has_ratio: Whether it makes sense to give the difference in percent.
        solved: How many instances were left out because both sides solve them to next to zero.
    """

    aggregate: str
    instance: np.ndarray
    new: np.ndarray
    base: np.ndarray
    has_ratio: bool
    solved: int = 0

    @classmethod
    def of(cls, aggregate: str, instance: ArrayLike, new: ArrayLike, base: ArrayLike) -> Self:
        """Builds the pairs. If the aim is `relative`, it leaves out instances that both solve."""
        new, base = np.asarray(new, float), np.asarray(base, float)
        pairs = cls(aggregate, _numbered(instance), new, base, has_ratio=False)
        if not len(new):
            return pairs
        if aggregate == "relative":
            pairs = pairs._without_solved()
        return replace(pairs, has_ratio=pairs._has_ratio())

    def means(self, values: np.ndarray) -> np.ndarray:
        """Returns the mean on each instance of `values`, which has an item for each pair."""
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
        """Returns whether a difference in percent makes sense.

        It does not if the losses have both signs, or if one side is always zero. Unless the aim is
        `total`, it also does not if a side is zero on too many instances.
        """
        values = np.r_[self.new, self.base]
        if values.min() < 0 < values.max() or not self.new.any() or not self.base.any():
            return False
        if self.aggregate == "total":
            return True
        return np.mean((self.means(self.new) == 0) | (self.means(self.base) == 0)) <= MOST_ZEROS

    def differences(self, handicap: float = 0) -> np.ndarray:
        """Returns how far `new` is ahead in each pair, after making it worse by `handicap`.

        If `has_ratio` is true, the handicap is the logarithm of a factor by which the losses of
        `new` are scaled. Otherwise it is an amount that is added to them.

        The difference depends on the aim. With `total` it is `base − new`. With `relative` it is
        that divided by the instance's usual cost, unless `has_ratio` is false. With `rank` it is
        the difference between the two runs' normal scores among all runs on their instance.
        """
        base = self.base
        if not len(base):
            return base
        if self.has_ratio:
            # A negative loss gets worse by shrinking, so its factor is inverted.
            new = self.new * np.exp(handicap if base.sum() > 0 else -handicap)
        else:
            new = self.new + handicap
        if self.aggregate == "rank":
            return self._rank_differences(new)
        if self.aggregate == "total" or not self.has_ratio:
            return base - new
        return (base - new) / self._usual_cost(np.abs(base + new) / 2)

    def _usual_cost(self, pair_costs: np.ndarray) -> np.ndarray:
        """Returns each pair's divisor: the mean cost of the other pairs on its instance.

        `pair_costs` is the size of each pair's mean loss. A pair is left out of its own divisor so
        that a rare, very bad run counts in full, up to the limit of MOST_WEIGHT. A pair that is
        alone on its instance is divided by its own cost.
        """
        other_pairs = np.bincount(self.instance)[self.instance] - 1
        others_sum = np.bincount(self.instance, pair_costs)[self.instance] - pair_costs
        usual = np.where(
            other_pairs > 0,
            np.maximum(others_sum / np.maximum(other_pairs, 1), pair_costs / MOST_WEIGHT),
            pair_costs,
        )
        return np.where(usual > 0, usual, 1)

    def _rank_differences(self, new: np.ndarray) -> np.ndarray:
        scores = normal_scores(np.r_[self.base, new], np.r_[self.instance, self.instance])
        return scores[: len(new)] - scores[len(new) :]


def _numbered(labels: ArrayLike) -> np.ndarray:
    """Replaces the labels by numbers from 0, without gaps."""
    return np.unique(np.asarray(labels), return_inverse=True)[1]


def comparable(aggregate: str, instance: ArrayLike, losses: ArrayLike) -> np.ndarray:
    """Rescales the losses of any number of configurations so that their mean measures the aim.

    With `rank`, the result is each run's normal score on its instance. With `total`, the losses
    stay as they are. With `relative`, each is divided by the mean absolute loss on its instance,
    and those on a solved instance become 0. But if the losses have both signs, ratios mean nothing,
    and they stay as they are. A failed run, whose loss is infinite or NaN, gets NaN.
    """
    values, instance = np.array(losses, float), np.asarray(instance)
    worked = np.isfinite(values)
    values[~worked] = np.nan
    if aggregate == "rank":
        values[worked] = normal_scores(values[worked], instance[worked])
    elif aggregate == "relative" and worked.any():
        finite, numbers = values[worked], _numbered(instance[worked])
        if not finite.min() < 0 < finite.max():
            level = np.bincount(numbers, np.abs(finite)) / np.bincount(numbers)
            values[worked] = (
                finite / np.where(solved_instances(level) | (level == 0), np.inf, level)[numbers]
            )
    return values


def solved_instances(level: np.ndarray) -> np.ndarray:
    """Returns whether each instance is solved to next to zero, whatever the parameters.

    A ratio of such costs, such as 1e-8 to 1e-12, means nothing. `level` is the size of each
    instance's costs. An instance is solved if its level is under SOLVED_SHARE times the median
    level, or under TINY. If all levels are below 1, TINY is first multiplied by the largest, so
    that costs in a very small unit do not all count as solved.
    """
    return level < max(SOLVED_SHARE * np.median(level), TINY * min(1, level.max()))
