"""Shows how a search improved as it went, and says whether a larger budget is likely to help."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.outlook import outlook
from tuner.report.best_so_far import best_so_far
from tuner.report.blocks import Block, Picture, Text
from tuner.report.output.drawing import BLUE, GREY, label
from tuner.report.wording import amount, count, gain_and_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEPS = 200  # about the most points on the line of the best so far
HIDDEN_SHARE = 0.05  # this share of the worst runs is not drawn, as it would flatten the rest


def more_budget(conclusions: TuneConclusions) -> list[Block]:
    """Returns a sentence on whether more runs would help, once the study has finished."""
    if conclusions.status != "finished" or (found := outlook(conclusions)) is None:
        return []
    how = "Raise `budget`, and run the same command."
    if found.is_rising:
        late = amount(found.late_gain, conclusions.trial_gains.unit)
        why = f"the second half of the runs still added an estimated {late} to the gain"
    elif found.is_short:
        parameters = count(len(conclusions.study.space.free), "parameter")
        why = f"{count(len(conclusions.scores), 'run')} are few for {parameters}"
    else:
        why = "the second half of the runs added little that can be told from noise"
        return [Text(f"A larger budget is not likely to help much: {why}.")]
    return [Text(f"A larger budget is likely to help: {why}. {how}")]


def standing_so_far(conclusions: TuneConclusions) -> list[Block]:
    """Returns an unfinished study's estimated gain, and whether that is still rising."""
    best, gains, study = conclusions.best, conclusions.trial_gains, conclusions.study
    if conclusions.status == "finished" or best is None or len(study.objectives) > 1:
        return []
    if best.params == study.defaults:
        return [Text("So far the defaults lead.")]
    if best.trial not in gains.by_trial:
        return [Text("There are too few runs yet to estimate the gain of the best so far.")]
    gain = gains.by_trial[best.trial]
    low, high = (gain.low, gain.high) if gains.has_intervals else (None, None)
    size = gain_and_interval(gain.mean, low, high, gains.unit, study.objectives[0])
    text = f"The best so far has an estimated gain of {size}, on the training instances."
    if not gains.has_intervals:
        text += " That is rough: the runs are too few for an interval."
    if (found := outlook(conclusions)) and found.is_rising:
        late = amount(found.late_gain, gains.unit)
        text += f" It is still improving: the second half of the runs so far added {late}."
    elif found and found.is_short:
        text += " It is too early to tell whether it still improves."
    elif found:
        text += " It has levelled off: the second half of the runs so far added little."
    return [Text(text)]


def course(conclusions: TuneConclusions) -> list[Block]:
    """Returns a plot of the search's progress, and the advice on a larger budget."""
    if not conclusions.scores:
        return []
    study, gains = conclusions.study, conclusions.trial_gains
    curve = np.array(best_so_far(study, conclusions.runs)).reshape(-1, 2)
    ids = list(conclusions.scores)
    trials = [conclusions.runs[run].trial for run in ids]
    tried = np.array([gains.by_trial[t].mean if t in gains.by_trial else np.nan for t in trials])
    numbers = {run: number for number, run in enumerate(ids, start=1)}
    best = conclusions.incumbent_gains([*ids[:: len(ids) // STEPS + 1], ids[-1]])

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2 if gains.by_trial else 1, squeeze=False)[0]
        left = panels[0]
        if len(curve):
            steps, values = [*curve[:, 0], len(ids)], [*curve[:, 1], curve[-1, 1]]
            left.step(steps, values, where="post", color=BLUE)
        left.set(xlabel="runs", ylabel=f"best {label(study.objectives[0])} so far")
        if gains.by_trial:
            right = panels[1]
            shown = np.where(tried >= np.nanquantile(tried, HIDDEN_SHARE), tried, np.nan)
            right.scatter(
                list(numbers.values()), shown, s=5, color=GREY, alpha=0.5, lw=0, rasterized=True
            )
            means = [gain.mean for gain in best.values()]
            right.step([numbers[run] for run in best], means, where="post", color=BLUE)
            right.axhline(0, color="black", lw=0.8)
            unit = ", %" if gains.unit == "percent" else ""
            right.set(xlabel="runs", ylabel=f"estimated gain over the defaults{unit}")

    caption = "The best run so far on each of the first ten instances, averaged."
    if gains.by_trial:
        caption += " On the right, each dot is the estimated gain of one run's configuration."
        caption += " The worst 5 % are not drawn."
        if best:
            caption += " The line is the gain of the best configuration so far."
    return [Picture("progress", caption, draw), *more_budget(conclusions)]
