"""Defines `Runs`, which both layouts of a table are read into, and the rules that both share.

Those rules decide whether a factor's labels are numbers, and which rows are only summaries.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import pandas as pd

from tuner.base.errors import InputError
from tuner.base.notes import some, tell
from tuner.base.sheets.grid import Row
from tuner.base.sheets.headings import role_of
from tuner.base.sheets.labels import statistic_of, summaries_among
from tuner.base.sheets.numbers import is_number, sums_up, written
from tuner.base.sheets.table import Table

MOST_SUMMARIES = 200  # rows without a label that are checked against the rows above


@dataclass(frozen=True)
class Wanted:
    """What the user said about the table. The fields are the options of `tuner analyze`.

    With `is_a_guess`, they are only being tried in order to suggest them, and so are trusted less.
    """

    response: str | None = None
    factors: Sequence[str] = ()
    block: str | None = None
    columns: Sequence[str] = ()
    rows: Sequence[str] = ()
    failed: Sequence[str] = ()
    sheet: str | None = None
    decimal: str | None = None
    maximize: bool | None = None
    is_a_guess: bool = False

    @classmethod
    def options(cls) -> list[str]:
        return [each.name for each in fields(cls) if each.name != "is_a_guess"]

    @property
    def names(self) -> list[str]:
        """The columns that were named as the response, a factor or the block."""
        return [name for name in (self.response, *self.factors, self.block) if name]

    @property
    def lines(self) -> list[range]:
        """The lines of the file that `rows` chooses by their numbers."""
        found = []
        for text in (text for text in self.rows if "=" not in text):
            if not (match := re.fullmatch(r"(\d{1,9})(?:(-)(\d{0,9}))?", text.strip())):
                raise InputError(f"should be like 3-40 or metric=cost, not {text!r}", key="--rows")
            last = int(match[3] or 10**9) if match[2] else int(match[1])
            found.append(range(int(match[1]), last + 1))
        return found


@dataclass(frozen=True)
class Runs:
    """The runs in a table. Each list has one item for each run.

    Attributes:
        response: The name of the measured quantity.
        values: The response of each run, which is NaN for a failed run.
        factors: For each factor's name, the level of each run.
        block: The name of the column of blocks, if there is one.
        blocks: The block of each run, which is usually its instance.
        beside: Other quantities of each run, by name.
        best_known: Each block's best known value, if the table has a column of them.
    """

    response: str
    values: list[float]
    factors: dict[str, list[str]]
    block: str | None = None
    blocks: list[str] | None = None
    beside: dict[str, list[float]] = field(default_factory=dict)
    best_known: dict[str, float] = field(default_factory=dict)

    def frame(self) -> pd.DataFrame:
        """Returns a row for each run, with the factors and the block as categorical columns."""
        table = pd.DataFrame({self.response: self.values})
        for name, labels in self.factors.items():
            table[name] = _levels(labels, name)
        if self.block and self.blocks:
            table[self.block] = pd.Categorical(self.blocks, list(dict.fromkeys(self.blocks)))
        return table


def _levels(labels: list[str], column: str) -> pd.Categorical:
    """Returns a factor's labels as categories, which are numbers if that loses no information.

    So they stay text if they look like versions, where 2.10 is not 2.1, or like codes such as 001.
    """
    distinct = list(dict.fromkeys(labels))
    numbers = _as_numbers(distinct)
    if numbers and len(set(numbers.values())) < len(distinct):
        uses = Counter(numbers.values())
        alike = [label for label in distinct if uses[numbers[label]] > 1]
        tell(f"In {column}, labels are text, so these are different levels: {some(alike)}.")
    elif numbers:
        decimals = [re.sub(r"^[^.,]*.?", "", label) for label in distinct]
        padded = any(len(digits) > 1 and digits.endswith("0") for digits in decimals)
        is_version = padded and len(set(map(len, decimals))) > 1
        if not is_version and not any(re.match(r"0\d", label) for label in distinct):
            levels = {a: int(n) if n.is_integer() else n for a, n in numbers.items()}
            order = pd.Index(sorted(levels.values()), dtype=object)
            return pd.Categorical([levels[label] for label in labels], order)
    return pd.Categorical(labels, pd.Index(distinct, dtype=object))


def _as_numbers(labels: list[str]) -> dict[str, float] | None:
    """Returns each label's number, or None unless all are plain numbers with only one meaning.

    `1,000` has two meanings, unless another label shows which mark is the decimal one.
    """
    numbers = {label: written(label) for label in labels if re.fullmatch(r"[-+−\d.,eE ]+", label)}
    readings = [
        {label: number.readings[mark] for label, number in numbers.items()}
        for mark in ".,"
        if len(numbers) == len(labels) and all(mark in each.readings for each in numbers.values())
    ]
    return readings[0] if readings and readings[0] == readings[-1] else None


def without_summaries(table: Table, factors: list[int], block: int | None, value: int) -> Table:
    """Returns the table without its rows of totals, means and deviations.

    `factors`, `block` and `value` are indices of columns. A row is a summary if it names a
    statistic and lacks a label, or if it has that name in place of an instance or a run's number. A
    factor may really have a level called `mean`, so `_summaries_of_levels` also looks at the row's
    value.
    """
    labels = [*factors, *([] if block is None else [block])]
    found = {
        row.line
        for row in table.rows
        if not all(map(row.text, labels)) and any(statistic_of(cell) for cell in row.cells)
    }
    found |= _unlabelled_summaries([r for r in table.rows if r.line not in found], labels, value)
    rows = [row for row in table.rows if row.line not in found]
    counters = [at for at, name in enumerate(table.header) if role_of(name) == "replicate"]
    for at in {block, *counters, 0} - {None, value, *factors}:
        assert at is not None
        texts = [row.text(at) for row in rows]
        summaries = summaries_among(texts)
        if at == block or at in counters or all(map(is_number, set(texts) - summaries)):
            found |= {row.line for row in rows if row.text(at) in summaries}
    rows = [row for row in rows if row.line not in found]
    for at in factors:
        found |= _summaries_of_levels(rows, at, [c for c in labels if c != at], value)
    return table.without(found, "totals, means or deviations")


def _unlabelled_summaries(rows: list[Row], labels: list[int], value: int) -> set[int]:
    """Returns the lines of the rows with no label whose value is a statistic of the rows above."""
    found, above, start = set[int](), list[dict[str, float]](), 0
    for before, row in zip([None, *rows], rows, strict=False):
        if any(map(row.text, labels)) or not labels:
            start = len(above) if before and before.line in found else start
            above.append(written(row.text(value)).readings)
        elif len(found) < MOST_SUMMARIES and any(
            sums_up(name, row.text(value), own)
            for own in (above[start:], above)
            for name in ("mean", "total", "median", "deviation")
        ):
            found.add(row.line)
    return found


def _summaries_of_levels(rows: list[Row], at: int, others: list[int], value: int) -> set[int]:
    """Returns the lines of the summary rows that are labelled in the factor's column `at`.

    A label such as `mean` marks a summary if its values really are that statistic of the rows with
    the same labels in the columns `others`. It also does if it has a single row while the real
    levels have several. Otherwise it is kept as a level, with a note.
    """
    summaries = summaries_among([row.text(at) for row in rows])
    groups = defaultdict(list)
    for row in rows if summaries else ():
        if row.text(at) not in summaries and is_number(row.text(value)):
            groups[tuple(map(row.text, others))].append(written(row.text(value)).readings)
    found, levels = set(), {row.text(at) for row in rows} - summaries
    for label in sorted(summaries):
        own = [row for row in rows if row.text(at) == label]
        agrees = [
            sums_up(str(statistic_of(label)), row.text(value), groups[tuple(map(row.text, others))])
            for row in own
        ]
        is_lone = len(own) == 1 and len(rows) - len(summaries) >= 2 * len(levels) > 2
        if all(agrees) or is_lone:
            found |= {row.line for row in own}
        else:
            tell(f"{label} is taken as a level, since it is not a summary of the other rows.")
    return found
