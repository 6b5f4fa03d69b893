"""The columns of a wide table, whose header may have several rows."""

import itertools
from collections import Counter
from dataclasses import dataclass, replace

from tuner.base.notes import some, tell
from tuner.base.sheets.grid import Grid, Row
from tuner.base.sheets.headings import role_of, split_measure, split_replicate
from tuner.base.sheets.labels import STATISTICS, label_key, statistic_of, unmarked
from tuner.base.sheets.numbers import is_missing, is_number
from tuner.base.sheets.table import Table, table_under

TALLEST_HEADER = 4


@dataclass(frozen=True)
class Column:
    at: int
    headings: tuple[str, ...]  # from the top down
    is_numeric: bool
    entry: tuple[str, ...] = ()  # the headings without what they say of the measure
    measures: frozenset[str] = frozenset()
    replicate: int | None = None

    @property
    def title(self) -> str:
        return " ".join(self.headings) or f"column {self.at + 1}"

    @property
    def role(self) -> str | None:
        return role_of(self.headings[-1]) if self.headings else None


def header_span(grid: Grid, at: int) -> range:
    """The rows of the header that has row `at`: a heading may span the columns below it."""
    rows, first, last = grid.rows, at, at
    while last + 2 < len(rows) and last - first + 1 < TALLEST_HEADER and _goes_on(rows, last):
        last += 1
    while first and last - first + 1 < TALLEST_HEADER and _spans(rows[first - 1], rows[first]):
        first -= 1
    return range(first, last + 1)


def _goes_on(rows: list[Row], at: int) -> bool:
    upper, lower = rows[at], rows[at + 1]
    texts = [lower.text(column) for column in lower.filled if column]
    has_gaps = any(not upper.text(column) for column in lower.filled if column)
    repeats = len(set(upper.cells)) < len(upper.filled)
    counts = not lower.text(0) and len(set(texts)) < len(texts) and has_gaps  # 1 2 3 1 2 3
    worded = not any(is_number(text) or is_missing(text) for text in texts)
    return bool(texts) and (has_gaps or repeats) and (worded or counts)


def _spans(upper: Row, lower: Row) -> bool:
    texts = [lower.text(column) for column in lower.filled]
    needs_more = len(set(texts)) < len(texts) or (not lower.text(0) and upper.text(0) != "")
    return upper.line + 1 == lower.line and upper.filled != [0] and needs_more


def read_columns(grid: Grid, span: range) -> tuple[Table, list[Column]]:
    rows = [grid.rows[at] for at in span]
    width = max(row.filled[-1] for row in rows) + 1
    paths: list[list[str]] = []
    for at in range(width):
        path = [unmarked(row.text(at)) for row in rows]
        for depth in range(len(rows)):
            if not path[depth] and at and any(path[depth:]) and path[:depth] == paths[-1][:depth]:
                path[depth] = paths[-1][depth]
        paths.append(path)
    headings = [tuple(text for text, _ in itertools.groupby(filter(None, path))) for path in paths]
    table = table_under(grid, span[0], [" ".join(each) for each in headings], len(span))
    columns = [Column(at, own, _is_numeric(table.texts(at))) for at, own in enumerate(headings)]
    return table, _described(_realigned(columns, rows[0]) if len(rows) == 2 else columns)


def _is_numeric(texts: list[str]) -> bool:
    present = [text for text in texts[:200] if not is_missing(text)]
    return 3 * sum(map(is_number, present)) >= len(present) and any(texts)


def _realigned(columns: list[Column], upper: Row) -> list[Column]:
    """A table that was copied from a page may have its upper headings too far to the left."""
    numbers = {c.at: split_replicate(c.headings[-1])[1] for c in columns if c.headings}
    starts = [at for at, number in numbers.items() if number == 1]
    titles = [unmarked(upper.text(at)) for at in upper.filled if at]
    under = {columns[at].headings for at in starts}
    if len(under) == len(starts) or len(titles) != len(starts):
        return columns
    tell(f"The headings {some(titles)} stand askew, and go to the sets of replicates in order.")
    return [
        replace(c, headings=(titles[sum(at <= c.at for at in starts) - 1], c.headings[-1]))
        if numbers.get(c.at) is not None
        else replace(c, headings=c.headings[-1:])
        for c in columns
    ]


def _described(columns: list[Column]) -> list[Column]:
    """`Best Fit` names an algorithm, and `GA best` a measure: there a second column must agree."""
    split = [_split(column) for column in columns]
    entries = Counter(label_key(" ".join(c.entry)) for c in split if c.is_numeric)
    measures = Counter(c.measures for c in split if c.is_numeric)

    def holds(column: Column) -> bool:
        alone = any(split_measure(heading)[0] == "" for heading in column.headings)
        shared = entries[label_key(" ".join(column.entry))] > 1 or measures[column.measures] > 1
        return alone or shared or not column.measures

    described = [
        c if holds(c) else replace(c, entry=c.headings, measures=frozenset()) for c in split
    ]
    if any(len(column.headings) > 1 and column.entry for column in described):
        across = [c for c in described if len(c.headings) == 1 and c.measures & STATISTICS.keys()]
        described = [replace(c, entry=()) if c in across else c for c in described]
    # Among Solomon's classes C1, R1, R2 and RC1, neither R1 nor R2 is a replicate.
    first = next((c.at for c in described if c.replicate is not None), len(columns))
    bare = (c for c in described[first:] if len(c.headings) == 1 and c.replicate is None)
    if not any(c.is_numeric and c.title[-1].isdigit() for c in bare):
        return described
    return [replace(c, entry=c.headings, replicate=None) if c.replicate else c for c in described]


def _split(column: Column) -> Column:
    entry, measures, replicate = [], set[str](), None
    for depth, heading in enumerate(column.headings):
        rest, number = split_replicate(heading)
        if depth and heading.isdigit() and role_of(column.headings[depth - 1]) == "replicate":
            rest, number = "", int(heading)
        replicate = replicate if number is None else number
        rest, own = split_measure(rest) if rest else ("", set())
        if rest and not own and statistic_of(rest):  # in symbols
            rest, own = "", {str(statistic_of(rest))}
        is_caption = depth + 1 < len(column.headings) and role_of(rest) in (
            "algorithm",
            "replicate",
        )
        entry += [rest] * bool(rest and not is_caption)
        measures |= own
    return replace(column, entry=tuple(entry), measures=frozenset(measures), replicate=replicate)
