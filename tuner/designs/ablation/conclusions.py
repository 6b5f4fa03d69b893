"""What an ablation study found."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tuner.designs.ablation.study import (
    ALONE,
    CHOSEN,
    DEFAULTS,
    UNDONE,
    ablation_name,
    changed_names,
)
from tuner.designs.common.fixed import FixedStudy
from tuner.designs.common.fixed_results import common_seeds_methods, design_values, provisional
from tuner.ledger.home import LEDGER
from tuner.report.blocks import Block, Picture, Table, Text
from tuner.report.conclusions import NO_RESULT, Conclusions, Scope
from tuner.report.output.drawing import BLUE, ORANGE, name_rows, rows_size
from tuner.report.wording import amount
from tuner.statistics.gain import Gain, paired_gain
from tuner.statistics.released_gain import released_gain, still_holds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


Change = tuple[str, Gain | None, Gain | None]  # the gain alone, and on top of the other changes


class AblationConclusions(Conclusions):
    study: FixedStudy
    corrected = False  # whether a gain that was reported from format 1 no longer holds

    @cached_property
    def values(self) -> pd.DataFrame:
        return design_values(self)

    def answer(self) -> list[Block]:
        return provisional(self) + (_blocks(self) if self.finished else [NO_RESULT])

    def methods(self, scope: Scope) -> str:
        return common_seeds_methods(self.study, scope)

    def json(self) -> dict[str, Any]:
        return {"changes": _json(self) if self.finished else []}


def finished_ablation(parent: Conclusions) -> list[Block]:
    """The parent's ablation, for its report, if that has finished and is of the same winner."""
    folder = parent.folder.with_name(ablation_name(parent))
    if not (folder / LEDGER).exists():
        return []
    found = AblationConclusions(folder, FixedStudy)
    same = parent.best and found.study.entries[1].defaults == parent.best.params
    return _blocks(found) if found.status == "finished" and same else []


def _gain(conclusions: AblationConclusions, better: str, base: str) -> Gain | None:
    values = conclusions.values.set_index(["instance", "seed"])
    sides = [values.loc[values["entry"] == name, "value"] for name in (better, base)]
    pairs = sides[0].to_frame("tuned").join(sides[1].rename("default"), how="inner").reset_index()
    study = conclusions.study
    if pairs.empty:
        return None
    gain = paired_gain(pairs, study.signs[0] < 0, study.deterministic, study.aim)
    if study.aggregate is None and conclusions.status == "finished":
        if still_holds(old := released_gain(pairs, study.signs[0] < 0, study.deterministic), gain):
            return old
        conclusions.corrected = True
    return gain


def _changes(conclusions: AblationConclusions) -> list[Change]:
    defaults, chosen = (entry.defaults for entry in conclusions.study.entries[:2])
    names = changed_names(conclusions.study.space, defaults, chosen)
    if len(names) == 1:
        return [(names[0], *[_gain(conclusions, CHOSEN, DEFAULTS)] * 2)]  # type: ignore[list-item]
    changes = [
        (n, _gain(conclusions, ALONE + n, DEFAULTS), _gain(conclusions, CHOSEN, UNDONE + n))
        for n in names
    ]
    return sorted(changes, key=lambda change: -((change[2] and change[2].mean) or 0))


def _json(conclusions: AblationConclusions) -> list[dict[str, Any]]:
    return [
        {"parameter": name, "alone": alone and asdict(alone), "on_top": on_top and asdict(on_top)}
        for name, alone, on_top in _changes(conclusions)
    ]


def _interval(gain: Gain | None) -> str:
    if gain is None or gain.mean is None:
        return "not allowed, or not run" if gain is None else "runs failed"
    text = amount(gain.mean, gain.unit)
    if gain.low is not None and gain.high is not None:
        text += f" ({amount(gain.low, gain.unit)} to {amount(gain.high, gain.unit)})"
    return text


def _blocks(conclusions: AblationConclusions) -> list[Block]:
    changes = _changes(conclusions)
    defaults, chosen = (
        entry.space.shown(entry.defaults) for entry in conclusions.study.entries[:2]
    )
    needed = [name for name, _, on_top in changes if on_top and on_top.verdict == "better"]
    verdict = f"Undoing any of these loses a significant part of it: {', '.join(needed)}."
    verdict = verdict if needed else "No change loses a significant part of it when undone alone."
    lead = f"All changes together gain {_interval(_gain(conclusions, CHOSEN, DEFAULTS))}. {verdict}"
    if conclusions.corrected:
        lead += " These gains were corrected: the statistic that first gave them was biased."

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for side, offset, colour, name in (
            (1, -0.15, ORANGE, "alone"),
            (2, 0.15, BLUE, "on top of the others"),
        ):
            gains: list[tuple[int, Any]] = [(row, c[side]) for row, c in enumerate(changes)]
            gains = [(row, gain) for row, gain in gains if gain and gain.mean is not None]
            margins = [
                [0 if end is None else abs(end - gain.mean) for end in (gain.low, gain.high)]
                for _, gain in gains
            ]
            axes.errorbar(
                [g.mean for _, g in gains],
                [r + offset for r, _ in gains],
                xerr=np.reshape(margins, (-1, 2)).T,
                fmt="o",
                color=colour,
                label=name,
            )
        axes.axvline(0, color="black", lw=0.8)
        name_rows(axes, [change[0] for change in changes])
        axes.set_xlabel("gain" + ", %" * any(gain.unit == "percent" for _, gain in gains))
        figure.legend(loc="outside upper center", ncols=2)

    rows = [
        (n, f"{defaults[n]} to {chosen[n]}", _interval(alone), _interval(on_top))
        for n, alone, on_top in changes
    ]
    caption = (
        "Each change's gain with its 95 % interval: made alone, and made on top of all the "
        "others. The intervals are not corrected for their number."
    )
    return [
        Text(lead, "answer"),
        Table("ablation", caption, ["parameter", "change", "alone", "on top"], rows),
        Picture("ablation", "The same gains and intervals.", draw, rows_size(len(changes) + 3)),
    ]
