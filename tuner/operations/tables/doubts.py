"""Checks that a table bears out the way in which it was read, and asks if it does not.

A question is an `Unclear` error. It carries the options that would settle it, from which
`suggestions` makes whole commands.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from tuner.base.notes import Caution, some, tell
from tuner.base.sheets.grid import Unclear, Way
from tuner.base.sheets.headings import (
    names_a_gain,
    names_metrics,
    quantity_of,
    role_of,
    split_measure,
)
from tuner.base.sheets.numbers import is_number, written
from tuner.base.sheets.table import Table
from tuner.operations.tables.runs import Runs, Wanted

# Two columns are close, apart or far apart if their typical ratio is within or beyond these.
CLOSE, APART, FAR_APART = 1.1, 3, 30
RELATED, UNRELATED = 0.5, 0.2  # correlations of two columns' ranks
FEWEST_ROWS = 4  # from which a pattern is believed
MOST_COLUMNS, MOST_ROWS = 60, 500  # a sample of this size is enough to judge likeness
HUGE = 1e20  # solvers write such a number, or a larger one, for "no solution"
CROSSED_SHARE = 0.8  # a column that has all its values in this share of the cells is a factor
MOST_LEVELS = 200
_FAILURE = re.compile(
    r"infeasible|infactible|invalid|error|crash(ed)?|fail(ed|ure)?", re.IGNORECASE
)
_NO = re.compile(r"false|no|0", re.IGNORECASE)


def loose_numbers(texts: Sequence[str]) -> np.ndarray:
    """Returns the cells' values with either decimal mark, and NaN for whatever is no number."""
    return np.array([next(iter(written(text).readings.values()), np.nan) for text in texts])


@dataclass(frozen=True)
class Likeness:
    """How columns compare, row by row. Both arrays have a row and a column for each.

    Attributes:
        ratios: The typical ratio of the two columns' values, or 1 if no row has both.
        correlations: That of their ranks, or 1 if there are too few rows to tell.
    """

    ratios: np.ndarray
    correlations: np.ndarray

    @classmethod
    def of(cls, columns: Sequence[Sequence[float]]) -> "Likeness":
        frame = pd.DataFrame(np.array([own[:MOST_ROWS] for own in columns[:MOST_COLUMNS]]).T)
        logs = pd.DataFrame(np.log(frame.abs().where(frame != 0)))
        ratios = np.exp([logs.rsub(logs[at], axis=0).median().fillna(0) for at in logs])
        correlations = frame.corr("spearman").fillna(0).to_numpy()
        return cls(ratios, correlations if len(frame) >= FEWEST_ROWS else np.ones(ratios.shape))

    @property
    def distances(self) -> np.ndarray:
        return np.maximum(self.ratios, 1 / self.ratios)

    def groups(self) -> list[list[int]]:
        """Returns the columns in groups of like size."""
        groups: list[list[int]] = []
        for at, distances in enumerate(self.distances):
            if (own := next((g for g in groups if distances[g[0]] <= APART), None)) is None:
                groups.append(own := [])
            own.append(at)
        return groups


def families_of(titles: Sequence[str]) -> list[list[int]]:
    """Returns the groups of titles that begin alike or end alike, as `z1` and `z2` do."""
    words = [re.findall(r"[^\W\d_]+|\d+", title.casefold()) or [""] for title in titles]
    families: dict[tuple[int, str], list[int]] = defaultdict(list)
    for at, own in enumerate(words):
        for end in (0, -1) if len(own) > 1 else ():
            families[end, own[end]] += [] if own[end].isdigit() else [at]
    return [family for family in families.values() if len(family) > 1]


def check_alike(
    table: Table, titles: list[str], columns: list[list[float]], is_named: list[bool]
) -> None:
    """Raises Unclear if these columns of results seem to hold different quantities.

    Run times may differ a thousandfold between algorithms, so size alone is no reason to ask.
    `is_named` says whether a column's heading names its quantity.
    """
    if all(is_named):
        return
    likeness = Likeness.of(columns)
    distances, count = likeness.distances, len(likeness.ratios)
    has_twin = ((distances < CLOSE).sum(axis=1) > 1)[:, None]
    odd = has_twin & (distances > APART) & (likeness.correlations < RELATED)
    odd |= (distances > FAR_APART) & (likeness.correlations < UNRELATED)
    odd |= has_twin & (likeness.ratios > FAR_APART)
    odd |= np.not_equal.outer(is_named[:count], is_named[:count]) & (distances > APART)
    for first, second in itertools.combinations(families_of(titles[:count]), 2):
        if len(first) == len(second) and not set(first) & set(second):
            odd[first, second] |= (distances[first, second] > APART).all()
    a, b = np.unravel_index(np.argmax(distances * (odd if odd.any() else 1)), odd.shape)
    cause = f"the values under {titles[a]} and {titles[b]} differ {distances[a, b]:.0f}-fold"
    if odd.any():
        raise table.grid.unclear(f"has columns that are not alike: {cause}. {_runs_hint(titles)}")
    if distances[a, b] > FAR_APART:
        tell(Caution(f"Check that all columns hold one quantity: {cause}."))


def _runs_hint(titles: list[str]) -> str:
    advice = "Name the columns to compare with --columns"
    if not all(re.fullmatch(r"[a-z]_?\d+", title) for title in titles):
        return advice
    return (
        f"If they are the runs of one algorithm, there is nothing to compare. Or {advice.lower()}"
    )


def best_of_the_rest(columns: list[list[float]]) -> int | None:
    """Returns the column that only repeats the others' least, greatest or mean value, if any."""
    frame = pd.DataFrame(np.array([own[:MOST_ROWS] for own in columns[:MOST_COLUMNS]]).T)
    for at in frame if len(columns) > 2 and len(frame) >= FEWEST_ROWS else ():
        own, rest = frame[at], frame.drop(columns=at)
        if any(own.equals(rest[other]) for other in rest):
            continue
        for summary in rest.min(axis=1), rest.max(axis=1), rest.mean(axis=1):
            if np.allclose(own, summary, 1e-9, 0, equal_nan=True):
                return int(at)
    return None


def check_replicates(
    table: Table,
    cells: Sequence[tuple[str, ...]],
    values: Sequence[float],
    unused: list[int],
    wanted: Wanted,
) -> None:
    """Raises Unclear if an unused column tells apart rows that would count as replicates.

    `cells` and `values` have an item for each row. If the user named the factors, other factors
    are pooled with a note.
    """
    frame = pd.DataFrame({"cell": pd.factorize(pd.Series(cells))[0], "value": values})
    if not frame["cell"].duplicated().any():
        return
    compared = pd.Series([cell[0] for cell in cells])
    ranks = frame.groupby("cell")["value"].rank(pct=True)
    for at in unused:
        name, texts = table.header[at], pd.Series(table.texts(at))
        levels = list(dict.fromkeys(texts))
        if role_of(name) == "replicate" or quantity_of(name) or not 1 < len(levels) <= MOST_LEVELS:
            continue
        in_cell = texts.groupby(frame["cell"]).nunique()
        if not name or in_cell.max() == 1:
            continue
        # Another measure, or a status, does not recur evenly in the cells or with each level.
        is_numeric, with_levels = all(map(is_number, levels)), pd.crosstab(texts, compared)
        is_crossed = in_cell.mean() >= CROSSED_SHARE * len(levels)
        is_crossed |= is_numeric and bool((with_levels.nunique(axis=1) == 1).all())
        if not is_crossed or (is_numeric and not _has_effect(ranks, texts)):
            continue
        if wanted.factors and not wanted.is_a_guess:
            tell(f"Rows that differ in {name} count as replicates.")
            continue
        block = ",".join(filter(None, [wanted.block, name]))
        raise table.grid.unclear(
            f"has rows that would count as replicates, but differ in {name} ({some(levels, 4)})",
            ways=[{"block": block}, *_each_of(name, levels, wanted)],
        )


def check_statuses(table: Table, unused: list[int], wanted: Wanted) -> None:
    """Raises Unclear if an unused column says that some runs failed, whatever their results."""
    for at in () if wanted.failed else unused:
        name, texts = table.header[at], set(table.texts(at))
        is_flag = re.fullmatch(r"(is.?)?(feasible|valid|success|factible)", name, re.IGNORECASE)
        bad = sorted(filter((_NO if is_flag else _FAILURE).fullmatch, texts))
        if name and bad and len(texts) <= MOST_LEVELS:
            raise table.grid.unclear(
                f"has runs whose {name} is {some(bad)}. If they failed, say so with --failed",
                ways=[{"failed": [f"{name}={text}" for text in bad]}, {"failed": ["NA"]}],
            )


def check_metrics(table: Table, unused: list[int], wanted: Wanted) -> None:
    """Raises Unclear if an unused column says which of several quantities each row holds."""
    for at in unused:
        name, levels = table.header[at], list(filter(None, dict.fromkeys(table.texts(at))))
        if name and 1 < len(levels) <= len(table.rows) / 2 and names_metrics(name, levels[:50]):
            raise table.grid.unclear(
                f"holds several metrics, as {name} says: {some(levels)}. Choose one with --rows",
                ways=_each_of(name, levels, wanted),
            )


def _each_of(name: str, levels: list[str], wanted: Wanted) -> list[Way]:
    return [{"rows": [*wanted.rows, f"{name}={each}"]} for each in levels[:3]]


def titles_above(table: Table) -> list[str]:
    """Returns the lone cells above the header, which may say what the results are."""
    above = itertools.takewhile(lambda row: len(row.filled) == 1, table.grid.rows)
    return [row.text(row.filled[0]) for row in above]


def _has_effect(ranks: pd.Series, labels: pd.Series) -> bool:
    groups = [own for _, own in ranks.dropna().groupby(labels)]
    return len(groups) > 1 and ranks.nunique() > 1 and bool(stats.kruskal(*groups).pvalue < 0.01)


def check_values(table: Table, runs: Runs, wanted: Wanted, headings: list[str]) -> None:
    """Raises Unclear if higher values seem to be better, or some seem to stand for a failure."""
    frame = pd.DataFrame({"block": runs.blocks or "", "value": runs.values})
    values, headings = frame["value"], [*headings, *titles_above(table)]
    if wanted.maximize is None:
        reason = next((f"has {name}" for name in headings if names_a_gain(name)), None)
        excess = (values - frame["block"].map(runs.best_known).astype(float)).dropna()
        if (excess > 0).mean() < 0.02 and (excess < 0).mean() > 0.02:
            reason = "has best known values that lie above the results"
        if reason:
            cause = f"{reason}, so higher may be better. Give --maximize or --minimize"
            raise table.grid.unclear(cause, ways=[{"maximize": True}, {"maximize": False}])
        if not any(split_measure(name)[1] for name in headings):
            tell("Lower values are taken to be better. If higher ones are, give --maximize.")
    if wanted.failed:
        return
    odd = set(values[values.abs() >= HUGE]) if values.abs().median() < HUGE / 1e6 else set()
    positive = values.where((values > 0) & (values < HUGE)).groupby(frame["block"])
    least = positive.transform("min")
    # Where all solvers are usually within a few percent, a cost of 0 or -1 is no cost.
    if (
        not wanted.maximize
        and (positive.max() / positive.min())[positive.count() > 1].median() < 1.2
    ):
        odd |= set(values[values.isin([0, -1]) & (least >= 10)])
    if odd:
        marks = [f"{value:g}" for value in sorted(odd)[:5]]
        raise Unclear(
            f"has results of {some(marks)}, which are unlike the others. If they stand for runs "
            "that failed, say so with --failed",
            table.grid.path,
            ways=[{"failed": marks}, {"failed": ["NA"]}],
        )
