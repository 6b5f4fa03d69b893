"""Numbers as they are written in tables, with either decimal mark."""

import math
import re
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tuner.base.errors import brief
from tuner.base.notes import tell
from tuner.base.sheets.grid import Grid, Stored
from tuner.base.sheets.labels import unmarked

MISSING = {"", "na", "n/a", "#n/a", "#n/d", "n/d", "nan", "null", "none", "-", "--", "–", "—"}
MISSING |= {"inf", "-inf", "failed"}
LONGEST = 60
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{other} ’'])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}
# A currency or a percent sign; a deviation after ±; a star, which marks an optimum.
_DRESSED = re.compile(r"((?:R?\$|[€£])?) ?(.*?) ?([%€]?)( ?(?:±|\+/-) ?[\d.,]+%?)?\*{0,2}")
_BARE = re.compile(r"-?\d+")
_CALCULATIONS: dict[str, list[Callable[[list[float]], float]]] = {
    "total": [math.fsum],
    "mean": [statistics.fmean],
    "median": [statistics.median],
    "deviation": [statistics.stdev, statistics.pstdev, statistics.variance, statistics.pvariance],
    "min": [min, max],  # "best" may be either
    "max": [min, max],
    "count": [len],
}


class Cell(NamedTuple):
    line: int
    column: str
    text: str


class Written(NamedTuple):
    readings: dict[str, float]  # by decimal mark
    unit: str = ""
    has_deviation: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def written(text: str) -> Written:
    if isinstance(text, Stored) or (len(text) < LONGEST and _BARE.fullmatch(text)):
        return Written(dict.fromkeys(".,", float(text)) if abs(float(text)) < 1e150 else {})
    text = re.sub("[\u2009\u202f]", " ", unmarked(text).replace("−", "-"))
    if len(text) > LONGEST or not (match := _DRESSED.fullmatch(text)):
        return Written({})
    readings: dict[str, float] = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(match[2]):
            try:
                number = float(re.sub(rf"[^-+\deE{mark}]", "", match[2]).replace(",", "."))
            except ValueError:
                continue
            readings |= {mark: number} if abs(number) < 1e150 else {}
    return Written(readings, match[1] + match[3], bool(match[4]))


def is_number(text: str) -> bool:
    return bool(written(text).readings)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


@dataclass(frozen=True)
class Marks:
    """How to settle a number that reads in two ways, such as 1.030, if its column does not."""

    given: str | None = None
    asking: str = "say which mark is the decimal one with --decimal"
    binding: bool = True  # whether a value that contradicts `given` is an error
    any_scale: bool = True  # whether it is harmless if all values are off by the same factor
    largest: float = math.inf


def read_numbers(cells: Sequence[Cell], grid: Grid, marks: Marks) -> list[float]:
    """Values of one quantity, with NaN where one is missing."""
    present = [(cell, written(cell.text)) for cell in cells if not is_missing(cell.text)]
    units: dict[str, Cell] = {}
    for cell, number in present:
        if not number.readings:
            raise grid.error(f"should be a number, not {brief(cell.text)}", cell.line, cell.column)
        if any(number.readings.values()):
            units.setdefault(number.unit, cell)
        if len(units) > 1:
            first = next(iter(units.values()))
            cause = f"{cell.text} is not in the unit of {first.text} on line {first.line}"
            raise grid.error(cause, cell.line, cell.column)
        if number.has_deviation:
            tell("What follows a ± is left out.")
    mark = _decimal_mark(present, grid, marks)
    values = iter([number.readings[mark] for _, number in present])
    return [math.nan if is_missing(cell.text) else next(values) for cell in cells]


def _decimal_mark(present: list[tuple[Cell, Written]], grid: Grid, marks: Marks) -> str:
    evidence: dict[str, Cell] = {}
    for cell, number in present:
        if len(number.readings) == 1:
            evidence.setdefault(min(number.readings), cell)
    if marks.given and marks.binding:
        for cell in (cell for mark, cell in evidence.items() if mark != marks.given):
            cause = f"{cell.text} is not a number if the decimal mark is {marks.given!r}"
            raise grid.error(cause, cell.line, cell.column)
    if len(evidence) > 1:
        first, cell = evidence.values()
        cause = f"{cell.text} has another decimal mark than {first.text} on line {first.line}"
        raise grid.error(cause, cell.line, cell.column)
    unclear = [(cell, number) for cell, number in present if number.is_ambiguous]
    if evidence or marks.given or not unclear:
        return next(iter(evidence), marks.given or ".")
    within = [m for m in ".," if all(abs(n.readings[m]) <= marks.largest for _, n in unclear)]
    if len(within) == 1:
        return within[0]
    cell, usual = unclear[0][0], "," if grid.separator == ";" else "."
    if (
        marks.any_scale
        and len(unclear) == len(present)
        and all(usual in c.text for c, _ in unclear)
    ):
        tell(
            f"Every value of {cell.column} in {grid.path.name} has three digits after the mark, as "
            f"in {cell.text}. They are read as decimals. If they are thousands, {marks.asking}."
        )
        return usual
    cause = f"{cell.text} could be a decimal or thousands; {marks.asking}"
    raise grid.error(cause, cell.line, cell.column)


def sums_up(statistic: str, text: str, readings: list[dict[str, float]]) -> bool:
    """Whether the text is that statistic of the other numbers, as far as its digits go."""
    for mark, stated in written(text).readings.items():
        values = [each[mark] for each in readings if mark in each]
        last_digit = 10.0 ** -len(re.sub(rf"^[^{mark}]*.?|\D", "", text))
        for calculate in _CALCULATIONS[statistic] if len(values) > 1 else ():
            if math.isclose(calculate(values), stated, abs_tol=0.51 * last_digit):
                return True
    return False
