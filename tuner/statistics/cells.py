"""Picks the best cell (combination of levels) of a factorial design."""

import pandas as pd


def best_cell(cells: pd.Series, blocks: pd.Series, losses: pd.Series) -> int | None:
    """Returns the number of the best cell, or None if every run failed.

    The arguments have an item for each run, and a failed run's loss is NaN. The best cell has the
    lowest share of failed runs. Among cells that tie in that, it has the lowest mean loss. Each
    block's mean is subtracted first, so that a cell gains nothing by having run on easier blocks.
    """
    if losses.isna().all():
        return None
    groups = (losses - losses.groupby(blocks).transform("mean")).groupby(cells)
    ranking = pd.DataFrame({"failed": 1 - groups.count() / groups.size(), "mean": groups.mean()})
    return int(ranking.sort_values(["failed", "mean"], kind="stable").index[0])
