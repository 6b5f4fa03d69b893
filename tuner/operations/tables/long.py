"""Reads a long table, which has a row for each run."""

from collections.abc import Collection

from tuner.base.notes import some, tell
from tuner.base.sheets.headings import quantity_of, role_of
from tuner.base.sheets.numbers import Marks, is_number
from tuner.base.sheets.table import Table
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
    value, factors, block = table.index(response), list(wanted.factors), wanted.block
    instances = [name for name in table.header if role_of(name) == "instance" and name != response]
    if not factors:
        block = block or next(iter(instances), None)
        factors = [_only_factor(table, [response, *filter(None, [block])])]
    elif not block and (unused := [name for name in instances if name not in factors]):
        tell(
            "All runs are treated as runs on one instance. To tell the instances apart, give "
            f"--block {unused[0]}."
        )
    if not wanted.factors or (not wanted.response and response != "cost"):
        blocks = f"the instances in {block}" if block else "one instance"
        tell(
            f"Read as a row for each run, with the result in {response}, what is compared in "
            f"{some(factors)}, and {blocks}."
        )
    columns = [table.index(name) for name in factors]
    at_block = table.index(block) if block else None
    table = without_summaries(table, columns, at_block, value).checked()
    return Runs(
        response,
        table.numbers([value], marks)[0],
        {name: table.labels(at) for name, at in zip(factors, columns, strict=True)},
        block,
        None if at_block is None else table.labels(at_block),
        {
            quantity: table.numbers([at], marks)[0]
            for at, name in enumerate(table.header)
            if at != value and (quantity := str(quantity_of(name))) in beside
        },
    )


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
