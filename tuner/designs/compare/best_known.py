"""Reads a table of the best known value of each instance."""

import math
from collections.abc import Sequence
from pathlib import Path

from tuner.base.csv_tables import column_key, read_table
from tuner.base.errors import InputError

NAME_COLUMNS = ("instance", "name")
VALUE_COLUMNS = ("best", "best known", "bks", "cost", "value", "optimum", "distance")


def read_best_known(path: Path, instances: Sequence[str]) -> dict[str, float]:
    """An instance's name may come with or without its suffix."""
    table = read_table(path, ())
    name = next(
        (each for each in table.header if column_key(each) in NAME_COLUMNS), table.header[0]
    )
    others = [each for each in table.header if each and each != name]
    if len(others) > 1:
        others = [each for each in others if column_key(each).replace("-", " ") in VALUE_COLUMNS]
    if len(others) != 1:
        raise InputError("needs a column `instance`, and one column `best`", path)
    names = [text.casefold() for text in table.texts(name)]
    values = dict(zip(names, table.numbers(others[0]), strict=True))
    known = {}
    for instance in instances:
        value = values.get(
            instance.casefold(), values.get(Path(instance).stem.casefold(), math.nan)
        )
        if not math.isnan(value):
            known[instance] = value
    if not known:
        raise InputError(f"has none of the instances, such as {instances[0]!r}", path)
    return known
