"""Checks that a wide table is one table, whose columns are alike and whose rows are runs."""

import numpy as np

from tuner.base.errors import InputError
from tuner.base.notes import tell
from tuner.base.sheets.headings import MEASURE_OF, split_measure
from tuner.base.sheets.labels import label_key
from tuner.base.sheets.table import Table
from tuner.operations.tables.columns import Column
from tuner.operations.tables.doubts import (
    Likeness,
    best_of_the_rest,
    check_alike,
    loose_numbers,
    titles_above,
)

SUMMARY_NAMES = {"all", "todos", "virtualbest", "oracle"}


def check_one_table(table: Table, values: list[Column], instance: Column) -> None:
    """Raises Unclear if a second column of other instances begins a table beside the first."""
    for at in range(values[0].at, values[-1].at):
        if table.header[at] == instance.title and table.texts(at) != table.texts(instance.at):
            ways = [{"columns": [table.reference(c.at) for c in values if c.at < at]}]
            cause = f"has a second table from column {at + 1} on. Choose with --columns"
            raise table.grid.unclear(cause, ways=ways)


def check_columns(
    table: Table, values: list[Column], numbers: list[list[float]], guessed: list[Column]
) -> None:
    """Raises Unclear unless the columns are alike, and each is an algorithm or a replicate.

    `guessed` holds the first column, if it was taken for labels only because it is the first.
    """
    titles = [c.title for c in values]
    is_named = [bool(c.measures & set(MEASURE_OF.values())) and c.replicate is None for c in values]
    if not any("time" in split_measure(title)[1] for title in titles_above(table)):
        check_alike(table, titles, numbers, is_named)
    places = [c.at for c in values]

    def doubt(cause: str, *choices: list[int]) -> InputError:
        ways = [{"columns": [table.reference(at) for at in own]} for own in choices]
        return table.grid.unclear(f"{cause}. Name the columns to compare with --columns", ways=ways)

    if len({c.entry for c in values}) < len(values):
        return
    summary = best_of_the_rest(numbers)
    best = np.fmin.reduce(numbers)
    for at, column in enumerate(values):
        is_lone = len(column.headings) < min(len(c.headings) for c in values if c is not column)
        is_named_so = label_key(" ".join(column.entry)) in SUMMARY_NAMES and len(values) > 2
        if at == summary or is_named_so or (is_lone and not (numbers[at] > best).any()):
            cause = f"{column.title} may be the best known or a summary, and not an algorithm"
            raise doubt(cause, [place for place in places if place != column.at], places)
    for column in (c for c in guessed if c.is_numeric and c.headings):
        own = loose_numbers(table.texts(column.at))
        is_counter = (own % 1 == 0).all() and (np.diff(own) >= 0).all()
        if not is_counter and Likeness.of([list(own), numbers[0]]).distances[0, 1] < 2:
            cause = f"{column.title} looks like results, and not like names of instances"
            raise doubt(cause, [column.at, *places], places)


def refuse_captions(table: Table, values: list[Column]) -> None:
    """Raises InputError for a row with a label and no results, which may begin a second table."""
    for row in table.rows:
        if len(row.filled) == 1 and not any(row.text(column.at) for column in values):
            cause = "has a label and no results. If another table starts here, choose with --rows"
            raise table.grid.error(cause, row.line)


def check_repeats(table: Table, unused: list[Column], instance: Column, is_chosen: bool) -> None:
    """Decides what several rows for one instance mean. They count as replicates, with a note.

    But if an unused column could tell those rows apart, this may be a long table whose headings
    were not recognised. It then raises InputError.
    """
    lines = [row.line for row in table.rows]
    parts = [at for at in range(1, len(lines)) if lines[at] - lines[at - 1] > 2]
    if parts and set(table.texts(instance.at)[: parts[0]]) & set(
        table.texts(instance.at)[parts[0] :]
    ):
        cause = "starts another table on the same instances. Choose one with --rows"
        raise table.grid.error(cause, lines[parts[0]])
    suspects = [c for c in unused if c.role != "replicate" and not c.measures]
    if suspects and not is_chosen:
        raise table.grid.error(
            f"has several rows for an instance, which {suspects[0].title} may tell apart. Name the "
            "columns with --response, --factors and --block"
        )
    tell(f"Rows with the same {instance.title} count as replicates.")
