"""Standard hypothesis tests, wrapped so that they never return NaN.

Each test gives a p-value: the chance of data at least this extreme if there were no real effect. A
test that cannot be applied to the data says why instead.
"""

import bisect
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

ALPHA = 0.05  # a p-value below this is significant
MOST_FOR_SHAPIRO = 5000  # with more values, SciPy's Shapiro-Wilk p-value may be inaccurate
MOST_REPLICATES = 100_000
# Values that differ by at most this share of their size are tied. It is some fifty times the
# rounding error of one operation, and a hundredth of a difference of 1 in a cost of 1e12.
ROUNDING_NOISE = 1e-14

Groups = Sequence[np.ndarray]


@dataclass(frozen=True)
class TestResult:
    """The result of one test. If the test does not apply, `p` is None and `note` says why."""

    name: str
    statistic: float | None = None
    p: float | None = None
    note: str | None = None

    @property
    def significant(self) -> bool:
        return self.p is not None and self.p < ALPHA


def with_ties(groups: ArrayLike, losses: ArrayLike) -> np.ndarray:
    """Returns the losses, with those of a group made equal if they differ only by rounding.

    Otherwise a test would find that 0.3 is reliably less than 0.1 + 0.2. Losses that are not finite
    stay as they are.
    """
    values = np.array(losses, float)
    numbers = np.unique(np.asarray(groups), return_inverse=True)[1]
    order = np.lexsort((values, numbers))
    group, lowest = None, math.nan
    for at in order[np.isfinite(values[order])].tolist():
        if numbers[at] == group and values[at] - lowest <= ROUNDING_NOISE * abs(lowest):
            values[at] = lowest
        else:
            group, lowest = numbers[at], values[at]
    return values


def _attempt(name: str, obstacle: str | None, test: Callable[[], Any]) -> TestResult:
    """Runs the test, unless `obstacle` gives a reason why it does not apply."""
    if obstacle:
        return TestResult(name, note=f"does not apply: {obstacle}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            statistic, p = (float(value) for value in tuple(test())[:2])
        except (ValueError, ZeroDivisionError):
            statistic = p = math.nan
    if not math.isfinite(statistic) or math.isnan(p):
        return TestResult(name, note="does not apply: too many of the values are tied")
    return TestResult(name, statistic, p)


def _obstacle(groups: Groups, fewest: int) -> str | None:
    """Returns why these groups cannot be compared, or None. Each needs `fewest` values."""
    if len(groups) < 2:
        return "there is only one group"
    if min(map(len, groups)) < fewest:
        return f"it needs {fewest} or more values in each group"
    return "all values are equal" if np.ptp(np.concatenate(groups)) == 0 else None


def normality(residuals: np.ndarray) -> TestResult:
    """Tests whether the residuals are normally distributed. A small p says that they are not."""
    large = len(residuals) > MOST_FOR_SHAPIRO
    name = "normality (D'Agostino-Pearson)" if large else "normality (Shapiro-Wilk)"
    obstacle = "there are fewer than 3 residuals" if len(residuals) < 3 else None
    obstacle = obstacle or (None if np.ptp(residuals) else "there is no residual variation")
    return _attempt(
        name, obstacle, lambda: (stats.normaltest if large else stats.shapiro)(residuals)
    )


def equal_variances(groups: Groups) -> TestResult:
    """Tests whether the groups vary equally much. A small p says that they do not.

    This is Levene's test, on the distances of the values from their group's median.
    """
    return _attempt("equal variances (Levene)", _obstacle(groups, 3), lambda: stats.levene(*groups))


def independence(residuals: np.ndarray) -> TestResult:
    """Tests whether the results drift over time, as they may when the machine's load changes.

    It tests Pearson's correlation between each residual and the next, so the residuals must be in
    the order of the runs. A small p says that they are not independent.
    """
    obstacle = "there are fewer than 5 residuals" if len(residuals) < 5 else None
    obstacle = obstacle or (None if np.ptp(residuals) else "there is no residual variation")
    name = "no drift in run order (lag-1 correlation)"
    return _attempt(name, obstacle, lambda: stats.pearsonr(residuals[:-1], residuals[1:]))


def one_way_anova(groups: Groups) -> TestResult:
    """Tests whether the groups' means differ, assuming normal values with equal variances."""
    return _attempt("ANOVA", _obstacle(groups, 2), lambda: stats.f_oneway(*groups))


def mood(groups: Groups) -> TestResult:
    """Tests whether the groups' medians differ, by counting values above the common median."""
    return _attempt("Mood's median", _obstacle(groups, 2), lambda: stats.median_test(*groups))


def kruskal_wallis(groups: Groups) -> TestResult:
    """Tests whether some groups tend to have higher values than others, using only ranks."""
    return _attempt("Kruskal-Wallis", _obstacle(groups, 2), lambda: stats.kruskal(*groups))


def friedman(ranks: np.ndarray) -> TestResult:
    """Tests whether some entries rank consistently better than others across instances.

    `ranks` has a row for each instance and a column for each entry.
    """
    obstacle = None if np.ptp(ranks, axis=1).any() else "every instance is a tie"
    obstacle = "two entries need only their pair's test" if ranks.shape[1] < 3 else obstacle
    obstacle = "it needs several instances" if len(ranks) < 2 else obstacle
    return _attempt("Friedman", obstacle, lambda: stats.friedmanchisquare(*ranks.T))


def signed_rank_p(differences: np.ndarray) -> float:
    """Tests whether paired differences lean to one side of zero, and returns the two-sided p.

    This is Wilcoxon's signed-rank test. It drops the zeros, ranks the other differences by size,
    and compares the sum of the positive ones' ranks with what random signs would give. For up to 60
    differences the p-value is exact, even with tied ranks.
    """
    differences = differences[differences != 0]
    if len(differences) > 60:
        return float(stats.wilcoxon(differences).pvalue)
    # A tied rank may end in .5, so the ranks are doubled to serve as indices.
    doubled = (2 * stats.rankdata(np.abs(differences))).astype(int)
    chances = np.ones(1)  # chances[s] is the chance that the positive ranks add up to s
    for rank in doubled:
        chances = (np.r_[chances, np.zeros(rank)] + np.r_[np.zeros(rank), chances]) / 2
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def power(groups: int, replicates: int, variance: float, squared_difference: float) -> float:
    """Returns the chance that a one-way ANOVA detects a real difference between two groups.

    Each of the `groups` has `replicates` values with the given `variance`. Two groups' means differ
    by the square root of `squared_difference`, and the others lie midway between them, which is the
    hardest case to detect.
    """
    freedom = groups - 1, groups * (replicates - 1)
    noncentrality = replicates * squared_difference / (2 * variance)
    return float(stats.ncf.sf(stats.f.isf(ALPHA, *freedom), *freedom, min(noncentrality, 1e6)))


def replicates_needed(
    groups: int, variance: float, squared_difference: float, wanted: float
) -> int | None:
    """Returns the fewest replicates, from 2 up, for which `power` reaches `wanted`.

    Returns None if even MOST_REPLICATES are too few.
    """
    counts = range(2, MOST_REPLICATES + 1)
    at = bisect.bisect_left(
        counts, wanted, key=lambda n: power(groups, n, variance, squared_difference)
    )
    return counts[at] if at < len(counts) else None
