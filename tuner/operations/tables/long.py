"""Reads a long table, which has a row for each run."""

import re
from collections.abc import Collection
from dataclasses import replace

from tuner.base.notes import some, tell
from tuner.base.sheets.headings import quantity_of, role_of
from tuner.base.sheets.numbers import Marks, is_number
from tuner.base.sheets.table import Table
from tuner.operations.tables.doubts import (
    check_metrics,
    check_replicates,
    check_statuses,
    check_values,
)
from tuner.operations.tables.rows import best_known_in, results_in
from tuner.operations.tables.runs import Runs, Wanted, without_summaries


def response_column(table: Table) -> str | None:
    """Returns the name of the column that clearly holds the result, or None if none does."""
    if table.has("cost"):
        return "cost"
    for quantity in "cost", "distance", "gap", "time":
        if names := [name for name in table.header if quantity_of(name) == quantity]:
            return names[0] if len(names) == 1 else None
    return None


def read_long(table: Table, wanted: Wanted, marks: Marks, beside: Collection[str]) -> Runs:
    """Returns the table's runs, with any of the quantities in `beside` that it has.

    If the user named no factors, the factor and the block are recognised by their headings. A note
    tells the user of such guesses.
    """
    response = wanted.response or response_column(table) or "cost"
    if not wanted.response and quantity_of(response) == "gap":
        _check_difference(table, response)
    value, factors, block = table.index(response), list(wanted.factors), wanted.block
    instances = [name for name in table.header if role_of(name) == "instance" and name != response]
    if not factors:
        block = block or next(iter(instances), None)
        factors = [_only_factor(table, [response, *filter(None, [block])])]
    elif not block and (spare := [name for name in instances if name not in factors]):
        tell(
            "All runs are treated as runs on one instance. To tell the instances apart, give "
            f"--block {spare[0]}."
        )
    if not wanted.factors or (not wanted.response and response != "cost"):
        where = f"the instances in {block}" if block else "one instance"
        tell(
            f"Read as a row for each run, with the result in {response}, what is compared in "
            f"{some(factors)}, and {where}."
        )
    columns = [table.index(name) for name in factors]
    parts = [] if not block else [block] if table.has(block) else block.split(",")
    of_block = [table.index(name.strip()) for name in parts]
    used = [value, *columns, *of_block]
    beyond = {row.line for row in table.rows if not any(map(row.text, used))}
    table = table.without(beyond, "rows with nothing in the columns that are read")
    table = without_summaries(table, columns, next(iter(of_block), None), value).checked()
    [values] = results_in(table, [value], marks, wanted)
    blocks = [" ".join(own) for own in zip(*map(table.labels, of_block), strict=True)]
    levels = {name: table.labels(at) for name, at in zip(factors, columns, strict=True)}
    unused = [at for at in range(len(table.header)) if at not in used]
    cells = list(zip(*levels.values(), *filter(None, [blocks]), strict=True))
    check_metrics(table, unused, wanted)
    check_statuses(table, unused, wanted)
    check_replicates(table, cells, values, unused, replace(wanted, block=block))
    references = [at for at in unused if role_of(table.header[at]) == "best known"]
    runs = Runs(
        response,
        values,
        levels,
        block,
        blocks or None,
        {
            quantity: table.numbers([at], marks)[0]
            for at, name in enumerate(table.header)
            if at != value and (quantity := str(quantity_of(name))) in beside
        },
        best_known_in(table, references, blocks, values, marks) if blocks else {},
    )
    check_values(table, runs, wanted, [response, *(text.partition("=")[2] for text in wanted.rows)])
    return runs


def _check_difference(table: Table, response: str) -> None:
    """Raises Unclear if the response may be a difference between other columns of results."""
    unnamed = [
        name
        for at, name in enumerate(table.header)
        if name and not role_of(name) and not quantity_of(name)
        if any(map(is_number, table.texts(at)))
    ]
    if len(unnamed) > 1 and not re.search("gap|rpd|%", response, re.IGNORECASE):
        cause = f"has several columns of results: {some([*unnamed, response])}. Give --response"
        raise table.grid.unclear(cause)


def _only_factor(table: Table, taken: list[str]) -> str:
    """Returns the name of the one column, apart from those `taken`, that can be the factor.

    That is a column with a heading such as `algorithm`. Failing that, it is the only column whose
    heading is not recognised, if it holds no numbers. Otherwise this raises InputError.
    """
    used = set(map(table.index, taken))
    free = {at: name for at, name in enumerate(table.header) if name and at not in used}
    named = [name for name in free.values() if role_of(name) == "algorithm"]
    unknown = {at: name for at, name in free.items() if not role_of(name) and not quantity_of(name)}
    worded = [name for at, name in unknown.items() if not any(map(is_number, table.texts(at)))]
    candidates = named or (worded if len(unknown) == 1 else [])
    if len(candidates) != 1:
        columns = some(free.values(), 20)
        raise table.grid.error(
            f"say with --factors which columns to compare by: {columns or 'none'}"
        )
    if others := [name for name in unknown.values() if name != candidates[0]]:
        tell(f"These columns are not used: {some(others)}. If they are factors, give --factors.")
    return candidates[0]
