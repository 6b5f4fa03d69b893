"""Reads a table's header, which may have several rows, and works out what each column holds."""

import itertools
from collections import Counter
from dataclasses import dataclass, replace

from tuner.base.notes import some, tell
from tuner.base.sheets.grid import Grid, Row
from tuner.base.sheets.headings import role_of, split_measure, split_replicate
from tuner.base.sheets.labels import STATISTICS, label_key, statistic_of, unmarked
from tuner.base.sheets.numbers import is_missing, is_number
from tuner.base.sheets.table import Table, table_under

TALLEST_HEADER = 4  # rows


@dataclass(frozen=True)
class Column:
    """One column of a table, with what its headings say about it.

    Attributes:
        at: The column's index.
        headings: Its headings, from the top down.
        is_numeric: Whether it holds numbers. See `_is_numeric`.
        entry: What remains of the headings without the measures and the replicate. It usually names
            an algorithm: `GA mean time` has the entry `("GA",)`.
        measures: The quantities and statistics that the headings name, such as "time" and "mean".
        replicate: The number in a heading such as `run 2`.
    """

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
        """What the lowest heading says that the column holds, such as "instance", if anything."""
        return role_of(self.headings[-1]) if self.headings else None


def header_span(grid: Grid, at: int) -> range:
    """Returns the indices of all the header's rows, given that row `at` is one of them.

    A header has several rows if a heading spans some columns, as `GA` does above `mean, min, sd`.
    """
    rows, first, last = grid.rows, at, at
    while (
        last + 2 < len(rows)
        and last - first + 1 < TALLEST_HEADER
        and _header_continues_below(rows, last)
    ):
        last += 1
    while (
        first
        and last - first + 1 < TALLEST_HEADER
        and _is_upper_header_row(rows[first - 1], rows[first])
    ):
        first -= 1
    return range(first, last + 1)


def _header_continues_below(rows: list[Row], at: int) -> bool:
    """Whether the row below row `at` belongs to the header too.

    The upper row must have gaps or repeated headings. The lower row must hold only words, or else
    numbers of replicates, such as `1 2 3 1 2 3`.
    """
    upper, lower = rows[at], rows[at + 1]
    texts = [lower.text(column) for column in lower.filled if column]
    has_gaps = any(not upper.text(column) for column in lower.filled if column)
    repeats = len(set(upper.cells)) < len(upper.filled)
    counts = not lower.text(0) and len(set(texts)) < len(texts) and has_gaps
    worded = not any(is_number(text) or is_missing(text) for text in texts)
    return bool(texts) and (has_gaps or repeats) and (worded or counts)


def _is_upper_header_row(upper: Row, lower: Row) -> bool:
    """Whether `upper` belongs to the header that so far begins with `lower`.

    It must be on the line just above, and have more than a title in its first cell. `lower` must
    also be incomplete without it: it repeats a heading, or its first heading is in `upper`.
    """
    texts = [lower.text(column) for column in lower.filled]
    needs_more = len(set(texts)) < len(texts) or (not lower.text(0) and upper.text(0) != "")
    return upper.line + 1 == lower.line and upper.filled != [0] and needs_more


def read_columns(grid: Grid, span: range) -> tuple[Table, list[Column]]:
    """Returns the table below the header rows in `span`, and a description of each column."""
    rows = [grid.rows[at] for at in span]
    width = max(row.filled[-1] for row in rows) + 1
    paths: list[list[str]] = []
    for at in range(width):
        path = [unmarked(row.text(at)) for row in rows]
        # A heading that spans several columns is written only in the first, so copy it rightwards.
        for depth in range(len(rows)):
            if not path[depth] and at and any(path[depth:]) and path[:depth] == paths[-1][:depth]:
                path[depth] = paths[-1][depth]
        paths.append(path)
    headings = [tuple(text for text, _ in itertools.groupby(filter(None, path))) for path in paths]
    table = table_under(grid, span[0], [" ".join(each) for each in headings], len(span))
    columns = [Column(at, own, _is_numeric(table.texts(at))) for at, own in enumerate(headings)]
    return table, _interpreted(_realigned(columns, rows[0]) if len(rows) == 2 else columns)


def _is_numeric(texts: list[str]) -> bool:
    """Whether a third or more of the values in the first 200 cells are numbers.

    Missing values such as `NA` are not counted, and a column that is entirely empty is not numeric.
    """
    present = [text for text in texts[:200] if not is_missing(text)]
    return 3 * sum(map(is_number, present)) >= len(present) and any(texts)


def _realigned(columns: list[Column], upper: Row) -> list[Column]:
    """Returns the columns with misplaced upper headings moved over their sets of replicates.

    In a table that was copied from a page, the upper headings may be too far to the left. They are
    moved only if some sets of replicates have the same heading, and there is one heading for each.
    """
    numbers = {c.at: split_replicate(c.headings[-1])[1] for c in columns if c.headings}
    starts = [at for at, number in numbers.items() if number == 1]
    titles = [unmarked(upper.text(at)) for at in upper.filled if at]
    under = {columns[at].headings for at in starts}
    if len(under) == len(starts) or len(titles) != len(starts):
        return columns
    tell(
        f"The headings {some(titles)} are not above their columns, so they are matched to the "
        "sets of replicates in order."
    )
    return [
        replace(c, headings=(titles[sum(at <= c.at for at in starts) - 1], c.headings[-1]))
        if numbers.get(c.at) is not None
        else replace(c, headings=c.headings[-1:])
        for c in columns
    ]


def _interpreted(columns: list[Column]) -> list[Column]:
    """Returns the columns with their `entry`, `measures` and `replicate` filled in.

    One heading alone can mislead: `GA best` is a statistic of GA, but `Best Insertion` is the name
    of an algorithm. So a word counts as a measure only if it is a heading by itself, or if another
    column has the same entry or the same measures.
    """
    split = [_split_headings(column) for column in columns]
    entries = Counter(label_key(" ".join(c.entry)) for c in split if c.is_numeric)
    measures = Counter(c.measures for c in split if c.is_numeric)

    def is_split_confirmed(column: Column) -> bool:
        alone = any(split_measure(heading)[0] == "" for heading in column.headings)
        shared = entries[label_key(" ".join(column.entry))] > 1 or measures[column.measures] > 1
        return alone or shared or not column.measures

    described = [
        c if is_split_confirmed(c) else replace(c, entry=c.headings, measures=frozenset())
        for c in split
    ]
    # Where the entries have headings in several rows, a statistic with a single heading summarises
    # all of them, and is not an entry itself.
    if any(len(column.headings) > 1 and column.entry for column in described):
        across = [c for c in described if len(c.headings) == 1 and c.measures & STATISTICS.keys()]
        described = [replace(c, entry=()) if c in across else c for c in described]
    # R1 and R2 look like replicates, but not among Solomon's instance classes C1, R1, R2 and RC1.
    # So no column is a replicate if they are followed by another heading that ends in a digit.
    first = next((c.at for c in described if c.replicate is not None), len(columns))
    bare = (c for c in described[first:] if len(c.headings) == 1 and c.replicate is None)
    if not any(c.is_numeric and c.title[-1].isdigit() for c in bare):
        return described
    return [replace(c, entry=c.headings, replicate=None) if c.replicate else c for c in described]


def _split_headings(column: Column) -> Column:
    """Returns the column with its headings split into an entry, measures and a replicate."""
    entry, measures, replicate = [], set[str](), None
    for depth, heading in enumerate(column.headings):
        rest, number = split_replicate(heading)
        if depth and heading.isdigit() and role_of(column.headings[depth - 1]) == "replicate":
            rest, number = "", int(heading)
        replicate = replicate if number is None else number
        rest, own = split_measure(rest) if rest else ("", set())
        if rest and not own and statistic_of(rest):  # a symbol, such as σ
            rest, own = "", {str(statistic_of(rest))}
        # An upper heading such as `Algorithm` or `Run` only says what the headings below it are.
        is_caption = depth + 1 < len(column.headings) and role_of(rest) in (
            "algorithm",
            "replicate",
        )
        if rest and not is_caption:
            entry.append(rest)
        measures |= own
    return replace(column, entry=tuple(entry), measures=frozenset(measures), replicate=replicate)
