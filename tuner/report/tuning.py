"""The parts of a report that are about a tuning study and its final test."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tuner.base.plugin.catalogue import find_solver
from tuner.findings import Findings
from tuner.ledger.scores import best_so_far
from tuner.report.blocks import Block, Picture, Table, Text, rounded
from tuner.report.convergence import convergence, solution_picture
from tuner.report.drawing import BLUE, GREY, ORANGE, label, name_rows, rows_size
from tuner.report.wording import front_text, verdict_text
from tuner.space.parameter import Parameter
from tuner.statistics.gain import gain_by_pair

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MUCH_SLOWER = 1.5
EDGE = 0.02  # of a range
MOST_INSTANCES_DRAWN = 40


def answer(findings: Findings) -> list[Block]:
    if findings.front:
        return [Text(front_text(findings), "answer"), _front_table(findings)]
    if findings.best is None:
        return [Text("There is no result yet.", "answer")]
    return [
        Text(verdict_text(findings), "answer"),
        parameter_table(findings),
        *_slowdown(findings),
        *edge_warnings(findings),
    ]


def _slowdown(findings: Findings) -> list[Block]:
    """Equal evaluations are not equal time, and the gain says nothing of that."""
    tuned, default = (
        sum(end.seconds for pair in findings.test_runs if (end := pair[side].outcome))
        for side in (0, 1)
    )
    if (
        tuned < max(MUCH_SLOWER * default, 1)
        or default <= 0
        or "seconds" in findings.study.objectives
    ):
        return []
    fact = f"A run takes {tuned / default:.1f} times as long with the chosen parameters."
    if findings.study.run.seconds:
        return [Text(f"{fact} The defaults stop before the time limit.")]
    return [Text(f"{fact} If time matters, limit runs by seconds.")]


def parameter_table(findings: Findings) -> Table:
    assert findings.best is not None
    best, defaults = findings.best.params, findings.study.defaults
    names = [name for name in findings.study.space.by_name if name in best or name in defaults]
    header = ["parameter", "chosen" if findings.status == "finished" else "best so far", "default"]
    return Table(
        "parameters",
        "",
        header,
        [(n, str(best.get(n, "–")), str(defaults.get(n, "–"))) for n in names],
    )


def _front_table(findings: Findings) -> Table:
    study = findings.study
    names = [parameter.name for parameter in study.space.free]
    rows = [
        [
            f"{member.trial}{' (defaults)' * (member.params == study.defaults)}",
            *member.means.values(),
            *(str(member.params.get(name, "–")) for name in names),
        ]
        for member in findings.front
    ]
    return Table("front", "", ["trial", *study.objectives, *names], rows)


def edge_warnings(findings: Findings) -> list[Block]:
    assert findings.best is not None
    chosen, space, found = findings.best.params, findings.study.space, []
    for parameter in (p for p in space.free if p.numeric and p.name in chosen):
        value, bounds = chosen[parameter.name], space.bounds(parameter, chosen) or (0, 0)
        position = parameter.position_of(value, bounds)
        for end, near in (bounds[0], position < EDGE), (bounds[1], position > 1 - EDGE):
            if (
                (near or value == end)
                and bounds[0] < bounds[1]
                and _can_widen(findings, parameter, end)
            ):
                found.append(f"{parameter.name} = {value} (from {bounds[0]:g} to {bounds[1]:g})")
    if not found or findings.status != "finished":
        return []
    return [
        Text(
            f"On the edge of its range: {', '.join(found)}. If the solver allows it, a wider "
            "range may do better.",
            "warning",
        )
    ]


def _can_widen(findings: Findings, parameter: Parameter, end: float) -> bool:
    """A built-in solver takes nothing past its declared range."""
    target = findings.study.entries[0].target
    declared = find_solver(target.reference).algorithm.parameters if target.kind == "solver" else ()
    own = [
        (getattr(p, "low", None), getattr(p, "high", None))
        for p in declared
        if p.name == parameter.name
    ]
    return not own or end not in own[0]


def progress(findings: Findings) -> list[Block]:
    if not findings.scores:
        return []
    curve = np.array(best_so_far(findings.study, findings.runs)).reshape(-1, 2)
    scores = pd.Series(list(findings.scores.values()))

    def draw(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2)
        if len(curve):
            left.step(
                [*curve[:, 0], len(scores)], [*curve[:, 1], curve[-1, 1]], where="post", color=BLUE
            )
        left.set(xlabel="runs", ylabel=f"best {label(findings.study.objectives[0])} so far")
        right.scatter(scores.index + 1, scores, s=5, color=GREY, alpha=0.5, lw=0, rasterized=True)
        trend = scores.rolling(max(5, len(scores) // 15), center=True, min_periods=1).mean()
        trend = trend[:: len(trend) // 500 + 1]
        right.plot(trend.index + 1, trend, color=BLUE)
        right.set(xlabel="runs", ylabel="score (lower is better)")

    caption = (
        "Left: the best run so far on each of the first ten instances, averaged. Right: every "
        "run's score, and their moving mean."
    )
    return [Picture("progress", caption, draw)]


def final_test(findings: Findings) -> list[Block]:
    both = findings.test_table.dropna()
    if both.empty:
        return []
    gains, unit = gain_by_pair(both, findings.study.signs[0] < 0)
    table = both.assign(gain=gains).groupby("instance", sort=False).mean()
    drawn = table.index[:MOST_INSTANCES_DRAWN]
    heading = "gain, %" if unit == "percent" else "gain"

    def draw(figure: "Figure") -> None:
        axes, means = figure.subplots(), table.loc[drawn, "gain"]
        axes.barh(
            range(len(drawn)),
            means,
            color=[BLUE if mean > 0 else ORANGE for mean in means],
            alpha=0.6,
        )
        for row, instance in enumerate(drawn):
            own = gains[both["instance"] == instance]
            axes.plot(own, [row] * len(own), ".", color="black", ms=3)
        axes.axvline(0, color="black", lw=0.8)
        name_rows(axes, list(drawn))
        axes.set_xlabel(f"{heading} over the defaults")

    tuned, default = ([pair[side] for pair in findings.test_runs] for side in (0, 1))
    rows = [(name, row.tuned, row.default, rounded(row.gain)) for name, row in table.iterrows()]
    return [
        Picture(
            "test",
            "The gain on each instance of the final test. A dot is one pair of runs.",
            draw,
            rows_size(len(drawn)),
        ),
        Table(
            "test",
            f"Mean {findings.study.objectives[0]} in the final test.",
            ["instance", "chosen", "defaults", heading],
            rows,
        ),
        *convergence(findings, {"chosen": tuned, "defaults": default}),
        *solution_picture(findings, tuned),
    ]


def front_picture(findings: Findings) -> list[Block]:
    names = findings.study.objectives[:2]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for member in (member for member in findings.tested if member.means):
            place = member.means[names[1]], member.means[names[0]]
            is_default = member.params == findings.study.defaults
            axes.plot(
                *place,
                "o",
                color=ORANGE if is_default else BLUE if member in findings.front else GREY,
            )
            axes.annotate(
                "defaults" if is_default else str(member.trial),
                place,
                xytext=(4, 4),
                textcoords="offset points",
            )
        axes.set(xlabel=label(names[1]), ylabel=label(names[0]))

    caption = "Means of the final runs, by trial. Grey ones turned out not to be on the front."
    return [Picture("front", caption, draw, (8, 4.5))] if findings.front else []
