"""Tables as CSV, in which whatever a user wrote stays text."""

from typing import TYPE_CHECKING

from tuner.base.tables import as_cell

if TYPE_CHECKING:
    import pandas as pd


def to_csv(table: "pd.DataFrame") -> str:
    import pandas as pd

    safe = table.rename(columns=as_cell)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = pd.Series(map(as_cell, safe[name]), safe.index, dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")
