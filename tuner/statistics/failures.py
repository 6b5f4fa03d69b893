"""Keeps failed runs from flattering a configuration.

A mean that leaves out the failed runs looks best for whichever configuration crashes on the largest
instance. The functions here find such configurations, and make means that gain nothing by failing.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Name = TypeVar("Name", bound=Hashable)

# Failures in a row on one instance are no accident if they would be this unlikely by chance.
CHANCE = 0.002
MOST_FAILURES = 8  # so many in a row are taken as no accident, however often runs fail elsewhere


class FailureRecord(Generic[Name]):
    """How often one configuration has failed, and succeeded, on each instance.

    Args:
        runs: Each run's instance, and whether it failed.
        deterministic: Whether a run that failed once would always fail.
    """

    def __init__(self, runs: Iterable[tuple[Name, bool]], deterministic: bool = False) -> None:
        self._deterministic = deterministic
        self.failures, self.successes = Counter[Name](), Counter[Name]()
        for instance, failed in runs:
            (self.failures if failed else self.successes)[instance] += 1

    def never_worked_on(self, solvable: Iterable[Name]) -> list[Name]:
        """Returns those of the instances on which it has run, and has only ever failed."""
        return [each for each in solvable if self.failures[each] and not self.successes[each]]

    def always_fails_on(self, solvable: Iterable[Name]) -> list[Name]:
        """Returns those of the instances on which it has only failed, too often for an accident."""
        needed = self.failures_needed
        return [each for each in self.never_worked_on(solvable) if self.failures[each] >= needed]

    def seems_to_fail_on(self, solvable: Iterable[Name]) -> list[Name]:
        """As `always_fails_on`, for when no more runs can be made to settle a doubt.

        One failure is then enough, if the configuration has never failed where it has also worked.
        """
        has_accidents = any(self.failures[instance] for instance in self.successes)
        return self.always_fails_on(solvable) if has_accidents else self.never_worked_on(solvable)

    @property
    def failures_needed(self) -> int:
        """How many failures, and no success, show that it always fails on an instance.

        It depends on how often it fails on the instances where it has worked at least once.
        """
        if self._deterministic:
            return 1
        accidents = sum(self.failures[instance] for instance in self.successes)
        if not accidents:
            return 2
        rate = accidents / (accidents + self.successes.total())
        return min(max(math.ceil(math.log(CHANCE) / math.log(rate)), 2), MOST_FAILURES)


def failures_as_worst(instances: ArrayLike, losses: ArrayLike) -> np.ndarray:
    """Returns the losses, with each failed run given the worst loss of any run on its instance.

    A failed run's loss is NaN or infinite. It is NaN in the result if every run on its instance has
    failed, since that instance then says nothing about any configuration.
    """
    values = np.array(losses, float)
    values[~np.isfinite(values)] = np.nan
    labels, numbers = np.unique(np.asarray(instances), return_inverse=True)
    worst = np.full(len(labels), np.nan)
    np.fmax.at(worst, numbers, values)
    return np.where(np.isnan(values), worst[numbers], values)
