"""The best cell of a factorial design."""

import pandas as pd


def best_cell(cells: pd.Series, blocks: pd.Series, losses: pd.Series) -> int | None:
    """The one with the least mean loss, blocks evened out, of those that fail least. NaN failed."""
    if losses.isna().all():
        return None
    groups = (losses - losses.groupby(blocks).transform("mean")).groupby(cells)
    ranking = pd.DataFrame({"failed": 1 - groups.count() / groups.size(), "mean": groups.mean()})
    return int(ranking.sort_values(["failed", "mean"], kind="stable").index[0])
