"""Finds a table's header, decides whether the table is long or wide, and reads it accordingly."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import closest
from tuner.base.notes import collecting, tell
from tuner.base.sheets.grid import HEADER_WITHIN, Grid, SeveralSheets, read_grid
from tuner.base.sheets.headings import quantity_of
from tuner.base.sheets.labels import tell_slips
from tuner.base.sheets.numbers import Marks, is_number
from tuner.base.sheets.table import Table, column_key, header_row, table_under
from tuner.operations.tables.columns import Column, header_span, read_columns
from tuner.operations.tables.long import read_long, response_column
from tuner.operations.tables.rows import chosen_rows, without_side_table
from tuner.operations.tables.runs import Runs, Wanted
from tuner.operations.tables.wide import read_wide


def _grid_and_header(path: Path, wanted: Wanted) -> tuple[Grid, int, range]:
    """Returns the chosen rows, the index of the header's main row, and those of all its rows."""
    keys = set(map(column_key, wanted.names))

    def fits(grid: Grid) -> bool:
        """Whether a sheet has the named columns or, if none were named, rows with numbers."""
        head = grid.rows[:HEADER_WITHIN]
        if keys:
            return any(keys <= set(map(column_key, row.cells)) for row in head)
        return sum(any(map(is_number, map(row.text, row.filled[1:]))) for row in head) > 1

    try:
        grid = read_grid(path, wanted.sheet, fits, wanted.lines)
    except SeveralSheets as error:
        raise SeveralSheets(
            f"{error.cause}. Name one with --sheet", path, ways=error.ways
        ) from None
    at = header_row(grid, lambda cell: column_key(cell) in keys)
    span = header_span(grid, at)
    return chosen_rows(without_side_table(grid, span), span, wanted), at, span


def described(path: Path, wanted: Wanted) -> tuple[Table, list[Column]]:
    """Returns the chosen rows, and what the headings say about each column."""
    grid, _, span = _grid_and_header(path, wanted)
    return read_columns(grid, span)


def read_runs(path: Path, wanted: Wanted, beside: Collection[str] = ()) -> Runs:
    """Reads the runs from a text file or a workbook, or raises InputError.

    Args:
        wanted: What the user said. Other columns are recognised by their headings.
        beside: The quantities to read in addition to the response, if a long table has them.
    """
    runs = _read_either_layout(path, wanted, beside)
    for name, labels in [*runs.factors.items(), (runs.block, runs.blocks)]:
        tell_slips(labels or [], str(name))
    return runs


def _read_either_layout(path: Path, wanted: Wanted, beside: Collection[str]) -> Runs:
    grid, at, span = _grid_and_header(path, wanted)
    marks = Marks(wanted.decimal)
    with collecting() as notes:  # held back, because they apply only if the table is wide
        table, columns = read_columns(grid, span)
    named = [wanted.response or "cost", *wanted.factors]
    has_all = wanted.factors and all(map(Table(grid, grid.rows[at].cells, []).has, named))
    if (len(span) == 1 or has_all) and not wanted.columns:
        flat = Table(grid, [grid.rows[at].text(c.at) for c in columns], table.rows)
        if _is_long(flat, columns, wanted):
            return read_long(
                table_under(grid, at), _with_response(flat, columns, wanted), marks, beside
            )
    if not (wanted.columns or columns[0].role) and columns[0].headings and _lacks_header(columns):
        raise grid.error("has no header: add a row that names the columns", grid.rows[at].line)
    for note in notes:
        tell(note)
    return read_wide(table, columns, wanted, marks)


def _result_columns(columns: list[Column], wanted: Wanted) -> list[Column]:
    """Returns the numeric columns that may hold results: those with no role that were not named."""
    keys = set(map(column_key, wanted.names))
    free = [c for c in columns if c.is_numeric and c.headings and not c.role]
    # Unless some column is headed as the instances', the first column holds the rows' names.
    first = 0 if any(c.role == "instance" for c in columns) else 1
    return [c for c in free if column_key(c.title) not in keys and c.at >= first]


def _is_long(table: Table, columns: list[Column], wanted: Wanted) -> bool:
    """Whether the table should be read as having a row for each run.

    That includes a table that fits neither layout, because the error from reading it as a long
    table names the column that is missing.
    """
    if wanted.response and table.has(wanted.response):
        return True
    results = _result_columns(columns, wanted)
    if sum(c.replicate is not None for c in results) > 1 and not table.has("cost"):
        return False
    entries = [c for c in results if c.entry]
    named = [
        c
        for c in columns
        if c.role == "algorithm" or column_key(c.title) in map(column_key, wanted.factors)
    ]
    has_instances = any(c.role == "instance" for c in columns) or table.has(wanted.block or "\0")
    is_typo = wanted.response and closest(
        wanted.response, [c.title for c in results if not c.measures]
    )
    has_quantity = any(quantity_of(name) for name in table.header)
    return bool(
        len(entries) < 2
        or (named and has_instances)
        or (has_quantity and (named or not has_instances) and response_column(table))
        or table.has("cost")
        or is_typo
    )


def _with_response(table: Table, columns: list[Column], wanted: Wanted) -> Wanted:
    """Makes the only column of results the response, if no response was named or recognised."""
    results = _result_columns(columns, wanted)
    if wanted.response or response_column(table) or len(results) != 1:
        return wanted
    tell(f"The results are taken from {results[0].title}.")
    return replace(wanted, response=results[0].title)


def _lacks_header(columns: list[Column]) -> bool:
    """Whether the supposed header looks like data, with a number above each numeric column.

    The first column is ignored. Numbers can be real headings too, such as a parameter's values, so
    the caller also checks whether the first heading says what the rows are.
    """
    return all(is_number(column.title) for column in columns[1:] if column.is_numeric)
