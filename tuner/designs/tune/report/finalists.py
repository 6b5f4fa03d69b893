"""Shows the race's finalists against the instances, as a heat map."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tuner.designs.tune.conclusions import TuneConclusions
from tuner.report.blocks import Block, Picture
from tuner.report.output.drawing import label, name_rows
from tuner.runs.objective import loss
from tuner.tuning.phases import CONFIRM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED = 40  # with more instances, their names would overlap


def lags_of_finalists(conclusions: TuneConclusions) -> pd.DataFrame:
    """Returns by finalist and instance how far its mean in the race lies behind the best there.

    That is in percent of the finalists' mean size on the instance, since a best cost may be zero.
    It is infinite if one of its runs failed, and NaN if it has no run there.
    """
    study = conclusions.study
    raced = [run for run in conclusions.real_runs if run.phase == CONFIRM]
    rows = [(run.trial, run.instance, loss(study, run.outcome)) for run in raced]
    runs = pd.DataFrame(rows, columns=["trial", "instance", "loss"]).astype({"loss": float})
    cells = runs.groupby(["trial", "instance"])["loss"]
    means = cells.mean().mask(np.isinf(cells.max()), np.inf).unstack()
    worked = means.where(np.isfinite(means))
    size = worked.abs().mean()
    lags = 100 * (worked - worked.min()) / size.where(size > 0, np.inf)
    places = sorted(lags.columns, key=study.instance_places.__getitem__)
    return lags.mask(np.isinf(means), np.inf)[places]


def finalists_map(conclusions: TuneConclusions) -> list[Block]:
    """Returns the heat map, unless there was no race, or it had just one instance."""
    study, lags = conclusions.study, lags_of_finalists(conclusions)
    if min(lags.shape) < 2:
        return []
    lags = lags.loc[lags.count(axis=1).sort_values(ascending=False, kind="stable").index]

    def name_of(trial: int) -> str:
        is_winner = conclusions.challenger and conclusions.challenger.trial == trial
        if conclusions.trials[trial].params == study.defaults:
            return "defaults"
        return f"trial {trial}{' (won the race)' if is_winner else ''}"

    def draw(figure: "Figure") -> None:
        axes, values = figure.subplots(), lags.to_numpy()
        image = axes.imshow(np.ma.masked_invalid(values), aspect="auto", cmap="viridis", vmin=0)
        figure.colorbar(image, label="% behind the best")
        rows, columns = np.nonzero(np.isinf(values))
        axes.plot(columns, rows, "x", color="red")
        name_rows(axes, list(map(name_of, lags.index)))
        names = [label(study.instances[at].name, 20) for at in lags.columns]
        if len(names) <= MOST_NAMED:
            axes.set_xticks(range(len(names)), names, rotation=90)
        else:
            axes.set_xlabel("instances, in the study's order")

    caption = (
        f"Each finalist's {study.objectives[0]} in the race, behind the best on that instance, in "
        "percent of their mean. A cross marks a failure, and a blank has no run. A cell has few "
        "runs, so trust only a pattern over several similar instances."
    )
    return [Picture("finalists", caption, draw, (8, 2.4 + 0.3 * len(lags)))]
