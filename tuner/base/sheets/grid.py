"""Reads delimited text or a workbook into rows of cells, without interpreting the cells."""

import csv
import functools
import io
import json
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from tuner.base.binary_files import ODS, XLSX, binary_kind
from tuner.base.errors import InputError, unknown
from tuner.base.notes import Caution, some, tell
from tuner.base.sheets import unpacking
from tuner.base.text import as_text, read_bytes

SEPARATORS = "\t;|,"  # in order of preference; a comma is last, since it may be a decimal mark
HEADER_WITHIN = 50  # the header and the separator are looked for in this many lines at the top
MAX_COLUMNS = 2000
UNPACKING_SECONDS = 60  # the longest that reading a workbook may take
# Matches a line without data: a horizontal rule, Excel's `sep=;`, or a Markdown code fence.
_RULE = re.compile(r"[-:=+| ]*[-=]{3}[-:=+| ]*|sep=.?|```\w*")

Way = dict[str, Any]  # options by their names, which together settle a question about a table


class Unclear(InputError):
    """Raised when a table can be read in several ways. `ways` are options that would settle it."""

    def __init__(self, *arguments: Any, ways: Sequence[Way] = ()) -> None:
        super().__init__(*arguments)
        self.ways = ways


class Stored(str):
    """The text of a cell that a workbook stores as a number, so its decimal mark is a point."""


class Row(NamedTuple):
    """One row of cells, with its line in the file or its row number in the sheet, from 1."""

    line: int
    cells: list[str]  # as written, with their spaces

    def text(self, at: int) -> str:
        """Returns the text in column `at` without outer spaces, or "" beyond the row's end."""
        cell = self.cells[at] if at < len(self.cells) else ""
        return cell if isinstance(cell, Stored) else cell.strip()

    @property
    def filled(self) -> list[int]:
        """The indices of the cells that are not blank."""
        return [at for at, cell in enumerate(self.cells) if cell.strip()]


@dataclass(frozen=True)
class Grid:
    """The rows of a delimited text file, or of one sheet of a workbook."""

    path: Path
    rows: list[Row]  # without the empty rows
    separator: str = ""  # empty for a workbook
    sheet: str | None = None  # the sheet's name, if it was asked for or is one of several

    def error(self, cause: str, line: int | None = None, key: str | None = None) -> InputError:
        """Returns an InputError that names this file and sheet."""
        place = f"{self.path}, sheet {self.sheet}" if self.sheet else self.path
        return InputError(cause, place, line, key)

    def unclear(
        self, cause: str, line: int | None = None, key: str | None = None, ways: Sequence[Way] = ()
    ) -> Unclear:
        """Like `error`, for a question that options can settle."""
        return Unclear(cause, self.error(cause).file, line, key, ways=ways)


def is_workbook(data: bytes) -> bool:
    """Returns whether the bytes are those of an .xlsx or .ods file."""
    return binary_kind(data) in (XLSX, ODS)


def read_grid(
    path: Path,
    sheet: str | None = None,
    fits: Callable[[Grid], bool] | None = None,
    lines: Sequence[range] = (),
) -> Grid:
    """Reads a delimited text file, or one sheet of a workbook, or only these `lines` of either.

    From a workbook it reads the sheet named `sheet`, or else the only visible sheet with data, or
    else the only such sheet that `fits` accepts. If that does not single one out, it raises
    SeveralSheets.
    """
    data = read_bytes(path)

    def is_kept(line: int) -> bool:
        return not lines or any(line in part for part in lines)

    if is_workbook(data):
        grid = _one_sheet(path, _unpacked(data, path), sheet, fits)
        grid = replace(grid, rows=[row for row in grid.rows if is_kept(row.line)])
    elif sheet is not None:
        raise InputError("is not a workbook, so it has no sheets", path, key="--sheet")
    else:
        numbered = enumerate(as_text(data, path).split("\n"), 1)
        grid = delimited("\n".join(text * is_kept(line) for line, text in numbered), path)
    if not grid.rows:
        raise grid.error("has nothing on those lines" if lines else "is empty")
    if max(len(row.cells) for row in grid.rows) > MAX_COLUMNS:
        raise grid.error(f"has more than the limit of {MAX_COLUMNS} columns")
    return grid


def visible_sheets(path: Path) -> list[Grid]:
    """Returns those sheets of a workbook that are shown and not empty."""
    sheets = _unpacked(read_bytes(path), path)["sheets"]
    return [read_grid(path, own["name"]) for own in sheets if not own["hidden"] and _rows_of(own)]


def blocks_of_lines(path: Path, sheet: str | None) -> list[range]:
    """Returns the parts of a file that may each be a table, or nothing if the file is all one.

    A part ends at a blank line, or at one with a single cell. Most of its lines have digits.
    """
    if is_workbook(data := read_bytes(path)):
        rows = read_grid(path, sheet).rows
        filled = {row.line: "".join(row.cells) for row in rows if len(row.filled) > 1}
        total = len(rows)
    else:
        lines = as_text(data, path).split("\n")
        separator = "|" if any("|" in t and _RULE.fullmatch(t[:999].strip()) for t in lines) else ""
        cells = re.compile(r"[|]" if separator else r"[^\s,;|][,;|\t ]+[^\s,;|]")
        filled = {line: text for line, text in enumerate(lines, 1) if cells.search(text)}
        total = sum(bool(text.strip()) for text in lines)
    starts = [line for line in filled if line - 1 not in filled]
    ends = [line for line in filled if line + 1 not in filled]
    return [
        part
        for part in (range(start, end + 1) for start, end in zip(starts, ends, strict=True))
        if 2 < len(part) < total
        and len(re.findall(r"\d\.\d", filled[part[0]])) < 3  # it begins with a header
        and 2 * sum(bool(re.search(r"\d", filled[line])) for line in part) > len(part)
    ]


def text_or_cells(path: Path) -> str:
    """Returns text from which a file's layout can be recognised.

    For a text file that is all of it. For a workbook it is the first ten rows of each sheet, with
    tabs between the cells.
    """
    if not is_workbook(data := read_bytes(path)):
        return as_text(data, path)
    text = io.StringIO()
    for sheet in _unpacked(data, path)["sheets"]:
        csv.writer(text, "excel-tab").writerows(row.cells for row in _rows_of(sheet)[:10])
    return text.getvalue()


@functools.lru_cache(maxsize=4)
def _unpacked(data: bytes, path: Path) -> dict[str, Any]:
    """Returns a workbook's cells, which the script `unpacking` reads in a separate process."""
    too_large = InputError(
        f"is past a workbook's limits: {unpacking.MAX_CELLS:,} cells up to the last one in use, "
        f"and {unpacking.MAX_UNPACKED // 2**20} MB unpacked",
        path,
    )
    command = [sys.executable, "-P", unpacking.__file__]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=UNPACKING_SECONDS)
    except subprocess.TimeoutExpired:
        raise too_large from None
    ran_out = done.returncode < 0 or re.search(b"MemoryError|limit exceeded", done.stderr)
    if ran_out or done.stdout.strip() == b"null":
        raise too_large
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2].partition(": ")[2]
        raise InputError(f"is a workbook that cannot be read: {cause}", path)
    return json.loads(done.stdout)


def _one_sheet(
    path: Path, book: dict[str, Any], name: str | None, fits: Callable[[Grid], bool] | None
) -> Grid:
    """Chooses one sheet of an unpacked workbook, as `read_grid` describes."""
    if book["unsaved_formulas"]:
        tell(
            Caution(
                f"{path.name} has formulas whose values were never saved, and they read as empty. "
                "Open it in a spreadsheet program, and save it."
            )
        )
    grids = {each["name"]: Grid(path, _rows_of(each), "", each["name"]) for each in book["sheets"]}
    if name is not None:
        if matches := [each for each in grids if each.strip().lower() == name.strip().lower()]:
            return grids[matches[0]]
        raise InputError(unknown("sheet", name, grids), path)
    shown = [each["name"] for each in book["sheets"] if not each["hidden"]]
    filled = [grids[each] for each in shown if grids[each].rows]
    if len(filled) <= 1:
        return Grid(path, filled[0].rows if filled else [])
    fitting = [grid for grid in filled if fits and fits(grid)]
    if len(fitting) != 1:
        sheets = some((grid.sheet for grid in fitting or filled), 20)
        ways = [{"sheet": grid.sheet} for grid in fitting or filled]
        raise SeveralSheets(f"has several sheets that could be meant: {sheets}", path, ways=ways)
    others = some(grid.sheet for grid in filled if grid is not fitting[0])
    tell(f"Of {path.name}, the sheet {fitting[0].sheet} is read, and not {others}.")
    return fitting[0]


class SeveralSheets(Unclear):
    """Raised when a workbook has several sheets and it is not clear which one to read."""


def _rows_of(sheet: dict[str, Any]) -> list[Row]:
    def text(cell: str | float) -> str:
        return cell.replace("\xa0", " ") if isinstance(cell, str) else Stored(f"{cell:.15g}")

    numbered = enumerate(sheet["rows"], sheet["top"] + 1)
    rows = [Row(line, list(map(text, cells))) for line, cells in numbered]
    return [row for row in rows if row.filled]


def delimited(text: str, path: Path) -> Grid:
    """Splits text into a Grid, guessing the separator. It also reads Markdown tables."""
    head = "\n".join(text.lstrip("\n").split("\n", HEADER_WITHIN)[:HEADER_WITHIN])
    if (separator := _separator(head)) == " ":
        text = re.sub(r"(?m) +$", "", text.replace("\t", " "))
    reader = _reader(text, separator)
    try:
        rows = [Row(reader.line_num, cells) for cells in reader if _holds_something(cells)]
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", path, reader.line_num) from None
    # Empty columns on the left are a margin, or come from the bar that starts a Markdown row.
    if rows and not any(row.text(0) for row in rows):
        margin = min(row.filled[0] for row in rows)
        rows = [Row(line, cells[margin:]) for line, cells in rows]
    return Grid(path, rows, separator)


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _holds_something(cells: list[str]) -> bool:
    joined = "".join(cells).strip()
    return bool(joined) and not (len(joined) < 10_000 and _RULE.fullmatch(joined))


def _separator(head: str) -> str:
    """Guesses the separator from the first lines of a file.

    Each candidate scores the number of lines that it splits into the same number of cells. The
    first of SEPARATORS with at least 70 % of the best score wins. A space is chosen only if it
    splits more than half of the lines alike and no other candidate reaches half.
    """

    def widths(separator: str) -> Iterator[int]:
        try:
            yield from (len(cells) for cells in _reader(head, separator) if len(cells) > 1)
        except csv.Error:
            return

    alike = {each: max(Counter(widths(each)).values(), default=0) for each in SEPARATORS}
    most, lines = max(alike.values()), sum(map(bool, head.split("\n")))
    if most < lines / 2 and max(Counter(widths(" ")).values(), default=0) > max(most, lines / 2):
        return " "
    return next(each for each in SEPARATORS if alike[each] >= 0.7 * most) if most else ","
