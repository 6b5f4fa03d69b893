"""Finds the likely readings of a table that is unclear, and writes each as a command.

A reading is offered only after it has been tried, so a command that is copied works.
"""

import math
import shlex
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.notes import collecting, some
from tuner.base.sheets.grid import Unclear, Way, blocks_of_lines
from tuner.base.sheets.headings import quantity_of
from tuner.base.sheets.table import Table
from tuner.operations.tables.columns import Column
from tuner.operations.tables.doubts import MOST_ROWS, Likeness, families_of, loose_numbers
from tuner.operations.tables.layout import described
from tuner.operations.tables.runs import Runs, Wanted
from tuner.report.wording import count

MOST_READINGS, DEEPEST = 3, 4  # a reading may settle so many questions in a row
SECONDS = 10  # after which no further reading is tried
Reader = Callable[[Wanted], Runs]


def likely_readings(path: Path, wanted: Wanted, error: InputError, read: Reader) -> list[str]:
    """Returns up to three commands that settle the error, each with what it would compare."""
    deadline, tried = time.monotonic() + SECONDS, {repr(wanted)}

    def settled(given: Wanted, error: InputError, depth: int) -> Iterator[tuple[Wanted, Runs]]:
        """Yields a reading for each way out of the error, and then further ones of each."""
        pending = []
        for way in _ways(path, given, error) if depth < DEEPEST else ():
            own = replace(given, is_a_guess=True, **way)
            if repr(own) in tried or time.monotonic() > deadline:
                continue
            tried.add(repr(own))
            try:
                with collecting():
                    runs = read(own)
            except InputError as further:
                pending.append(settled(own, further, depth + 1))
                yield from filter(None, [next(pending[-1], None)])
            else:
                if _compares(runs):
                    yield own, runs
        for rest in pending:
            yield from rest

    found: dict[str, str] = {}
    for own, runs in settled(wanted, error, 0):
        key = repr((runs.values, runs.blocks, own.maximize))
        found.setdefault(key, f"# {_summary(runs, own)}\n{_command(path, own)}")
        if len(found) == MOST_READINGS:
            break
    return list(found.values())


def _compares(runs: Runs) -> bool:
    return all(1 < len(set(labels)) < len(labels) for labels in runs.factors.values())


def _summary(runs: Runs, wanted: Wanted) -> str:
    levels = " by ".join(some(labels, 4) for labels in runs.factors.values())
    text = f"{levels}, on {count(len(set(runs.blocks or [''])), 'instance')}"
    if failed := sum(map(math.isnan, runs.values)):
        text += f", with {failed} failed"
    text += f": {'higher' if wanted.maximize else 'lower'} is better"
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _command(path: Path, wanted: Wanted) -> str:
    words = ["tuner", "analyze", f"./{path}" if str(path).startswith("-") else str(path)]
    for name in wanted.options():
        flag, value = f"--{name}", getattr(wanted, name)
        if name == "maximize":
            words += [] if value is None else [flag if value else "--minimize"]
        elif name in ("rows", "failed"):
            words += [word for each in value for word in (flag, each)]
        elif value:
            words += [flag, value if isinstance(value, str) else ",".join(value)]
    return shlex.join(words)


def _ways(path: Path, wanted: Wanted, error: InputError) -> Iterator[Way]:
    """Yields the changes of options that may settle the error, the likeliest first."""
    if isinstance(error, Unclear) and error.ways:
        yield from error.ways
        return
    try:
        with collecting():
            parts = [] if wanted.lines else blocks_of_lines(path, wanted.sheet)
            table, columns = described(path, wanted)
    except InputError:
        return
    if error.line or path.suffix.lower() == ".md":  # otherwise the trouble is in the columns
        yield from ({"rows": [*wanted.rows, f"{part[0]}-{part[-1]}"]} for part in parts)
    if wanted.columns or (wanted.response and wanted.factors):
        return
    long = list(_long_ways(table, columns, wanted))
    wide = _wide_ways(replace(table, rows=table.rows[:MOST_ROWS]), columns)
    roles = {column.role for column in columns}
    if "algorithm" in roles:
        yield from long
    else:
        yield from (
            [*long, *wide] if roles & {"replicate", "instance"} == {"replicate"} else [*wide, *long]
        )


def _long_ways(table: Table, columns: list[Column], wanted: Wanted) -> Iterator[Way]:
    """Yields readings with a row for each run. Their labels are the columns with few values."""
    named = [column for column in columns if column.headings and column.role != "replicate"]
    numbering = set(map(str, range(1, len(table.rows) + 1)))
    named = [column for column in named if set(table.texts(column.at)) != numbering]
    counts = {c.at: len(set(table.texts(c.at))) for c in named}
    labels = [c for c in named if 1 < counts[c.at] <= len(table.rows) / 2 and not c.measures]
    labels.sort(key=lambda c: (c.role != "algorithm", c.role is not None, c.is_numeric))
    results = [c for c in named if c.is_numeric and not c.role and c not in labels[:1]]
    # A column with few values is the least likely to hold results.
    results.sort(key=lambda c: (1 / counts[c.at] if c in labels else 0, bool(quantity_of(c.title))))
    others = [c for c in labels[1:] if c not in results[:1]]
    others.sort(key=lambda c: (c.role != "instance", c.is_numeric))
    results = [c for c in results if c not in others[:1]]
    is_replicated = any(column.role == "replicate" for column in columns)
    if results and others and is_replicated and not any(column.role for column in labels):
        factors = [column.title for column in [labels[0], *others]]
        yield {"response": wanted.response or results[0].title, "factors": factors}
    for result in results[:MOST_READINGS] if labels else ():
        way: Way = {"response": wanted.response or result.title}
        way["factors"] = wanted.factors or [labels[0].title]
        yield way | {"block": wanted.block or next((c.title for c in others), None)}


def _wide_ways(table: Table, columns: list[Column]) -> list[Way]:
    """Returns readings with a column for each algorithm, from columns named or sized alike."""
    numeric = [c for c in columns if c.is_numeric and c.headings and not c.role]
    by_heading = defaultdict(list)
    for at, column in enumerate(numeric):
        if len(column.headings) > 1 or column.measures:
            key = column.headings[-1] if len(column.headings) > 1 else column.measures
            by_heading[key].append(at)
    likeness = Likeness.of([list(loose_numbers(table.texts(c.at))) for c in numeric] or [[]])
    groups = [*by_heading.values(), *families_of([c.title for c in numeric]), *likeness.groups()]

    if all(len(group) < 2 for group in groups):
        groups = [list(range(len(numeric)))]

    def rank(group: list[int]) -> tuple[bool, ...]:
        measures = {name for at in group for name in numeric[at].measures}
        is_aside = bool(measures & {"time", "gap", "steps", "deviation", "count"})
        is_mixed = len({(len(numeric[at].headings), numeric[at].measures) for at in group}) > 1
        return is_mixed, not measures & {"cost", "distance"}, is_aside, "min" in measures

    return [
        {"columns": [table.reference(numeric[at].at) for at in group]}
        for group in sorted((group for group in groups if len(group) > 1), key=rank)
    ]
