"""Draws what the workers were doing, against the time that the study has run."""

from typing import TYPE_CHECKING

import numpy as np

from tuner.base.units import format_duration
from tuner.report.blocks import Block, Picture
from tuner.report.conclusions import Conclusions
from tuner.report.output.drawing import BLUE, GREY, ORANGE, legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEPS = 300  # the time is cut into so many, and each shows its mean
LONG_PAUSE = 120  # seconds without a run. Longer pauses, as between nights, are cut out
UNITS = (("hours", 3600), ("minutes", 60), ("seconds", 1))
COLOURS = [BLUE, "#2ca089", "#9467bd", "#8c564b", "#d4b000", "#e377c2", GREY]


def timeline(conclusions: Conclusions) -> list[Block]:
    """Returns a plot of the busy workers by what they ran, or nothing before any run has ended."""
    ended = [(run, run.outcome or run.left_out) for run in conclusions.all_finished]
    ended += [(run, run.left_out) for run in conclusions.all_left_out]
    rows = sorted(
        (end.started, end.wall, "failed" if end.failure else run.phase.activity)
        for run, end in ended
        if end and end.wall
    )
    if not rows:
        return []
    starts, walls, activities = (np.array(each) for each in zip(*rows, strict=True))
    gaps = starts - np.r_[starts[0], np.maximum.accumulate(starts + walls)[:-1]]
    pauses = np.where(gaps > LONG_PAUSE, gaps, 0)
    starts = starts - starts[0] - np.cumsum(pauses)
    edges = np.linspace(0, (starts + walls).max(), STEPS + 1)
    names = list(dict.fromkeys(activities.tolist()))
    busy = [_busy(starts[activities == n], walls[activities == n], edges) for n in names]
    unit, seconds = next((each for each in UNITS if edges[-1] > 3 * each[1]), UNITS[-1])

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        colours = [
            ORANGE if name == "failed" else COLOURS[at % len(COLOURS)]
            for at, name in enumerate(names)
        ]
        heights = [np.r_[each, each[-1]] for each in busy]
        areas = axes.stackplot(edges / seconds, heights, colors=colours, step="post", lw=0)
        for start in starts[pauses > 0]:
            axes.axvline(start / seconds, color="black", lw=0.8, ls=":")
        axes.set(xlabel=unit, ylabel="busy workers", xlim=(0, edges[-1] / seconds))
        legend(axes, areas, names, ncols=len(names), loc="lower left", bbox_to_anchor=(0, 1))

    caption = "How many workers were in a run, by what that run was for."
    if pauses.any():
        caption += f" The dotted lines stand for pauses of {format_duration(pauses.sum())} in all."
    if conclusions.status == "running":
        caption += " A run appears once it has ended."
    return [Picture("timeline", caption, draw, (8, 2.6))]


def _busy(starts: np.ndarray, walls: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Returns the mean number of these runs that are in progress between each two edges."""

    def seconds_since(moments: np.ndarray) -> np.ndarray:
        passed = np.searchsorted(moments, edges)
        return passed * edges - np.r_[0, np.cumsum(moments)][passed]

    return np.diff(seconds_since(starts) - seconds_since(np.sort(starts + walls))) / np.diff(edges)
