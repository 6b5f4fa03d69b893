"""Reads a table of the best known values of instances."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from tuner.base.notes import collecting, some, tell
from tuner.base.sheets.grid import Grid, read_grid
from tuner.base.sheets.headings import quantity_of, role_of, split_measure
from tuner.base.sheets.labels import label_key, statistic_of, unmarked, words_of
from tuner.base.sheets.numbers import Marks, is_missing, is_number
from tuner.base.sheets.table import Table, header_row, table_under
from tuner.base.yaml_documents import Document
from tuner.study.formats.instances import locate
from tuner.study.study import Instance

UNNAMED = ""  # the quantity of a column such as `best`, which does not say what it holds
# The advice that is given when a number's decimal mark is unclear.
DECIMAL_ADVICE = "write one value with more decimals, or without a mark for thousands"
Spelling = Callable[[str], str]  # turns a name into the form in which it is matched
Known = dict[str, dict[str, float]]  # by quantity, then by instance
_ENDING = re.compile(r"\.[a-z][a-z0-9]{1,5}(\.(gz|bz2|xz))?$", re.IGNORECASE)
_USUAL_ENDING = re.compile(
    r"\.(txt|dat|vrp|vrptw|tsp|sol|json|csv|xml|xlsx|in|out)$", re.IGNORECASE
)


def read_best_known(path: Path, instances: Sequence[str], decimal: str | None = None) -> Known:
    """Reads the best known values of these instances from a CSV file or a workbook.

    `decimal` is the decimal mark, if the user gave one. Instances without a value are named in a
    note. Raises InputError if none has a value.
    """
    names = {label_key(_without_ending(_last_part(name))) for name in instances}

    def is_instance(cell: str) -> bool:
        return label_key(_without_ending(cell.strip())) in names

    def fits(grid: Grid) -> bool:
        return any(is_instance(cell) for row in grid.rows for cell in row.cells[:2])

    table = _table(read_grid(path, fits=fits))
    named = (at for at, name in enumerate(table.header) if _holds_names(name))
    at = next(named, 0)
    summaries = {
        row.line
        for row in table.rows
        if statistic_of(row.text(at)) and not is_instance(row.text(at))
    }
    table = table.without(summaries, "totals, means or deviations").checked()
    rows, known = _rows_by_instance(table, at, instances), {}
    for quantity, column in _value_columns(table, at).items():
        [values] = table.numbers([column], Marks(decimal, DECIMAL_ADVICE, binding=False))
        known[quantity] = {
            instance: value
            for instance, own in rows.items()
            if not math.isnan(value := _only_value(table, at, own, values))
        }
    if not any(known.values()):
        raise table.grid.error(f"has none of the instances, such as {instances[0]!r}")
    if lacking := [name for name in instances if not all(own.get(name) for own in known.values())]:
        tell(
            f"{path.name} has no value, or 0, for {some(lacking)}. Gaps are of the other instances."
        )
    return known


def best_known_of_study(
    key: str | None, instances: Sequence[Instance], document: Document
) -> Known:
    """Returns the values in the file that a study's key `best_known` names, if it has that key."""
    if not key:
        return {}
    with collecting() as notes:
        known = read_best_known(locate(key, document.folder), [each.name for each in instances])
    document.cautions += notes
    return known


def _holds_names(heading: str) -> bool:
    """Returns whether a heading is that of a column of instances' names."""
    return role_of(heading) == "instance" or words_of(heading) in (["name"], ["nombre"], ["nome"])


def _table(grid: Grid) -> Table:
    """Returns the table in a sheet. It may lack a header if each row has only one value."""
    at = header_row(grid, lambda cell: _holds_names(cell) or role_of(cell) == "best known")
    first = grid.rows[at]
    rest = [first.text(column) for column in first.filled[1:]]
    if _holds_names(first.text(0)) or not all(is_number(text) or is_missing(text) for text in rest):
        return table_under(grid, at)
    if len(rest) > 1:
        raise grid.error("has several values for an instance, so it needs a header", first.line)
    tell(f"{grid.path.name} has no header, so each row is read as an instance and its value.")
    return table_under(grid, at, ["instance", "best"], height=0)


def _value_columns(table: Table, names: int) -> dict[str, int]:
    """Returns the column of each quantity's values. `names` is the column of the instances."""
    others = {at: name for at, name in enumerate(table.header) if name and at != names}
    found = defaultdict(list)
    for at, name in others.items():
        bare = re.sub(r"(?i)best.?known|bks|optim\w+", "best", name)
        if role_of(name) == "best known" or split_measure(bare)[0] == "" or len(others) == 1:
            is_general = words_of(name) in (["value"], ["valor"])
            found[UNNAMED if is_general else quantity_of(bare) or UNNAMED].append(at)
    if UNNAMED in found or "cost" in found or "distance" in found:
        found.pop("time", None)  # beside a cost, a time is how long that cost took to find
    found.pop("gap", None)
    if not found or any(len(own) > 1 for own in found.values()):
        raise table.grid.error(
            "needs a column `instance`, and one column `best`, or one for each quantity, such as "
            "`vehicles` and `distance`"
        )
    return {quantity: own[0] for quantity, own in found.items()}


def _rows_by_instance(table: Table, at: int, instances: Sequence[str]) -> dict[str, list[int]]:
    """Returns the rows of each instance, given the column `at` that has their names.

    Names are first matched exactly, then without endings or folders, and then again regardless of
    case and spaces. An instance takes its rows from the first spelling under which it has any,
    unless another unmatched instance is spelled the same way.
    """
    spellings: list[tuple[Spelling, Spelling]] = [
        (str, str),
        (_without_ending, str),
        (str, _without_ending),
        (_without_usual_ending, _without_usual_ending),
        (_last_part, _last_part),
        (lambda name: _without_ending(_last_part(name)), _last_part),
        (_last_part, lambda name: _without_ending(_last_part(name))),
    ]
    names = [unmarked(text) for text in table.texts(at)]
    rows: dict[str, list[int]] = {}
    for fold in str, label_key:
        for of_instance, of_row in spellings:
            taken = {row for own in rows.values() for row in own}
            by_name: dict[str, list[int]] = defaultdict(list)
            for row, name in enumerate(names):
                if row not in taken:
                    by_name[fold(of_row(name))].append(row)
            keys = {name: fold(of_instance(name)) for name in instances if name not in rows}
            uses = Counter(keys.values())
            found = {
                name: by_name[key] for name, key in keys.items() if by_name[key] and uses[key] == 1
            }
            rows |= found
            if found and fold is label_key:
                pairs = (f"{name} with {names[own[0]]}" for name, own in found.items())
                tell(f"Matched in {table.grid.path.name} despite case or spaces: {some(pairs)}.")
    taken = {row for own in rows.values() for row in own}
    if rows and (spare := [name for row, name in enumerate(names) if row not in taken]):
        tell(f"These names in {table.grid.path.name} match no instance: {some(spare, 3)}.")
    return rows


def _without_ending(name: str) -> str:
    return _ENDING.sub("", name)


def _without_usual_ending(name: str) -> str:
    return _USUAL_ENDING.sub("", name)


def _last_part(name: str) -> str:
    return name.rpartition("/")[2]


def _only_value(table: Table, at: int, rows: list[int], values: list[float]) -> float:
    """Returns the value in an instance's rows. Raises InputError if they disagree."""
    first, *repeats = [row for row in rows if not math.isnan(values[row])] or rows
    name, line = table.rows[first].text(at), table.rows[first].line
    for row in repeats:
        if values[row] != values[first] and not math.isnan(values[row]):
            cause = f"repeats {name!r} of line {line}, with another value; keep one of them"
            raise table.grid.error(cause, table.rows[row].line)
        tell(f"{table.grid.path.name} repeats {name}, with the same value.")
    return values[first]
