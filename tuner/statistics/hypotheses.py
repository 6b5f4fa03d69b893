"""Hypothesis tests that give a result, or say why they do not apply. None gives a NaN."""

import bisect
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

ALPHA = 0.05
MOST_FOR_SHAPIRO = 5000
MOST_REPLICATES = 100_000

Groups = Sequence[np.ndarray]


@dataclass(frozen=True)
class TestResult:
    """`note` says why, where `p` is None."""

    name: str
    statistic: float | None = None
    p: float | None = None
    note: str | None = None

    @property
    def significant(self) -> bool:
        return self.p is not None and self.p < ALPHA


def _attempt(name: str, obstacle: str | None, test: Callable[[], Any]) -> TestResult:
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
    if len(groups) < 2:
        return "there is only one group"
    if min(map(len, groups)) < fewest:
        return f"it needs {fewest} or more values in each group"
    return "all values are equal" if np.ptp(np.concatenate(groups)) == 0 else None


def normality(residuals: np.ndarray) -> TestResult:
    large = len(residuals) > MOST_FOR_SHAPIRO
    name = "normality (D'Agostino-Pearson)" if large else "normality (Shapiro-Wilk)"
    obstacle = "there are fewer than 3 residuals" if len(residuals) < 3 else None
    obstacle = obstacle or (None if np.ptp(residuals) else "there is no residual variation")
    return _attempt(
        name, obstacle, lambda: (stats.normaltest if large else stats.shapiro)(residuals)
    )


def equal_variances(groups: Groups) -> TestResult:
    return _attempt("equal variances (Levene)", _obstacle(groups, 3), lambda: stats.levene(*groups))


def independence(residuals: np.ndarray) -> TestResult:
    """Whether a residual follows the one before it, as when the machine's load drifts."""
    obstacle = "there are fewer than 5 residuals" if len(residuals) < 5 else None
    obstacle = obstacle or (None if np.ptp(residuals) else "there is no residual variation")
    name = "no drift in run order (lag-1 correlation)"
    return _attempt(name, obstacle, lambda: stats.pearsonr(residuals[:-1], residuals[1:]))


def one_way_anova(groups: Groups) -> TestResult:
    return _attempt("ANOVA", _obstacle(groups, 2), lambda: stats.f_oneway(*groups))


def mood(groups: Groups) -> TestResult:
    return _attempt("Mood's median", _obstacle(groups, 2), lambda: stats.median_test(*groups))


def kruskal_wallis(groups: Groups) -> TestResult:
    return _attempt("Kruskal-Wallis", _obstacle(groups, 2), lambda: stats.kruskal(*groups))


def friedman(ranks: np.ndarray) -> TestResult:
    """`ranks` has a row for each instance."""
    obstacle = None if np.ptp(ranks, axis=1).any() else "every instance is a tie"
    obstacle = "two entries need only their pair's test" if ranks.shape[1] < 3 else obstacle
    obstacle = "it needs several instances" if len(ranks) < 2 else obstacle
    return _attempt("Friedman", obstacle, lambda: stats.friedmanchisquare(*ranks.T))


def signed_rank_p(differences: np.ndarray) -> float:
    """Wilcoxon's two-sided p. Up to 60 differences it is exact, with tied ranks too."""
    differences = differences[differences != 0]
    if len(differences) > 60:
        return float(stats.wilcoxon(differences).pvalue)
    doubled = (2 * stats.rankdata(np.abs(differences))).astype(int)
    chances = np.ones(1)  # of each sum of the positive ranks
    for rank in doubled:
        chances = (np.r_[chances, np.zeros(rank)] + np.r_[np.zeros(rank), chances]) / 2
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def power(groups: int, replicates: int, variance: float, squared_difference: float) -> float:
    """The power of a one-way ANOVA, when two groups' means lie the given difference apart."""
    freedom = groups - 1, groups * (replicates - 1)
    shift = replicates * squared_difference / (2 * variance)
    return float(stats.ncf.sf(stats.f.isf(ALPHA, *freedom), *freedom, min(shift, 1e6)))


def replicates_needed(
    groups: int, variance: float, squared_difference: float, wanted: float
) -> int | None:
    """The fewest replicates with the wanted power, or None if MOST_REPLICATES are too few."""
    counts = range(2, MOST_REPLICATES + 1)
    at = bisect.bisect_left(
        counts, wanted, key=lambda n: power(groups, n, variance, squared_difference)
    )
    return counts[at] if at < len(counts) else None
