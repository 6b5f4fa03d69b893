"""Reads CSV as spreadsheets save it: any usual separator, decimal commas, a title above."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tuner.base.errors import InputError, brief, unknown
from tuner.base.text import read_text

SEPARATORS = ",;\t|"
HEADER_WITHIN = 50  # lines
MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "inf", "-inf", "failed"}
_NUMBERS = {
    point: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} ’']\d{{3}})+)(?:[{point}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for point, group in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    rows: list[tuple[int, list[str]]]  # with their line numbers
    separator: str
    decimal: str | None

    def texts(self, name: str) -> list[str]:
        at = self._index(name)
        return [cells[at] for _, cells in self.rows]

    def numbers(self, name: str) -> list[float]:
        """The column as numbers, with NaN where a value is missing."""
        texts = [_tidy(text) for text in self.texts(name)]
        point = self.decimal or self._decimal_mark(name, texts)
        numbers = [math.nan if text.lower() in MISSING else _number(text, point) for text in texts]
        for (line, _), text, number in zip(self.rows, texts, numbers, strict=True):
            if number is None:
                raise InputError(f"should be a number, not {brief(text)}", self.path, line, name)
        return [number for number in numbers if number is not None]

    def levels(self, name: str) -> list[str] | list[float]:
        """The column as numbers if all its values are, else as text. No cell may be empty."""
        texts = self.texts(name)
        for (line, _), text in zip(self.rows, texts, strict=True):
            if not text:
                raise InputError("is empty; every row needs a value here", self.path, line, name)
        for point in self.decimal or (",." if self.separator == ";" else ".,"):
            numbers = [_number(_tidy(text), point) for text in texts]
            if None not in numbers:
                return [int(n) if n.is_integer() else n for n in numbers if n is not None]
        return texts

    def _index(self, name: str) -> int:
        matches = [at for at, each in enumerate(self.header) if each == name]
        matches = matches or [
            at for at, each in enumerate(self.header) if column_key(each) == column_key(name)
        ]
        if len(matches) > 1:
            raise InputError(f"has two columns named {name!r}", self.path)
        return matches[0]

    def _decimal_mark(self, name: str, texts: list[str]) -> str:
        """The mark of the first unambiguous value: in this column, else in any other."""
        others = (_tidy(cell) for _, cells in self.rows[:1000] for cell in cells)
        for source in (texts, others):
            for text in source:
                readings = [point for point in ".," if _number(text, point) is not None]
                if len(readings) == 1:
                    return readings[0]
        usual = "," if self.separator == ";" else "."
        for (line, _), text in zip(self.rows, texts, strict=True):
            if _number(text, usual) is not None and ",.".replace(usual, "") in text:
                cause = (
                    f"{text} could be a decimal or thousands; say which mark is the decimal one "
                    "with --decimal"
                )
                raise InputError(cause, self.path, line, name)
        return usual


def _tidy(text: str) -> str:
    return text.replace("−", "-").replace("\u202f", " ")


def _number(text: str, point: str) -> float | None:
    if len(text) > 60 or not _NUMBERS[point].fullmatch(text):
        return None
    try:
        number = float(re.sub(rf"[^-+\deE{point}]", "", text).replace(",", "."))
    except ValueError:
        return None
    return number if abs(number) < 1e150 else None


def column_key(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name.strip().casefold())


def read_table(path: Path, wanted: Sequence[str], decimal: str | None = None) -> Table:
    """The header is the first line that has all the wanted columns, or two or more if none are."""
    text = read_text(path)
    head = "\n".join(text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN])
    candidates = [
        (
            sum(column_key(name) in map(column_key, cells) for name in wanted),
            sum(map(bool, cells)) > 1,
            -line,
            len(cells),
            separator,
            cells,
        )
        for separator in SEPARATORS
        for line, cells in _records(head, separator, path, strict=False)
        if not re.fullmatch(r"sep=.?", "".join(cells))
    ]
    if not candidates:
        raise InputError("is empty", path)
    _, _, start, _, separator, header = max(candidates)
    for name in wanted:
        if column_key(name) not in map(column_key, header):
            raise InputError(unknown("column", name, filter(None, header)), path, -start)

    while not header[-1]:
        header.pop()
    rows = []
    for line, cells in _records(text, separator, path, strict=True):
        if line > -start and cells[: len(header)] != header and not cells[0].startswith("# "):
            if len(cells) < len(header) or any(cells[len(header) :]):
                cause = f"has {len(cells)} values, but the header has {len(header)}"
                raise InputError(cause, path, line)
            rows.append((line, cells))
    if not rows:
        raise InputError("has a header but no rows", path)
    return Table(path, header, rows, separator, decimal)


def _records(
    text: str, separator: str, path: Path, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        if strict:
            raise InputError(f"not valid CSV: {error}", path, reader.line_num) from None
