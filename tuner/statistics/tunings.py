"""Tests whether two algorithms differ, when each has been tuned several times.

A difference between two tuned algorithms varies with the instances, and with the luck of tuning. A
test over instances alone takes the second kind for a real difference. Here both are random: the
differences form a table of repeats by instances, whose mean is tested by Satterthwaite's (1946)
quasi-F. With few repeats that test is too bold, so the t test over repeats has to agree.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tuner.statistics.hypotheses import ALPHA


@dataclass(frozen=True)
class Lead:
    """A mean difference, with its 95 % confidence interval and its uncorrected p-value."""

    mean: float
    low: float
    high: float
    p: float


def lead_over_tunings(differences: np.ndarray) -> Lead:
    """Tests the mean of a table with a row for each of two or more repeats, by instance."""
    repeats, instances = differences.shape
    mean, by_repeat = float(differences.mean()), differences.mean(axis=1)
    of_repeats = by_repeat.var(ddof=1) / repeats
    tests = [(of_repeats, repeats - 1.0)]  # each has the mean's variance, and degrees of freedom
    if instances > 1:
        by_instance = differences.mean(axis=0)
        of_instances = by_instance.var(ddof=1) / instances
        residuals = differences - by_repeat[:, None] - by_instance + mean
        freedoms = np.array([repeats - 1, instances - 1, (repeats - 1) * (instances - 1)])
        shared = (residuals**2).sum() / freedoms[2] / differences.size  # both others contain it
        terms = np.array([of_repeats, of_instances, -shared])
        tests.append((of_instances, instances - 1.0))
        if terms.sum() > max(of_repeats, of_instances):
            tests.append((terms.sum(), terms.sum() ** 2 / (terms**2 / freedoms).sum()))
    margin, p = 0.0, 0.0 if mean else 1.0
    for variance, freedom in tests:
        if error := float(np.sqrt(variance)):
            margin = max(margin, error * float(special.stdtrit(freedom, 1 - ALPHA / 2)))
            p = max(p, 2 * float(special.stdtr(freedom, -abs(mean) / error)))
    return Lead(mean, mean - margin, mean + margin, p)
