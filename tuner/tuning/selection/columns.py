"""Turns instances' features into a matrix of numbers, for the models to learn from."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tuner.space.rule import Features

MOST_LABELS = 30  # of one feature: the commonest get a column each


class Columns:
    """A column for each numeric feature that varies, and one for each label that recurs.

    Attributes:
        names: The feature of each column, and its label if it has one.
        values: A row for each instance. A missing number is NaN, and a label is 0 where it applies,
            so that "yes" is the lower side of either kind of column.
        ranges: Each feature's least and largest number, or its labels.
    """

    def __init__(self, instances: Sequence[Features]) -> None:
        self.names: list[tuple[str, str | None]] = []
        self.ranges: dict[str, list[float] | list[str]] = {}
        columns = []
        for name in dict.fromkeys(name for each in instances for name in each):
            own = [each.get(name) for each in instances]
            if labels := Counter(value for value in own if isinstance(value, str)):
                self.ranges[name] = sorted(labels)
                shared = [label for label, n in labels.most_common(MOST_LABELS) if 1 < n < len(own)]
                self.names += [(name, label) for label in shared]
                columns += [np.array([value != label for value in own], float) for label in shared]
                continue
            numbers = np.array(own, float)
            low, high = self.ranges[name] = [float(np.nanmin(numbers)), float(np.nanmax(numbers))]
            if low < high or np.isnan(numbers).any():
                self.names.append((name, None))
                columns.append(numbers)
        self.values = np.reshape(columns, (-1, len(instances))).T
