"""What both layouts of a table come to, and the rules for labels that they share."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from tuner.base.notes import some, tell
from tuner.base.sheets.grid import Row
from tuner.base.sheets.headings import role_of
from tuner.base.sheets.labels import statistic_of, summaries_among
from tuner.base.sheets.numbers import is_number, sums_up, written
from tuner.base.sheets.table import Table


@dataclass(frozen=True)
class Wanted:
    """The columns that the user named."""

    response: str | None = None
    factors: Sequence[str] = ()
    block: str | None = None

    @property
    def names(self) -> list[str]:
        return [name for name in (self.response, *self.factors, self.block) if name]


@dataclass(frozen=True)
class Runs:
    response: str
    values: list[float]
    factors: dict[str, list[str]]
    block: str | None = None
    blocks: list[str] | None = None
    beside: dict[str, list[float]] = field(default_factory=dict)  # other quantities of each run

    def frame(self) -> pd.DataFrame:
        table = pd.DataFrame({self.response: self.values})
        for name, labels in self.factors.items():
            table[name] = _levels(labels, name)
        if self.block and self.blocks:
            table[self.block] = pd.Categorical(self.blocks, list(dict.fromkeys(self.blocks)))
        return table


def _levels(labels: list[str], column: str) -> pd.Categorical:
    """Numbers if that loses nothing: 2.10 is not 2.1, and 001 is not 1."""
    distinct = list(dict.fromkeys(labels))
    numbers = _amounts(distinct)
    if numbers and len(set(numbers.values())) < len(distinct):
        uses = Counter(numbers.values())
        alike = [label for label in distinct if uses[numbers[label]] > 1]
        tell(f"In {column}, labels are text, so these stay apart: {some(alike)}.")
    elif numbers:
        decimals = [re.sub(r"^[^.,]*.?", "", label) for label in distinct]
        padded = any(len(digits) > 1 and digits.endswith("0") for digits in decimals)
        is_version = padded and len(set(map(len, decimals))) > 1
        if not is_version and not any(re.match(r"0\d", label) for label in distinct):
            levels = {a: int(n) if n.is_integer() else n for a, n in numbers.items()}
            order = pd.Index(sorted(levels.values()), dtype=object)
            return pd.Categorical([levels[label] for label in labels], order)
    return pd.Categorical(labels, pd.Index(distinct, dtype=object))


def _amounts(labels: list[str]) -> dict[str, float] | None:
    """None unless all are plain numbers, with one reading."""
    numbers = {label: written(label) for label in labels if re.fullmatch(r"[-+−\d.,eE ]+", label)}
    readings = [
        {label: number.readings[mark] for label, number in numbers.items()}
        for mark in ".,"
        if len(numbers) == len(labels) and all(mark in each.readings for each in numbers.values())
    ]
    return readings[0] if readings and readings[0] == readings[-1] else None


def without_summaries(table: Table, factors: list[int], block: int | None, value: int) -> Table:
    """A factor may well have a level called `mean`, so there the number must bear it out."""
    labels = [*factors, *([] if block is None else [block])]
    found = {
        row.line
        for row in table.rows
        if not all(map(row.text, labels)) and any(statistic_of(cell) for cell in row.cells)
    }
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


def _summaries_of_levels(rows: list[Row], at: int, others: list[int], value: int) -> set[int]:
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
            tell(f"{label} is taken as a level, since its values do not sum up the other rows.")
    return found
