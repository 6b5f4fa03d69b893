"""Measures the differences between paired runs of two configurations, in the study's aim.

In a pair, both configurations run on the same instance with the same seed. The differences are
defined so that swapping the two sides only changes every difference's sign. So for two identical
solvers the differences are symmetric about zero, whatever the distribution of their costs. The
sign-flip test in `gain.py` relies on that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tuner.statistics.scores import normal_scores

# However much a pair costs, it counts as at most this many times its instance's other pairs.
MOST_WEIGHT = 25
# These say when an instance's costs are only what is left of rounding. See `solved_runs`.
TINY = 1e-6
FAR_APART = 100
ERRATIC = 3
STEADY = 0.2  # runs whose logarithms lie within this of each other are never erratic
# If a side costs zero on more than this share of the instances, percentages are of no use.
MOST_ZEROS = 0.25

FindSolved = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]  # as `solved_runs`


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
    def of(
        cls,
        aggregate: str,
        instance: ArrayLike,
        new: ArrayLike,
        base: ArrayLike,
        find_solved: FindSolved | None = None,
    ) -> Self:
        """Builds the pairs. If the aim is `relative`, it leaves out instances that both solve."""
        new, base = np.asarray(new, float), np.asarray(base, float)
        pairs = cls(aggregate, _numbered(instance), new, base, has_ratio=False)
        if not len(new):
            return pairs
        if aggregate == "relative":
            pairs = pairs._without_solved(find_solved or solved_runs)
        return replace(pairs, has_ratio=pairs._has_ratio())

    def means(self, values: np.ndarray) -> np.ndarray:
        """Returns the mean on each instance of `values`, which has an item for each pair."""
        return np.bincount(self.instance, values) / np.bincount(self.instance)

    def _without_solved(self, find_solved: FindSolved) -> Self:
        count, instances = len(self.new), np.r_[self.instance, self.instance]
        kept = ~find_solved(instances, np.r_[self.new, self.base], np.repeat([0, 1], count))[:count]
        return replace(
            self,
            instance=_numbered(self.instance[kept]),
            new=self.new[kept],
            base=self.base[kept],
            solved=len(set(self.instance[~kept].tolist())),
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
            is_void = solved_runs_of_many(numbers, finite) | (level == 0)[numbers]
            values[worked] = finite / np.where(is_void, np.inf, level[numbers])
    return values


def solved_runs(instances: np.ndarray, losses: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Marks the runs on instances that all sides solve, so that ratios of their costs mean nothing.

    Such an instance's costs are at the floor of zero, but for rounding: 1e-8 in one run, 1e-12 in
    the next. Being small is not enough, since an instance may simply have a small unit. Its costs
    must be below TINY, and also look like rounding errors: all the same, or sometimes zero, or
    FAR_APART, or ERRATIC times as variable within each side as on the other instances.

    If every instance's costs are below 1, TINY is first multiplied by the largest. `sides` says
    which configuration made each run.
    """
    instance, sizes = _numbered(instances), np.abs(losses)
    cell = _numbered(instance * (sides.max() + 1) + sides)
    of_cell = np.zeros(cell.max() + 1, int)
    of_cell[cell] = instance
    level = _extreme(np.maximum, of_cell, np.bincount(cell, sizes) / np.bincount(cell))
    is_tiny = level < TINY * min(1, level.max())
    if not is_tiny.any():
        return np.zeros(len(losses), bool)
    logs = np.log(np.maximum(sizes, 1e-300))
    spread = _extreme(np.maximum, instance, logs) - _extreme(np.minimum, instance, logs)
    within = _extreme(np.maximum, cell, logs) - _extreme(np.minimum, cell, logs)
    elsewhere = within[~is_tiny[of_cell]].max()
    is_erratic = _extreme(np.minimum, of_cell, within) > max(ERRATIC * elsewhere, STEADY)
    others = losses[~is_tiny[instance]]  # where those often tie too, a tie is no sign of a floor
    is_flat = (spread == 0) & ((level == 0) | (len(np.unique(others)) == len(others)))
    return (is_tiny & (is_flat | (spread > np.log(FAR_APART)) | is_erratic))[instance]


def solved_runs_of_many(instances: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Returns `solved_runs` for the runs of many configurations, which are taken as one side."""
    return solved_runs(instances, losses, np.zeros(len(losses), int))


def _extreme(which: np.ufunc, groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns each group's largest value, or with `np.minimum` its smallest."""
    found = np.zeros(groups.max() + 1)
    found[groups] = values
    which.at(found, groups, values)
    return found


def standard_lead(differences: np.ndarray) -> float:
    """Returns by how many standard errors the sum of these paired differences lies above zero."""
    return float(differences.sum() / (np.linalg.norm(differences) or 1))
