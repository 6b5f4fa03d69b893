"""Selects records, and sums them up as the text of a table's cell."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.records import Record

Rows = list[list[str]]  # a table, with its headings first
Sample = Sequence[float]
LEVEL = 0.05


def where(records: Iterable[Record], **fields: Any) -> list[Record]:
    """Returns the records that have these values."""
    return [r for r in records if all(r.get(name) == value for name, value in fields.items())]


def values(records: Iterable[Record], name: str) -> list[Any]:
    """Returns a field of every record that has a value for it."""
    return [record[name] for record in records if record.get(name) is not None]


def distinct(records: Iterable[Record], name: str) -> list[Any]:
    """Returns a field's different values, in the order in which they were recorded."""
    return list(dict.fromkeys(values(records, name)))


def number(value: float | None, decimals: int = 1) -> str:
    """Writes a number with commas between thousands and a true minus sign. None is left blank."""
    if value is None:
        return ""
    return f"{value:z,.{decimals}f}".replace("-", "−")


def mean(sample: Sample, decimals: int = 1) -> str:
    return number(np.mean(sample), decimals) if len(sample) else ""


def margin(sample: Sample) -> float:
    """Returns half the width of the mean's 95 % interval."""
    return stats.t.ppf(1 - LEVEL / 2, len(sample) - 1) * stats.sem(sample)


def mean_and_margin(sample: Sample, decimals: int = 1) -> str:
    if len(sample) < 2:
        return mean(sample, decimals)
    return f"{mean(sample, decimals)} ± {number(margin(sample), decimals)}"


def interval(middle: float, low: float | None, high: float | None, decimals: int = 1) -> str:
    """Writes a figure and its interval. An end that is None is unbounded."""
    ends = number(low, decimals) or "−∞", number(high, decimals) or "∞"
    return f"{number(middle, decimals)} ({ends[0]} to {ends[1]})"


def span(counts: Iterable[int]) -> str:
    """Writes the range of the counts that are not zero, as "10" or "5 to 10"."""
    found = sorted(set(counts) - {0})
    return f"{found[0]} to {found[-1]}" if len(found) > 1 else "".join(map(str, found))


def p_lower(first: Sample, second: Sample) -> float:
    """Returns the p-value of Welch's one-sided test that the first has the lower mean."""
    error, freedom = _welch([first, second])
    difference = np.mean(first) - np.mean(second)
    return stats.t.cdf(difference / error, freedom) if error else float(difference >= 0)


def pooled_ratio(pairs: Sequence[tuple[Sample, Sample]]) -> str:
    """Writes how far the first samples lie above the second, in percent, with its 95 % interval.

    There is a pair of samples for each scenario. The figure is the ratio of their geometric means,
    in which every scenario has the same weight.
    """
    logs = [(np.log(first), np.log(second)) for first, second in pairs]
    return interval(*(100 * math.expm1(each) for each in _pooled(logs)))


def pooled_difference(pairs: Sequence[tuple[Sample, Sample]], units: Sample) -> str:
    """Writes how far the first samples lie above the second, with its 95 % interval.

    Each pair's difference is in percent of its own unit, and every pair has the same weight.
    """
    scaled = [
        (np.divide(first, unit), np.divide(second, unit))
        for (first, second), unit in zip(pairs, units, strict=True)
    ]
    return interval(*(100 * each for each in _pooled(scaled)))


def _pooled(pairs: Sequence[tuple[Sample, Sample]]) -> tuple[float, float, float]:
    """Returns the mean difference of the pairs' means, and the ends of its 95 % interval."""
    middle = np.mean([np.mean(first) - np.mean(second) for first, second in pairs])
    error, freedom = _welch([sample for pair in pairs for sample in pair])
    half = stats.t.ppf(1 - LEVEL / 2, freedom) * error / len(pairs)
    return middle, middle - half, middle + half


def _welch(samples: Sequence[Sample]) -> tuple[float, float]:
    """Returns the standard error of a sum or difference of means, and its degrees of freedom."""
    sizes = np.array([len(sample) for sample in samples])
    variances = np.array([np.var(sample, ddof=1) for sample in samples]) / sizes
    if not variances.any():
        return 0, 1
    return math.sqrt(variances.sum()), variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))


def significant(pairs: dict[str, tuple[Sample, Sample]]) -> tuple[list[str], list[str]]:
    """Returns the names of the pairs whose first is significantly lower, and then higher."""
    lower = [name for name, (first, second) in pairs.items() if p_lower(first, second) < LEVEL]
    higher = [name for name, (first, second) in pairs.items() if p_lower(second, first) < LEVEL]
    return lower, higher


def listed(names: Sequence[str]) -> str:
    return ", ".join(names) or "none"
