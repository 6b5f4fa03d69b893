"""Writes tables as CSV."""

from typing import TYPE_CHECKING

from tuner.base.tables import as_cell

if TYPE_CHECKING:
    import pandas as pd


def to_csv(table: "pd.DataFrame") -> str:
    """Returns a table as CSV, escaped so that a spreadsheet takes no text for a formula."""
    import pandas as pd

    safe = table.rename(columns=as_cell)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = pd.Series(map(as_cell, safe[name]), safe.index, dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")
