"""Tells the configurations that fail by nature from those that had an accident.

The best cell of a factorial design, the ranks of a comparison and the order of trials in MLflow all
go by it. An instance on which every run failed counts for and against nobody.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from tuner.statistics.failures import FailureRecord, failures_as_worst

# How much larger a configuration's share of failed runs is than that of the most reliable one.
RARE = 0.1  # up to this much, its failures are accidents
PLAIN = 0.5  # from this much, they are not, however few the runs are
SIGNIFICANT = 0.05  # in between, they are not if Fisher's exact test gives a p up to this
# The chance that any of several equally reliable configurations is found to fail surely more often.
SURE = 0.005


@dataclass(frozen=True)
class Reliability:
    """Which configurations cannot be relied on.

    Attributes:
        fails_on: For each configuration that has any, the instances on which all its runs failed
            although another configuration worked there.
        set_aside: Those configurations, provided that some other one has no such instance. They
            must not be recommended.
        doubtful: Those in `fails_on` with so few failures that it may have been an accident.
        often_failing: The configurations that fail clearly more often than the most reliable one.
        surely_failing: Those of them for which the evidence is strong enough to rest a verdict on.
    """

    fails_on: dict[Any, list[Any]] = field(default_factory=dict)
    set_aside: set[Any] = field(default_factory=set)
    doubtful: set[Any] = field(default_factory=set)
    often_failing: set[Any] = field(default_factory=set)
    surely_failing: set[Any] = field(default_factory=set)

    @classmethod
    def of(
        cls,
        configurations: ArrayLike,
        instances: ArrayLike,
        losses: ArrayLike,
        deterministic: bool = False,
    ) -> Self:
        """Judges the runs. The arrays have an item for each. A failed run's loss is not finite."""
        failed = ~np.isfinite(np.asarray(losses, float))
        if not failed.any():
            return cls()
        columns = (np.asarray(each).tolist() for each in (configurations, instances, failed))
        rows = list(zip(*columns, strict=True))
        solvable = {instance for _, instance, has_failed in rows if not has_failed}
        runs = defaultdict(list)
        for configuration, instance, has_failed in rows:
            if instance in solvable:
                runs[configuration].append((instance, has_failed))
        records = {name: FailureRecord(own, deterministic) for name, own in runs.items()}
        fails_on = {
            name: found
            for name, record in records.items()
            if (found := record.never_worked_on(record.failures))
        }
        set_aside = set(fails_on) if len(fails_on) < len(records) else set()
        doubtful = {n for n, found in fails_on.items() if not records[n].always_fails_on(found)}
        chances = _often_failing(records, set_aside)
        sure = {name for name, p in chances.items() if p * len(runs) * (len(runs) - 1) <= SURE}
        return cls(fails_on, set_aside, doubtful - sure, set(chances), sure)

    def counted(
        self, configurations: ArrayLike, instances: ArrayLike, losses: ArrayLike
    ) -> np.ndarray:
        """Returns the losses by which to rank the configurations, with one for each failed run.

        A failed run counts as the worst run on its instance. An accident counts as the worst of the
        configuration's own runs there, since a third, terrible configuration would otherwise make
        one accident outweigh any lead. Where every run failed, the result is NaN.
        """
        names, instances = np.asarray(configurations), np.asarray(instances)
        rows, columns = (np.unique(each, return_inverse=True)[1] for each in (names, instances))
        own_worst = failures_as_worst(rows * len(names) + columns, losses)
        is_no_accident = np.isin(names, list(self.often_failing)) | np.isnan(own_worst)
        return np.where(is_no_accident, failures_as_worst(instances, losses), own_worst)


def _often_failing(records: dict[Any, FailureRecord[Any]], set_aside: set[Any]) -> dict[Any, float]:
    """Returns those that fail clearly more often than the most reliable one, with Fisher's p."""
    counts = {
        name: (record.failures.total(), record.failures.total() + record.successes.total())
        for name, record in records.items()
    }
    if not counts:
        return {}
    fewest, out_of = min(
        (each for name, each in counts.items() if name not in set_aside),
        key=lambda each: (each[0] / each[1], -each[1]),
    )
    found = {}
    for name, (failures, runs) in counts.items():
        excess = failures / runs - fewest / out_of
        if failures > 1 and excess > RARE:
            p = float(stats.hypergeom.sf(failures - 1, runs + out_of, failures + fewest, runs))
            if excess >= PLAIN or p <= SIGNIFICANT:
                found[name] = p
    return found
