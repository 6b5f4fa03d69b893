"""Reads a table of features, which has a row for each instance and a column for each feature."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from tuner.base.notes import some, tell
from tuner.base.sheets.grid import read_grid
from tuner.base.sheets.labels import joined
from tuner.base.sheets.numbers import Marks, is_missing, is_number, read_numbers
from tuner.base.sheets.table import Table, column_key, header_row, table_under
from tuner.study.features.source import MAX_FEATURES
from tuner.study.study import Instance

NAMING = (
    "instance",
    "instances",
    "instance id",
    "instance name",
    "name",
    "file",
    "filename",
    "path",
)
MARKS = Marks(asking="write them without a separator")


def feature_table(path: Path) -> tuple[Table, int]:
    """Returns the table, and the number of the column that names the instances."""
    grid, naming = read_grid(path), list(map(column_key, NAMING))
    table = table_under(grid, header_row(grid, lambda name: column_key(name) in naming)).checked()
    keys = list(map(column_key, table.header))
    return table, next((keys.index(name) for name in naming if name in keys), 0)


def features_in(path: Path, instances: Sequence[Instance]) -> list[dict[str, float | str]]:
    """Returns each instance's features. Raises InputError if one has no row, or not just one."""
    table, names_at = feature_table(path)
    columns = [at for at, name in enumerate(table.header) if at != names_at and name]
    if not 0 < len(columns) <= MAX_FEATURES:
        cause = (
            f"has {len(columns)} named columns besides the instances, and needs 1 to {MAX_FEATURES}"
        )
        raise table.grid.error(cause)
    if unnamed := [
        at + 1
        for at, name in enumerate(table.header)
        if not name and at != names_at and any(table.texts(at))
    ]:
        tell(f"Left out of {path.name}, for lack of a heading: column {some(unnamed)}.")
    rows = _rows_of(instances, table, names_at)
    found: list[dict[str, float | str]] = [{} for _ in instances]
    for at in columns:
        table.index(name := table.header[at])  # refuses a heading that occurs twice
        values = _values(table, at)
        for own, row in zip(found, rows, strict=True):
            if (value := values[row]) is not None:
                own[name] = value
    return found


def _values(table: Table, at: int) -> list[float | str | None]:
    """Returns a column's numbers if at least half its cells are numbers, or else its labels."""
    cells = [cell._replace(text="") if cell.text == "?" else cell for cell in table.cells(at)]
    sample = [cell.text for cell in cells if not is_missing(cell.text)][:100]
    if 2 * sum(map(is_number, sample)) >= len(sample):
        return [
            None if math.isnan(each) else each for each in read_numbers(cells, table.grid, MARKS)
        ]
    labels = iter(
        joined([cell.text for cell in cells if not is_missing(cell.text)], table.header[at])
    )
    return [None if is_missing(cell.text) else str(next(labels)) for cell in cells]


def _spellings(name: str) -> Iterator[str]:
    """Yields a name, then its ever shorter endings, and then those without their suffixes."""
    yield name
    parts = PurePosixPath(name.replace("\\", "/").lower()).parts
    endings = ["/".join(parts[at:]) for at in range(len(parts))]
    for _ in range(3):  # as many as a.cnf.gz needs
        yield from endings
        endings = [each.removesuffix(PurePosixPath(each).suffix) for each in endings]


def _rows_of(instances: Sequence[Instance], table: Table, at: int) -> list[int]:
    """Returns each instance's row: the one that has its name, or else its longest ending."""
    exact, whole, alike = defaultdict(list), defaultdict(list), defaultdict(list)
    for row, text in enumerate(table.texts(at)):
        exact[text].append(row)
        for spelling in set(_spellings(text)):
            alike[spelling].append(row)
            if spelling.count("/") == text.replace("\\", "/").removeprefix("./").count("/"):
                whole[spelling].append(row)
    rows, lacking, takers = [], [], dict[int, Instance]()
    for instance in instances:
        own = [*_spellings(instance.path or ""), *_spellings(instance.name)]
        # A row that names another folder counts only if no row fits with all of its text.
        fitting = (each.get(spelling) for each in (whole, alike) for spelling in own if spelling)
        found = exact.get(instance.name) or next(filter(None, fitting), [])
        if not found:
            lacking.append(instance.name)
            continue
        first, last = (table.rows[row] for row in (found[0], found[-1]))
        if any(table.rows[row].cells != first.cells for row in found):
            cause = f"could be the row of {instance.name}, and so could line {first.line}"
            raise table.grid.error(cause, last.line)
        other = takers.setdefault(found[0], instance)
        if other.digest != instance.digest:
            cause = f"could be the row of {other.name} or of {instance.name}: write its folder too"
            raise table.grid.error(cause, first.line)
        rows.append(found[0])
    if lacking:
        column = f"the column `{table.header[at]}`" if table.header[at] else "the first column"
        hint = (
            f". For a folder in a list, write ./{lacking[0]}"
            if (table.grid.path.parent / lacking[0]).is_dir()
            else ""
        )
        raise table.grid.error(f"has no row for {some(lacking)}: it looked in {column}{hint}")
    return rows
