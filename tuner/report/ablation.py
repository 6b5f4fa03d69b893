"""What an ablation study found."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tuner.findings import Findings
from tuner.report.blocks import Block, Picture, Table, Text
from tuner.report.drawing import BLUE, ORANGE, name_rows, rows_size
from tuner.report.wording import amount
from tuner.space.parameter import Config
from tuner.statistics.gain import Gain, paired_gain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULTS, CHOSEN, ALONE, UNDONE = "defaults", "chosen", "defaults with ", "chosen without "

Change = tuple[str, Gain | None, Gain | None]  # the gain alone, and on top of the other changes


def ablation_name(findings: Findings) -> str:
    """With the trial in it, since a raised budget may choose another."""
    return f"{findings.study.name}-ablation-{findings.best.trial if findings.best else ''}"


def changed_names(defaults: Config, chosen: Config) -> list[str]:
    return [name for name in chosen if name in defaults and chosen[name] != defaults[name]]


def _gain(findings: Findings, better: str, base: str) -> Gain | None:
    values = findings.design_values.set_index(["instance", "seed"])
    sides = [values.loc[values["entry"] == name, "value"] for name in (better, base)]
    pairs = sides[0].to_frame("tuned").join(sides[1].rename("default"), how="inner").reset_index()
    study = findings.study
    return paired_gain(pairs, study.signs[0] < 0, study.deterministic) if len(pairs) else None


def _changes(findings: Findings) -> list[Change]:
    defaults, chosen = (entry.defaults for entry in findings.study.entries[:2])
    names = changed_names(defaults, chosen)
    if len(names) == 1:
        return [(names[0], *[_gain(findings, CHOSEN, DEFAULTS)] * 2)]  # type: ignore[list-item]
    changes = [
        (n, _gain(findings, ALONE + n, DEFAULTS), _gain(findings, CHOSEN, UNDONE + n))
        for n in names
    ]
    return sorted(changes, key=lambda change: -((change[2] and change[2].mean) or 0))


def ablation_json(findings: Findings) -> list[dict[str, Any]]:
    return [
        {"parameter": name, "alone": alone and asdict(alone), "on_top": on_top and asdict(on_top)}
        for name, alone, on_top in _changes(findings)
    ]


def _interval(gain: Gain | None) -> str:
    if gain is None or gain.mean is None:
        return "not allowed, or not run" if gain is None else "runs failed"
    text = amount(gain.mean, gain.unit)
    if gain.low is not None and gain.high is not None:
        text += f" ({amount(gain.low, gain.unit)} to {amount(gain.high, gain.unit)})"
    return text


def ablation(findings: Findings) -> list[Block]:
    changes = _changes(findings)
    defaults, chosen = (entry.defaults for entry in findings.study.entries[:2])
    needed = [name for name, _, on_top in changes if on_top and on_top.verdict == "better"]
    verdict = f"Undoing any of these loses a significant part of it: {', '.join(needed)}."
    verdict = verdict if needed else "No change loses a significant part of it when undone alone."
    opening = f"All changes together gain {_interval(_gain(findings, CHOSEN, DEFAULTS))}. {verdict}"

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for side, offset, colour, name in (
            (1, -0.15, ORANGE, "alone"),
            (2, 0.15, BLUE, "on top of the others"),
        ):
            gains: list[tuple[int, Any]] = [(row, c[side]) for row, c in enumerate(changes)]
            gains = [(row, gain) for row, gain in gains if gain and gain.mean is not None]
            margins = [0 if gain.low is None else gain.mean - gain.low for _, gain in gains]
            axes.errorbar(
                [g.mean for _, g in gains],
                [r + offset for r, _ in gains],
                xerr=margins,
                fmt="o",
                color=colour,
                label=name,
            )
        axes.axvline(0, color="black", lw=0.8)
        name_rows(axes, [change[0] for change in changes])
        axes.set_xlabel("gain")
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
        Text(opening, "answer"),
        Table("ablation", caption, ["parameter", "change", "alone", "on top"], rows),
        Picture("ablation", "The same gains and intervals.", draw, rows_size(len(changes) + 3)),
    ]
