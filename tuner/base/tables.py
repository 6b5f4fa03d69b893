"""Formats rows as aligned text or as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def text_table(rows: list[Any], indent: str = "") -> str:
    """Returns the rows as lines of left-aligned columns. All rows must be of the same length."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(indent + line for line in lines)


def as_cell(value: Any) -> Any:
    """Returns the value for a CSV cell, with an apostrophe before text that looks like a formula.

    Without the apostrophe, a spreadsheet would evaluate a name such as `=1+1`.
    """
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def for_excel(text: str) -> str:
    """Adds a byte-order mark to text that is not ASCII. Excel needs it to read CSV as UTF-8."""
    return text if text.isascii() else f"\ufeff{text}"


def csv_table(rows: Iterable[Iterable[Any]]) -> str:
    """Returns the rows as the text of a CSV file that is safe to open in a spreadsheet."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return for_excel(text.getvalue())
