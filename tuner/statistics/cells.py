"""The best cell of a factorial design."""

from collections.abc import Sequence

import pandas as pd

from tuner.ledger.records import DESIGN, Run, loss
from tuner.study.study import Study


def best_cell(cells: pd.Series, blocks: pd.Series, losses: pd.Series) -> int | None:
    """The one with the least mean loss, blocks evened out, of those that fail least. NaN failed."""
    if losses.isna().all():
        return None
    groups = (losses - losses.groupby(blocks).transform("mean")).groupby(cells)
    ranking = pd.DataFrame({"failed": 1 - groups.count() / groups.size(), "mean": groups.mean()})
    return int(ranking.sort_values(["failed", "mean"], kind="stable").index[0])


def best_trial(study: Study, runs: Sequence[Run]) -> int | None:
    rows = [
        (r.trial, r.instance, loss(study, r.outcome))
        for r in runs
        if r.phase == DESIGN and r.outcome
    ]
    table = pd.DataFrame(rows, columns=["trial", "instance", "loss"])
    return best_cell(
        table["trial"], table["instance"], table["loss"].where(table["loss"] < float("inf"))
    )
