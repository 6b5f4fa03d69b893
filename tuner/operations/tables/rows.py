"""Chooses the rows of a table that hold runs, and reads their results and best known values."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from tuner.base.errors import InputError, unknown
from tuner.base.notes import collecting, some, tell
from tuner.base.sheets.grid import Grid, Row
from tuner.base.sheets.labels import label_key
from tuner.base.sheets.numbers import Marks, is_number, sums_up, written
from tuner.base.sheets.table import Table
from tuner.operations.tables.columns import read_columns
from tuner.operations.tables.doubts import APART, Likeness
from tuner.operations.tables.runs import Wanted

LONGEST_FOOTER = 8  # rows
SIDE_TABLE_SHARE = 0.5  # a side table has at most this share of the rows


def without_side_table(grid: Grid, span: range) -> Grid:
    """Returns the grid without what lies beyond an empty column, if it is short or unheaded."""
    head, body = grid.rows[span.start : span.stop], grid.rows[span.stop :]
    counts = Counter(at for row in body for at in row.filled)
    headed = {at for row in head for at in row.filled}
    end, longest = max(headed) + 1, max(counts.values(), default=0)
    gaps = set(range(2, max(counts, default=0))) - headed - counts.keys()
    # A row that is longer than the header may have shifted, but only in a text file.
    gaps |= {end} if not grid.separator and max(counts, default=0) >= end else set()
    for gap in sorted(gaps):
        is_short = max(n for at, n in counts.items() if at >= gap) <= SIDE_TABLE_SHARE * longest
        if (gap >= end or is_short) and all(row.filled[0] < gap for row in head):
            tell(f"The columns from number {gap + 1} on are left out, as a side table.")
            left = [Row(line, cells[:gap]) for line, cells in [*head, *body]]
            return replace(grid, rows=grid.rows[: span.start] + [r for r in left if r.filled])
    return grid


def chosen_rows(grid: Grid, span: range, wanted: Wanted) -> Grid:
    """Returns the header, and the rows that `--rows NAME=VALUE` chooses.

    A row needs one of the values that are given for each column.
    """
    allowed = defaultdict(list)
    for name, _, value in (text.partition("=") for text in wanted.rows if "=" in text):
        allowed[name.strip()].append(value.strip())
    if not allowed:
        return grid
    with collecting():
        table = read_columns(grid, span)[0]
    rows = grid.rows[span.stop :]
    for name, values in allowed.items():
        at = table.index(name)
        present = dict.fromkeys(table.texts(at))
        for value in (v for v in values if label_key(v) not in map(label_key, present)):
            raise grid.error(unknown("value", value, present), key=name)
        keys = set(map(label_key, values))
        rows = [row for row in rows if label_key(row.text(at)) in keys]
    return replace(grid, rows=[*grid.rows[: span.stop], *rows])


def without_footers(table: Table, results: list[int], wanted: Wanted) -> Table:
    """Returns a wide table without the last rows that are no runs, whatever they are called.

    Those have no results at all, or have the mean or the total of the rows above in every column.
    """
    rows, dropped = list(table.rows), set[int]()

    def is_summary(row: Row) -> bool:
        above = [[written(other.text(at)).readings for other in rows[:-1]] for at in results]
        varies = any(any(each != own[0] for each in own) for own in above)
        return (len(rows) > 4 and varies) and any(
            all(sums_up(name, row.text(at), own) for at, own in zip(results, above, strict=True))
            for name in ("mean", "total")
        )

    while len(rows) > 1 and len(dropped) < LONGEST_FOOTER and not wanted.lines:
        if any(map(rows[-1].text, results)) and not is_summary(rows[-1]):
            break
        dropped.add(rows.pop().line)
    return table.without(dropped, "a footer")


def check_end(whole: Table, kept: Table, wanted: Wanted) -> None:
    """Raises Unclear if a few rows follow the last summary, as counts of wins or p-values do."""
    summaries = {row.line for row in whole.rows} - {row.line for row in kept.rows}
    after = [row for row in kept.rows if summaries and row.line > min(summaries)]
    if after and len(after) <= min(LONGEST_FOOTER, len(kept.rows) / 3) and not wanted.lines:
        raise kept.grid.unclear(
            "follows a row of totals or means, so it may be no instance. Choose with --rows",
            after[0].line,
            ways=[{"rows": [*wanted.rows, text]} for text in (f"1-{after[0].line - 1}", "1-")],
        )


def results_in(table: Table, columns: list[int], marks: Marks, wanted: Wanted) -> list[list[float]]:
    """Returns these columns' numbers, with NaN for missing ones and for what --failed names."""

    def meaning(text: str) -> object:
        return next(iter(written(text).readings.values())) if is_number(text) else text.casefold()

    failed = {meaning(text) for text in wanted.failed if "=" not in text}
    pairs = (text.partition("=") for text in wanted.failed if "=" in text)
    statuses = [(table.index(name.strip()), meaning(value.strip())) for name, _, value in pairs]

    def marked(row: Row) -> Row:
        has_failed = any(meaning(row.text(at)) == status for at, status in statuses)
        own = {at for at in columns if has_failed or meaning(row.text(at)) in failed}
        return Row(row.line, ["NA" if at in own else cell for at, cell in enumerate(row.cells)])

    if wanted.failed:
        table = replace(table, rows=list(map(marked, table.rows)))
    return table.numbers(columns, marks)


def best_known_in(
    table: Table, columns: list[int], blocks: list[str], results: list[float], marks: Marks
) -> dict[str, float]:
    """Returns each block's best known value, if just one of these columns is like the results."""
    found: dict[str, dict[str, float]] = {}
    for at in columns:
        try:
            with collecting():
                [values] = table.numbers([at], marks)
        except InputError:
            continue
        known = {b: v for b, v in zip(blocks, values, strict=True) if v and not math.isnan(v)}
        is_steady = all(known.get(b, v) == v for b, v in zip(blocks, values, strict=True) if v > 0)
        if is_steady and len(set(known.values())) > 1:
            is_alike = Likeness.of([values, results]).distances[0, 1] < APART
            found |= {table.header[at]: known} if is_alike else {}
    if len(found) != 1:
        return {}
    tell(f"The best known values are taken from {some(found)}.")
    return found.popitem()[1]
