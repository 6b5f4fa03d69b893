"""Reads the numbers in a table, whose decimal mark may be a point or a comma.

A cell such as `1.030` can be read in two ways. So each cell is first read with both marks, and then
one mark is chosen for all the cells of a quantity.
"""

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

# The texts, in lower case, that stand for a missing value.
MISSING = {"", "na", "n/a", "#n/a", "#n/d", "n/d", "nan", "null", "none", "-", "--", "–", "—"}
MISSING |= {"inf", "-inf", "failed"}
MOST_FAILURE_WORDS = 3  # so many texts in place of numbers may be words such as "timeout"
LONGEST_NUMBER = 60  # a text with more characters is not read as a number
# Maps each decimal mark to the pattern of a number with it, with or without thousands separators.
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{other} ’'])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}
# Splits a cell into a currency sign, the number, a trailing % or €, and a deviation after ±. Stars
# may follow, since papers mark an optimum with one.
_DECORATED = re.compile(r"((?:R?\$|[€£])?) ?(.*?) ?([%€]?)( ?(?:±|\+/-) ?[\d.,]+%?)?\*{0,2}")
_BARE = re.compile(r"-?\d+")
# Maps each statistic to the ways in which a table's author may have calculated it.
_CALCULATIONS: dict[str, list[Callable[[list[float]], float]]] = {
    "total": [math.fsum],
    "mean": [statistics.fmean],
    "median": [statistics.median],
    "deviation": [statistics.stdev, statistics.pstdev, statistics.variance, statistics.pvariance],
    "min": [min, max],  # "best" is listed under "min", but may be a maximum
    "max": [min, max],
    "count": [len],
}


class Cell(NamedTuple):
    """A cell's text, with its line and its column's name for error messages."""

    line: int
    column: str
    text: str


class Written(NamedTuple):
    """The ways in which a cell's text can be read as a number."""

    readings: dict[str, float]  # the value under each decimal mark that fits; empty if none does
    unit: str = ""  # a currency or percent sign
    has_deviation: bool = False  # whether something like "± 0.3" follows the number

    @property
    def is_ambiguous(self) -> bool:
        """Whether the two decimal marks give different values, as they do for `1.030`."""
        return len(set(self.readings.values())) > 1


def written(text: str) -> Written:
    """Reads a cell's text as a number with each decimal mark, and returns the readings that fit."""
    if isinstance(text, Stored) or (len(text) < LONGEST_NUMBER and _BARE.fullmatch(text)):
        return Written(dict.fromkeys(".,", float(text)) if abs(float(text)) < 1e150 else {})
    text = re.sub("[\u2009\u202f]", " ", unmarked(text).replace("−", "-"))
    if len(text) > LONGEST_NUMBER or not (match := _DECORATED.fullmatch(text)):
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
    """Returns whether the text is a number with at least one of the decimal marks."""
    return bool(written(text).readings)


def is_missing(text: str) -> bool:
    """Returns whether the text stands for a missing value, as an empty cell or `N/A` does."""
    return text.lower() in MISSING


@dataclass(frozen=True)
class Marks:
    """The settings for choosing the decimal mark when the cells, such as `1.030`, do not show it.

    Attributes:
        given: The decimal mark that the user stated, if any.
        asking: The phrase in messages that tells the user how to state the mark.
        binding: Whether a cell that contradicts `given` is an error. If not, the cell decides.
        any_scale: Whether it is harmless if all values are wrong by the same factor. If so, a
            column in which every value is ambiguous may be read as decimals, with a note.
        largest: The largest possible value. A mark that would give a larger one is ruled out.
    """

    given: str | None = None
    asking: str = "say which mark is the decimal one with --decimal"
    binding: bool = True
    any_scale: bool = True
    largest: float = math.inf


def read_numbers(cells: Sequence[Cell], grid: Grid, marks: Marks) -> list[float]:
    """Returns the values of cells that all hold one quantity, with NaN for missing values.

    Raises InputError if a cell is not a number, if the cells differ in their unit or decimal mark,
    or if the decimal mark cannot be determined.
    """
    present = [(cell, written(cell.text)) for cell in cells if not is_missing(cell.text)]
    units: dict[str, Cell] = {}
    for cell, number in present:
        if not number.readings:
            words = {each.text for each, own in present if not own.readings}
            ways = [{"failed": sorted(words)}] if len(words) <= MOST_FAILURE_WORDS else []
            cause = f"should be a number, not {brief(cell.text)}"
            raise grid.unclear(cause, cell.line, cell.column, ways)
        if any(number.readings.values()):
            units.setdefault(number.unit, cell)
        if len(units) > 1:
            first = next(iter(units.values()))
            cause = f"{cell.text} is not in the unit of {first.text} on line {first.line}"
            raise grid.error(cause, cell.line, cell.column)
        if number.has_deviation:
            tell("Deviations after a ± are ignored: only the number before it is read.")
    mark = _decimal_mark(present, grid, marks)
    values = iter([number.readings[mark] for _, number in present])
    return [math.nan if is_missing(cell.text) else next(values) for cell in cells]


def _decimal_mark(present: list[tuple[Cell, Written]], grid: Grid, marks: Marks) -> str:
    """Chooses one decimal mark for all these cells, or raises InputError.

    A cell that can be read with only one mark decides. Failing that, the choice is the user's mark,
    then the only mark that keeps the values within `marks.largest`, and then, if `marks.any_scale`
    allows it, the mark that is usual with the file's separator.
    """
    evidence: dict[str, Cell] = {}
    for cell, number in present:
        if len(number.readings) == 1:
            evidence.setdefault(min(number.readings), cell)
    if marks.given and marks.binding:
        contrary = [cell for mark, cell in evidence.items() if mark != marks.given]
        if contrary:
            cell = contrary[0]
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
    raise grid.unclear(cause, cell.line, cell.column, [{"decimal": mark} for mark in ".,"])


def sums_up(statistic: str, text: str, readings: list[dict[str, float]]) -> bool:
    """Returns whether the text equals this statistic of other cells, to the digits that it shows.

    `readings` holds the `Written.readings` of each of the other cells. At least two are needed.
    """
    for mark, stated in written(text).readings.items():
        values = [each[mark] for each in readings if mark in each]
        if len(values) < 2:
            continue
        last_digit = 10.0 ** -len(re.sub(rf"^[^{mark}]*.?|\D", "", text))
        for calculate in _CALCULATIONS[statistic]:
            if math.isclose(calculate(values), stated, abs_tol=0.51 * last_digit):
                return True
    return False
