"""Finds the header in a grid, and reads the columns below it as numbers or as labels."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from tuner.base.errors import unknown
from tuner.base.notes import some, tell
from tuner.base.sheets.grid import HEADER_WITHIN, Grid, Row
from tuner.base.sheets.labels import joined, label_key, unmarked
from tuner.base.sheets.numbers import Cell, Marks, is_number, read_numbers

# Matches the start of a footnote: a mark, a word such as "Note" or "Source", or three words.
_FOOTNOTE = re.compile(r"[*†]|(notes?|notas?|source|fuente|fonte)\b|\S+ \S+ \S", re.IGNORECASE)


def column_key(name: str) -> str:
    """Returns a key for comparing column names, which ignores case, spaces, `_` and markup."""
    return label_key(unmarked(name.strip()).replace("_", " "))


@dataclass(frozen=True)
class Table:
    """The column names and data rows of a grid. An argument `at` is a column's index."""

    grid: Grid
    header: list[str]
    rows: list[Row]

    def has(self, name: str) -> bool:
        """Returns whether a column has this name, as compared by `column_key`."""
        return column_key(name) in map(column_key, self.header)

    def index(self, name: str) -> int:
        """Returns the index of the column with this name, preferring an exact match.

        Raises InputError if there is no such column, or more than one.
        """
        matches = [at for at, each in enumerate(self.header) if each == name] or [
            at for at, each in enumerate(self.header) if column_key(each) == column_key(name)
        ]
        if not matches:
            raise self.grid.error(unknown("column", name, filter(None, self.header)))
        if len(matches) > 1:
            raise self.grid.error(f"has two columns named {name!r}")
        return matches[0]

    def reference(self, at: int) -> str:
        """Returns a column's name if an option can name it by that, and otherwise its number."""
        name = self.header[at]
        is_unique = list(map(column_key, self.header)).count(column_key(name)) == 1
        return name if name and is_unique and not re.search(r"[,\n]", name) else str(at + 1)

    def texts(self, at: int) -> list[str]:
        """Returns a column's texts, without outer spaces."""
        return [row.text(at) for row in self.rows]

    def cells(self, at: int) -> list[Cell]:
        """Returns a column's cells, each with its line and the column's name."""
        return [Cell(row.line, self.header[at], row.text(at)) for row in self.rows]

    def numbers(self, columns: Sequence[int], marks: Marks) -> list[list[float]]:
        """Returns a list of numbers for each of these columns, with NaN for missing values.

        The columns must hold the same quantity, because one decimal mark is chosen for them all.
        """
        values = read_numbers([c for at in columns for c in self.cells(at)], self.grid, marks)
        size = len(self.rows)
        return [values[start : start + size] for start in range(0, len(values), size)]

    def labels(self, at: int) -> list[str]:
        """Returns a column's labels, with variant spellings merged. An empty cell is an error."""
        name = self.header[at] or f"column {at + 1}"
        if empty := [row for row in self.rows if not row.text(at)]:
            raise self.grid.error("is empty; every row needs a value here", empty[0].line, name)
        return joined([row.cells[at] for row in self.rows], name)

    def without(self, lines: Collection[int], what: str) -> "Table":
        """Returns the table without the rows on these lines, and tells the user in a note.

        `what` says what the rows were taken to be, such as "remarks".
        """
        if dropped := [row for row in self.rows if row.line in lines]:
            tell(f"Left out of {self.grid.path.name} as {what}: {some(map(_quoted, dropped))}.")
        return replace(self, rows=[row for row in self.rows if row.line not in lines])

    def checked(self) -> "Table":
        """Returns the table, or raises InputError if it has no rows or one does not fit the header.

        Call it after leaving out the rows that need not fit, such as totals.
        """
        width = len(self.header)
        for row in self.rows:
            if len(row.cells) < width or (len(row.cells) > width and row.filled[-1] >= width):
                cause = f"has {len(row.cells)} values, but the header has {width}"
                raise self.grid.error(cause, row.line)
        if not self.rows:
            raise self.grid.error("has a header but no rows")
        return self


def _quoted(row: Row) -> str:
    """Describes a row for a note, by its line and the start of its words."""
    words = [unmarked(row.text(at)) for at in row.filled if not is_number(row.text(at))]
    return f"line {row.line} ({' '.join(words)[:40]})" if words else f"line {row.line}"


def header_row(grid: Grid, is_known: Callable[[str], object]) -> int:
    """Returns the index in `grid.rows` of the row that is most likely the header.

    That is the row near the top with the most column names that `is_known` accepts. A row with a
    single cell counts as having none, since it may be a title. A tie goes to the first row that
    fills more than half of the table's width.
    """
    head = grid.rows[:HEADER_WITHIN]
    width = sorted(len(row.filled) for row in head)[len(head) // 2]
    return max(
        range(len(head)),
        key=lambda at: (
            len({column_key(cell) for cell in head[at].cells if is_known(cell.strip())})
            * (len(head[at].filled) > 1),
            len(head[at].filled) > max(width / 2, 1),
            -at,
        ),
    )


def table_under(grid: Grid, at: int, header: Sequence[str] | None = None, height: int = 1) -> Table:
    """Returns the table whose header is the `height` rows from `grid.rows[at]` on.

    `header` gives the column names, if they are not simply the cells of the header's first row.
    Rows above the header, comments, footnotes and repeats of the header are left out. Notes tell
    the user of them, except for rows above the header that hold no data.
    """
    header_rows = grid.rows[at : at + height]
    names = list(header or map(header_rows[0].text, range(header_rows[0].filled[-1] + 1)))
    table = Table(grid, names, grid.rows[:at] + grid.rows[at + height :])
    above = grid.rows[:at]
    table = table.without(
        {row.line for row in above if any(is_number(row.text(at)) for at in row.filled[1:])},
        "above the header",
    )
    body = grid.rows[at + height :]
    table = replace(table, rows=body)
    remarks = {row.line for row in body if row.text(0).startswith("# ")}
    for row in reversed(body):
        if row.line not in remarks and not (row.filled == [0] and _FOOTNOTE.match(row.text(0))):
            break
        remarks.add(row.line)
    headers = [[cell.strip() for cell in row.cells[: len(names)]] for row in header_rows]
    firsts = {cells[0] for cells in headers}
    repeats = {
        row.line
        for row in body
        if row.text(0) in firsts and [cell.strip() for cell in row.cells[: len(names)]] in headers
    }
    return table.without(remarks, "remarks").without(repeats, "repeats of the header")
