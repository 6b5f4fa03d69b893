"""Picks the best cell (combination of levels) of a factorial design."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tuner.statistics.differences import comparable
from tuner.statistics.reliability import Reliability

TIE = 1e-12  # means count as equal if they differ by this share of the runs' spread


@dataclass(frozen=True)
class BestCell:
    """The best cell, and how failures bore on the choice.

    Attributes:
        cell: The number of the best cell.
        equals: The cells that are as good, but for rounding. It includes the best.
        passed_over: Another cell that would look best if its failed runs were ignored, if any.
        reliability: Which cells fail, and where.
    """

    cell: int
    equals: list[int]
    passed_over: int | None
    reliability: Reliability


def best_cell(
    cells: pd.Series,
    blocks: pd.Series,
    losses: pd.Series,
    aim: str = "total",
    deterministic: bool = False,
) -> BestCell | None:
    """Returns the cell that is best in the aim, or None if every run failed.

    The series have an item for each run, and a failed run's loss is NaN or infinite. A cell is out
    if it never worked on some block while another cell worked on all, or if it fails clearly more
    often than another. Of the rest, the best has the lowest mean, as `Reliability.counted` counts
    failed runs. In a tie it has the fewest failures.
    """
    failed = ~np.isfinite(losses.astype(float))
    if failed.all():
        return None
    reliability = Reliability.of(cells, blocks, losses, deterministic)

    def means_of(values: np.ndarray) -> tuple[pd.Series, float]:
        """Returns each cell's mean, and the least difference between two that is not rounding."""
        scaled = pd.Series(comparable(aim, blocks, values), losses.index)
        # Each block's mean is subtracted, so that a cell gains nothing by running on easier ones.
        centred = scaled - scaled.groupby(blocks).transform("mean")
        return centred.groupby(cells).mean().dropna(), TIE * centred.abs().max()

    means, tie = means_of(reliability.counted(cells, blocks, losses))
    means = means.drop(list(reliability.set_aside | reliability.often_failing))
    ranking = pd.DataFrame({"failed": failed.groupby(cells).mean()[means.index], "mean": means})
    leaders = ranking[means <= means.min() + tie].sort_values(["failed", "mean"], kind="stable")
    best = int(leaders.index[0])

    flattered, tie = means_of(losses.to_numpy(float))
    first = int(flattered.idxmin())
    is_behind = flattered.get(best, np.inf) > flattered[first] + tie
    was_passed_over = is_behind and failed[cells == first].any()
    equals = leaders.index[leaders["failed"] == leaders["failed"].min()].tolist()
    return BestCell(best, equals, first if was_passed_over else None, reliability)
