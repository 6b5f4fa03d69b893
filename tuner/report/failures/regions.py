"""Finds the values of the parameters, or the instances, at which some runs fail.

A region is up to MOST_CONDITIONS conditions, chosen one after another. Each must set the failed
runs apart from the others by more than luck would, given how many conditions were tried.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from tuner.report.wording import listed
from tuner.space.parameter import Value

MOST_CONDITIONS = 3
LUCK = 0.02  # the chance of naming a condition that has nothing to do with the failures

Columns = Mapping[str, Sequence[Value | None]]  # by name, each run's value, or None if it has none


@dataclass(frozen=True)
class Region:
    """Where a cause of failure occurs.

    Attributes:
        conditions: Each as its column's name and its text, such as `y > 0.8`.
        failed: The failed runs in the region.
        runs: Those, and the runs there that worked.
    """

    conditions: list[tuple[str, str]]
    failed: int
    runs: int


def region_of(columns: Columns, failed: np.ndarray) -> Region | None:
    """Returns the region in which the runs marked as `failed` gather, or None if there is none."""
    inside, conditions = np.ones(len(failed), bool), list[tuple[str, str]]()
    while len(conditions) < MOST_CONDITIONS and 0 < failed[inside].sum() < inside.sum():
        rows = np.flatnonzero(inside)
        found = [
            (chance, name, text, holds)
            for name, values in columns.items()
            for chance, text, holds in _conditions(
                name, [values[at] for at in rows.tolist()], failed[rows]
            )
        ]
        if not found:
            break
        chance, name, text, holds = min(found, key=lambda each: each[0])
        if chance + np.log(len(found)) > np.log(LUCK):
            break
        inside[rows[~holds]] = False
        conditions.append((name, text))
    return Region(conditions, int(failed[inside].sum()), int(inside.sum())) if conditions else None


def _conditions(
    name: str, values: Sequence[Value | None], failed: np.ndarray
) -> Iterator[tuple[float, str, np.ndarray]]:
    """Yields a column's best conditions: the logarithm of each one's p, its text, and its runs."""
    levels = list(dict.fromkeys(value for value in values if value is not None))
    if is_numeric := all(type(value) in (int, float) for value in levels):
        levels.sort()
    places = {level: at for at, level in enumerate(levels)}
    level = np.array([len(levels) if value is None else places[value] for value in values])
    runs = np.bincount(level, minlength=len(levels))[: len(levels)]
    failures = np.bincount(level, failed, len(levels))[: len(levels)]
    orders = [np.arange(len(levels)), np.arange(len(levels))[::-1]]
    for order in orders if is_numeric else [np.argsort(-failures / runs, kind="stable")]:
        within, hit = np.cumsum(runs[order]), np.cumsum(failures[order])
        evidence = _evidence(hit, within, failed.sum(), len(failed))
        if not evidence.any():
            continue
        last = int(evidence.argmax())
        chance = stats.hypergeom.logsf(hit[last] - 1, len(failed), failed.sum(), within[last])
        kept = [levels[at] for at in order[: last + 1]]
        tried = np.log(len(levels))
        if len(kept) == len(levels):
            text = f"{name} is in use"
        elif is_numeric:
            text = _bound(name, kept, levels[order[last + 1]])
        else:
            text = f"{name} is {'one of ' * (len(kept) > 1)}{listed(list(map(str, kept)))}"
            tried += np.log(special.comb(len(levels), len(kept)) / len(levels))
        yield float(chance + tried), text, np.isin(level, order[: last + 1])


def _evidence(hit: np.ndarray, within: np.ndarray, failures: int, runs: int) -> np.ndarray:
    """Returns the log-likelihood ratio of a higher rate of failure within each set of runs."""

    def fit(failed: np.ndarray | int, count: np.ndarray | int) -> np.ndarray:
        rate = failed / np.maximum(count, 1)
        return special.xlogy(failed, rate) + special.xlogy(count - failed, 1 - rate)

    ratio = fit(hit, within) + fit(failures - hit, runs - within) - fit(failures, runs)
    return np.where(hit * runs > failures * within, ratio, 0)


def _bound(name: str, kept: Sequence[Value], outside: Value) -> str:
    """Returns the condition, with the roundest number between the last kept value and the next."""
    inside, beyond = float(kept[-1]), float(outside)
    if isinstance(kept[-1], int):
        return f"{name} {'≤' if inside < beyond else '≥'} {kept[-1]}"
    low, high = sorted([inside, beyond])
    rounded = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 17))
    between = next((each for each in rounded if low < each < high), beyond)
    return f"{name} {'<' if inside < beyond else '>'} {between:.15g}"
