"""Puts the conclusions of an ablation study into sentences, a table and a plot."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from tuner.base.notes import some
from tuner.designs.ablation.conclusions import AblationConclusions, Change, Effects
from tuner.designs.common.fixed_report import common_seeds_methods, provisional
from tuner.report.blocks import Block, Picture, Table, Text
from tuner.report.output.drawing import BLUE, ORANGE, name_rows, rows_size
from tuner.report.presentation import NO_RESULT, Presentation, Scope
from tuner.report.wording import amount, listed
from tuner.statistics.gain import Gain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AblationPresentation(Presentation):
    conclusions: AblationConclusions

    def answer(self) -> list[Block]:
        conclusions = self.conclusions
        result = ablation_blocks(conclusions) if conclusions.finished else [NO_RESULT]
        return [*provisional(conclusions), *result]

    def verdict(self) -> str:
        needed = _needed(self.conclusions.effects) if self.conclusions.finished else []
        return f"the gain needs {listed(needed, 3)}" if needed else "no single change is needed"

    def methods(self, scope: Scope) -> str:
        return common_seeds_methods(self.conclusions.study, scope)

    def json(self) -> dict[str, Any]:
        changes = self.conclusions.effects.changes if self.conclusions.finished else []
        return {"changes": [asdict(change) for change in changes]}


def ablation_blocks(conclusions: AblationConclusions) -> list[Block]:
    """Returns the result, as both the ablation's own report and its parent's show it."""
    changes = conclusions.effects.changes
    defaults, chosen = (
        entry.space.shown(entry.defaults) for entry in conclusions.study.entries[:2]
    )
    rows = [
        (
            change.parameter,
            f"{defaults[change.parameter]} to {chosen[change.parameter]}",
            _gain_text(change.alone),
            _gain_text(change.on_top),
        )
        for change in changes
    ]
    caption = (
        "Each change's gain with its 95 % interval: made alone, and made on top of all the "
        "others. The intervals are not corrected for their number."
    )
    return [
        Text(_verdict(conclusions.effects), "answer"),
        Table("ablation", caption, ["parameter", "change", "alone", "on top"], rows),
        _picture(changes),
    ]


def _needed(effects: Effects) -> list[str]:
    return [c.parameter for c in effects.changes if c.on_top and c.on_top.verdict == "better"]


def _verdict(effects: Effects) -> str:
    needed = _needed(effects)
    text = f"All changes together gain {_gain_text(effects.total)}."
    if effects.fails_on:
        text += f" But with them every run failed on {some(effects.fails_on)}, unlike the defaults."
    if needed:
        text += f" Undoing any of these loses a significant part of it: {', '.join(needed)}."
    else:
        text += " No change loses a significant part of it when undone alone."
    for change in effects.changes:
        if change.fails_on:
            text += f" Changing {change.parameter} made every run fail on {some(change.fails_on)}."
    gains = [effects.total, *(g for c in effects.changes for g in (c.alone, c.on_top))]
    if any(gain and (gain.tuned_failures or gain.default_failures) for gain in gains):
        text += " Each gain is over the pairs of runs in which both sides worked."
    if effects.corrected:
        text += (
            " These gains were corrected: they first came from rules that have since been mended."
        )
    return text


def _gain_text(gain: Gain | None) -> str:
    if gain is None:
        return "not allowed, or not run"
    if gain.mean is None:
        return "runs failed"
    text = amount(gain.mean, gain.unit)
    if gain.low is not None and gain.high is not None:
        text += f" ({amount(gain.low, gain.unit)} to {amount(gain.high, gain.unit)})"
    if gain.tuned_failures or gain.default_failures:
        text += f"; failed runs: {gain.tuned_failures} with, {gain.default_failures} without"
    return text


def _picture(changes: list[Change]) -> Picture:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for column, offset, colour, name in (
            ([change.alone for change in changes], -0.15, ORANGE, "alone"),
            ([change.on_top for change in changes], 0.15, BLUE, "on top of the others"),
        ):
            gains: dict[int, Any] = {
                row: gain for row, gain in enumerate(column) if gain and gain.mean is not None
            }
            margins = [
                [0 if end is None else abs(end - gain.mean) for end in (gain.low, gain.high)]
                for gain in gains.values()
            ]
            axes.errorbar(
                [gain.mean for gain in gains.values()],
                [row + offset for row in gains],
                xerr=np.reshape(margins, (-1, 2)).T,
                fmt="o",
                color=colour,
                label=name,
            )
        axes.axvline(0, color="black", lw=0.8)
        name_rows(axes, [change.parameter for change in changes])
        in_percent = any(gain.unit == "percent" for gain in gains.values())
        axes.set_xlabel("gain, %" if in_percent else "gain")
        figure.legend(loc="outside upper center", ncols=2)

    return Picture("ablation", "The same gains and intervals.", draw, rows_size(len(changes) + 3))
