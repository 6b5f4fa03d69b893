"""Reads a wide table, which has a column for each algorithm, each replicate or each instance."""

import math
from collections import defaultdict
from dataclasses import replace

from tuner.base.errors import InputError, unknown
from tuner.base.notes import some, tell
from tuner.base.sheets.headings import MEASURE_OF, split_measure
from tuner.base.sheets.labels import joined, label_key, unmarked
from tuner.base.sheets.numbers import Marks, is_number
from tuner.base.sheets.table import Table, column_key
from tuner.operations.tables.columns import Column
from tuner.operations.tables.doubts import (
    check_metrics,
    check_values,
)
from tuner.operations.tables.rows import best_known_in, check_end, results_in, without_footers
from tuner.operations.tables.runs import Runs, Wanted, without_summaries
from tuner.operations.tables.wide_doubts import (
    check_columns,
    check_one_table,
    check_repeats,
    refuse_captions,
)

QUANTITIES = set(MEASURE_OF.values())
# Without --response, the first of these quantities that the table has is read, and the first of
# these statistics. The empty string and the empty set stand for a heading that names none.
USUAL_QUANTITIES = ({"", "cost", "distance"}, {"gap"}, {"time"}, {"vehicles"})
USUAL_STATISTICS = (set[str](), {"total"}, {"mean"}, {"median"}, {"min"})


def _label_columns(columns: list[Column], wanted: Wanted) -> tuple[list[Column], Column | None]:
    """Returns the columns that label the rows, and the one of them that has instances, if any."""
    named = {_position(columns, name) for name in [*wanted.factors, wanted.block or ""]} - {None}
    replicates = [column for column in columns if column.replicate is not None]
    instance = next((c for c in columns if c.role == "instance"), None)
    if (at := _position(columns, wanted.block or "")) is not None:
        instance = columns[at]
    # The columns before this index hold labels. That is the first column if none is known to hold
    # the instances, or all the columns before replicates that name no algorithm.
    before = int(instance is None)
    if replicates and not any(column.entry for column in replicates):
        before = replicates[0].at
    labels = [c for c in columns if c.at < before or c.at in named or c is instance]
    labels += [c for c in columns if c.role == "algorithm" and c not in labels]
    # Numbers without a heading in the first column are pandas' index, and the labels follow them.
    if instance is None and not columns[0].headings and columns[0].is_numeric:
        labels += [c for c in columns[1:2] if not c.is_numeric and c not in labels]
    return labels, instance


def read_wide(table: Table, columns: list[Column], wanted: Wanted, marks: Marks) -> Runs:
    """Returns a run for each cell of results, and tells the user how the table was read.

    Raises InputError if the table's layout is unclear, or if it lacks a column that was named.
    """
    chosen = [columns[_chosen_position(table, columns, name)] for name in wanted.columns]
    labels, instance = _label_columns(columns, wanted)
    labels = [column for column in labels if column not in chosen]
    if chosen:
        if len({column.at for column in chosen}) < max(len(chosen), 2):
            raise InputError("should name two or more columns, each once", key="--columns")
        values = [replace(c, entry=c.entry or c.headings) for c in chosen]
        if len({c.entry for c in values}) < len(values):
            values = [replace(c, entry=c.headings or (c.title,)) for c in chosen]
        values = [replace(c, replicate=None) for c in values]
    else:
        candidates = [c for c in columns if c not in labels and c.is_numeric and c.headings]
        values = _value_columns(
            [c for c in candidates if not _describes_the_instance(c, candidates)], wanted, table
        )
        if instance:
            check_one_table(table, values, instance)
    entries = _entry_names(values)
    factors, instance = _factors_and_instance(
        labels, instance, wanted, len(set(entries)) > 1, table
    )
    used = {c.at for c in filter(None, (*values, *factors, instance))}
    if unused := [c for c in columns if c.at not in used and any(table.texts(c.at))]:
        tell(f"Columns that are left out: {some((c.title for c in unused), 12)}.")

    check_metrics(table, [c.at for c in unused if not c.is_numeric], wanted)
    block = None if instance is None else instance.at
    whole = table = without_footers(table, [c.at for c in values], wanted)
    table = without_summaries(table, [c.at for c in factors], block, values[0].at)
    refuse_captions(table, values)
    check_end(whole, table, wanted)
    table = table.checked()
    row_labels = {c.at: _labels(table, c) for c in filter(None, [*factors, instance])}
    numbers = results_in(table, [column.at for column in values], marks, wanted)
    if wanted.is_a_guess and len({_quantity(c) for c in values} - {""}) > 1:
        raise table.grid.error("has columns of different quantities")
    if not chosen:
        check_columns(table, values, numbers, [c for c in labels if c.at == 0 and not c.role])
    cells = [
        (row, index)
        for row in range(len(table.rows))
        for index, column in enumerate(values)
        if column.replicate is None or table.rows[row].text(column.at)
    ]
    if blank := len(table.rows) * len(values) - len(cells):
        tell(f"Empty cells of replicates ({blank}) count as runs that were not made.")

    def down(column: Column) -> list[str]:
        """Returns this column's label for each run."""
        return [row_labels[column.at][row] for row, _ in cells]

    # The headings of the results say what each column is: an instance if the rows have factors but
    # no instances, and otherwise an algorithm. If they are all the same, each is a replicate.
    across = [entries[index] for _, index in cells]
    levels = {_name(c, "algorithm"): down(c) for c in factors}
    missing = [name for name in wanted.factors if _position(columns, name) is None]
    blocks, block_name = (down(instance), _name(instance, "instance")) if instance else (None, None)
    kind = "replicate"
    if chosen and not factors and not instance:
        blocks, block_name = [f"line {table.rows[row].line}" for row, _ in cells], "instance"
        tell("No column names the instances, so each row counts as one.")
    if len(set(entries)) > 1 and factors and instance is None and not missing:
        blocks, block_name, kind = across, wanted.block or "instance", "instance"
    elif len(set(entries)) > 1:
        levels[missing.pop() if missing else "algorithm"], kind = across, "algorithm"
    if missing or not levels:
        name = missing[0] if missing else "algorithm"
        raise table.grid.error(unknown("column", name, filter(None, table.header)))
    if wanted.block and blocks is None:
        raise table.grid.error(unknown("column", wanted.block, filter(None, table.header)))
    if instance and not factors and len(set(row_labels[instance.at])) < len(table.rows):
        check_repeats(table, unused, instance, bool(chosen) and not wanted.is_a_guess)
    elif factors and kind == "instance":
        keys = list(zip(*(row_labels[c.at] for c in factors), strict=True))
        if len(set(keys)) < len(keys):
            check_repeats(table, unused, factors[0], False)
    _tell_layout(kind, values, entries, factors, instance)
    results = [numbers[index][row] for row, index in cells]
    if all(map(math.isnan, results)):
        raise table.grid.error("has no results")
    response = wanted.response or _quantity(values[0]) or "cost"
    runs = Runs(response, results, levels, block_name, blocks)
    if instance:
        references = [c.at for c in unused if c.role == "best known" and c.is_numeric]
        known = best_known_in(table, references, row_labels[instance.at], numbers[0], marks)
        runs = replace(runs, best_known=known)
    check_values(table, runs, wanted, [wanted.response or "", *(c.title for c in values)])
    return runs


def _chosen_position(table: Table, columns: list[Column], name: str) -> int:
    """Returns the index of the column that --columns names by its title or its number."""
    titled = [c.at for c in columns if column_key(c.title) == column_key(name)]
    if len(titled) > 1:
        numbers = some(at + 1 for at in titled)
        raise table.grid.error(f"has several columns named {name!r}. Give a number: {numbers}")
    if not titled and not (name.isdecimal() and 0 < int(name[:9]) <= len(columns)):
        raise table.grid.error(unknown("column", name, filter(None, table.header)))
    return titled[0] if titled else int(name) - 1


def _position(columns: list[Column], name: str) -> int | None:
    """Returns the index of the column whose whole title or lowest heading is `name`, or None."""
    keys = ({column_key(c.title), *map(column_key, c.headings[-1:])} for c in columns)
    return next((at for at, own in enumerate(keys) if name and column_key(name) in own), None)


def _name(column: Column, usual: str) -> str:
    """Returns the column's lowest heading, or `usual` if it has none."""
    return column.headings[-1] if column.headings else usual


def _labels(table: Table, column: Column) -> list[str]:
    """Returns a column's labels, without markup such as bold type."""
    labels = table.labels(column.at)
    plain = [unmarked(label) or label for label in labels]
    return plain if len(set(plain)) == len(set(labels)) else joined(plain, column.title)


def _describes_the_instance(column: Column, candidates: list[Column]) -> bool:
    """Whether a numeric column holds no results, but a fact such as the instance's size.

    A heading such as `N` usually means a size. But a single capital letter that comes after an
    algorithm's column is taken to name another algorithm.
    """
    if column.role not in ("description", "best known", "replicate", "instance"):
        return False
    is_letter = len(column.title) == 1 and column.title.isupper()
    follows_entry = any(c.at < column.at and not c.role for c in candidates)
    return not (is_letter and follows_entry) and len(column.headings) == 1


def _quantity(column: Column) -> str:
    """Returns the quantity that the column's headings name, such as "time", or an empty string."""
    return next(
        (name for name in dict.fromkeys(MEASURE_OF.values()) if name in column.measures), ""
    )


def _value_columns(columns: list[Column], wanted: Wanted, table: Table) -> list[Column]:
    """Returns the columns to analyse, which hold one quantity and one statistic for each entry.

    --response may choose the quantity and the statistic. Raises InputError if fewer than two
    columns remain, or if they cannot be compared or told apart.
    """
    asked = split_measure(wanted.response or "")[1] - {"cost"}
    if asked & QUANTITIES and any(map(_quantity, columns)):
        columns = [c for c in columns if _quantity(c) in asked] or [
            c
            for c in columns
            if not _quantity(c) and not any(map(_quantity, _of_same_entry(c, columns)))
        ]
    else:
        groups = ([c for c in columns if _quantity(c) in kinds] for kinds in USUAL_QUANTITIES)
        columns = next((own for own in groups if any(c.entry or c.replicate for c in own)), [])
    by_entry = defaultdict(list)
    for column in columns:
        by_entry[column.entry].append(column)
    if any(by_entry):
        by_entry.pop((), None)  # a column without an entry summarises the other columns
    chosen: list[Column] = []
    for own in by_entry.values():
        for statistic in [asked - QUANTITIES] if asked - QUANTITIES else USUAL_STATISTICS:
            if fitting := [c for c in own if c.measures - QUANTITIES == statistic]:
                chosen += [c for c in fitting if _quantity(c) == _quantity(fitting[0])]
                break
    if len(chosen) < 2:
        raise table.grid.error(
            "needs a column for each algorithm or replicate. If it has a row for each run, name "
            "its columns with --response, --factors and --block: "
            + some(filter(None, table.header), 20)
        )
    if len({frozenset(c.measures - QUANTITIES - {"mean", "total"}) for c in chosen}) > 1:
        titles = some(c.title for c in chosen)
        raise table.grid.error(f"has columns that are not alike: {titles}. Choose with --response")
    counted = [(c.entry, c.replicate) for c in chosen if c.replicate is not None]
    if len(set(counted)) < len(counted):
        raise table.grid.error(
            "has several sets of replicates, and no headings that tell them apart"
        )
    return sorted(chosen, key=lambda column: column.at)


def _of_same_entry(column: Column, columns: list[Column]) -> list[Column]:
    return [other for other in columns if other.entry == column.entry]


def _entry_names(values: list[Column]) -> list[str]:
    """Returns the name of each column's entry, without the headings that all of them share."""
    shared = {part for part in values[0].entry if all(part in c.entry for c in values)}
    names = [
        " ".join(part for part in c.entry if part not in shared) or " ".join(c.entry)
        for c in values
    ]
    plain = [label_key(name) for name, c in zip(names, values, strict=True) if c.replicate is None]
    if len(set(plain)) < len(plain):
        tell("Columns with the same heading count as replicates.")
    return joined(names, "the header")


def _factors_and_instance(
    labels: list[Column], instance: Column | None, wanted: Wanted, has_entries: bool, table: Table
) -> tuple[list[Column], Column | None]:
    """Returns the label columns that are factors, and the one that has the instances, if any.

    `has_entries` says whether the columns of results have different names, and so are not just
    replicates.
    """
    others = [column for column in labels if column is not instance]
    if wanted.factors:
        keys = set(map(column_key, wanted.factors))
        factors = [c for c in others if keys & {column_key(c.title), column_key(_name(c, ""))}]
    elif has_entries:
        factors = [c for c in others if c.role == "algorithm"]
    else:
        factors = [c for c in others if c.role in (None, "algorithm") and c.headings] or others
        counters = [c for c in factors[:1] if _counts_rows(table, c) and len(factors) > 1]
        factors = [c for c in factors if c not in counters]
    spare = [c for c in others if c not in factors and c.role != "replicate"]
    if instance is None and has_entries and not factors and spare:
        instance = spare[-1]
    return factors, instance


def _counts_rows(table: Table, column: Column) -> bool:
    """Whether the column only numbers the rows, from 0 or from 1."""
    texts = list(filter(is_number, table.texts(column.at)))
    return len(texts) > 2 and texts in (
        [str(n + first) for n in range(len(texts))] for first in (0, 1)
    )


def _tell_layout(
    kind: str,
    values: list[Column],
    entries: list[str],
    factors: list[Column],
    instance: Column | None,
) -> None:
    """Tells the user what the rows and the columns were taken to be. `kind` is what a column is."""
    rows = [_name(column, "column 1") for column in factors]
    rows += [f"instance (under {instance.title})"] if instance else []
    names = [column.title for column in values] if kind == "replicate" else entries
    titles = [c.title for c, name in zip(values, entries, strict=True) if c.title != name]
    source = ""
    if titles and kind != "replicate":
        source = f" The results are those under {some(titles)}."
    tell(
        f"Read as a wide table: a row for each {' × '.join(rows) or 'replicate'}, and a column "
        f"for each {kind} ({some(names, 12)}).{source}"
    )
