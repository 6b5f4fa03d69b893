"""Numbers in text files, with errors that name the line."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from tuner.base.documents import LARGEST
from tuner.base.errors import InputError, brief

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Row(NamedTuple):
    file: Path
    line: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def numeric(self) -> bool:
        return self.text[0] in "0123456789+-."

    def error(self, cause: str, key: str | None = None) -> InputError:
        return InputError(cause, self.file, self.line, key)

    def number(self, word: str, what: str, least: float = 0) -> float:
        if len(word) > 50 or not NUMBER.fullmatch(word):
            hint = "; write decimals with a point" if re.fullmatch(r"\d+,\d+", word[:50]) else ""
            raise self.error(f"should be a number, not {brief(word)}{hint}", what)
        if not least <= (value := float(word)) <= LARGEST:
            raise self.error(f"should be from {least:g} to {LARGEST:g}, not {word}", what)
        return value

    def coordinate(self, word: str) -> float:
        return self.number(word, "coordinate", -LARGEST)

    def whole(self, word: str, what: str, least: int = 0, most: float = math.inf) -> int:
        value = self.number(word, what, least)
        if not value.is_integer():
            raise self.error(f"should be a whole number, not {word}", what)
        if value > most:
            raise self.error(f"is {word}, which is past the limit of {most}", what)
        return int(value)


def rows_of(text: str, file: Path, most: int = 200_000) -> list[Row]:
    """The lines that hold something, without comments."""
    if text.count("\n") > most:
        raise InputError(f"has more than the limit of {most} lines", file)
    lines = enumerate((line.strip() for line in text.split("\n")), start=1)
    rows = [Row(file, number, line) for number, line in lines if line and line[0] != "#"]
    if not rows:
        raise InputError("is empty", file)
    return rows
