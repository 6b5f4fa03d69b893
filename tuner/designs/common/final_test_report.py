"""Puts the final test into sentences, tables and plots."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tuner.designs.common.final_test import TestedConclusions
from tuner.report.blocks import Block, Picture, Table, rounded
from tuner.report.convergence import convergence, solution_picture
from tuner.report.output.drawing import BLUE, ORANGE, name_rows, rows_size
from tuner.report.overview import BETTER
from tuner.report.presentation import NOTHING_FEASIBLE, Presentation
from tuner.report.wording import AIMS, amount, count, listed, percent_cell
from tuner.runs.feasibility import broken
from tuner.statistics.differences import solved_runs
from tuner.statistics.gain import ENOUGH_TO_FLIP, Gain
from tuner.study.copies import ALSO_TRAINING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERDICTS = {
    "better": BETTER,
    "worse": "worse than the defaults",
    "unclear": "no significant gain",
    "untested": "untested",
}
MOST_INSTANCES_DRAWN = 40
# In percent. A gain can be negative without bound, and one such bar would dwarf all the others.
LONGEST_BAR = 200


class TestedPresentation(Presentation):
    """Gives the warnings and JSON fields of the final test, for a design that ends in one."""

    conclusions: TestedConclusions

    def verdict(self) -> str:
        found, gain = self.conclusions, self.conclusions.gain
        if found.best is None:
            return "problems compared" if found.study.varies_the_problem else "no result"
        if broken(found.holdings):
            return NOTHING_FEASIBLE
        if found.best.params == found.study.defaults:
            return "keep the defaults"
        if (
            gain
            and gain.verdict != "better"
            and found.verdict
            and broken(found.verdict.holdings[1])
        ):
            return "feasible, unlike the defaults"
        return VERDICTS[gain.verdict if gain else "untested"]

    def warnings(self) -> list[str]:
        conclusions = self.conclusions
        warnings, state = [], conclusions.test_state
        if old := conclusions.corrected_gain:
            warnings.append(_correction(conclusions, old))
        best, study = conclusions.best, conclusions.study
        if best and best.params == study.defaults and not study.allows_defaults:
            warnings.append(
                "This result needs correcting: it keeps the defaults, which the study's ranges or "
                "rules do not allow. Raise the budget and run the same command."
            )
        if state.pairs_cut and state.tasks:
            warnings.append(
                f"The time ran out with {count(state.pairs_cut, 'pair')} of the final "
                "test unfinished. The result leaves those out, and so says less about slow runs."
            )
        if conclusions.mixed_result and not (study.seeks_a_rule or study.rules):
            better, worse = map(listed, conclusions.mixed_result)
            warnings.append(
                f"The tuned parameters gain on {better}, but lose on {worse}. A study with "
                "`configurations: 2` or more can give each kind of instance its own."
            )
        return warnings

    def json(self) -> dict[str, Any]:
        conclusions = self.conclusions
        fields: dict[str, Any] = {"aggregate": conclusions.study.aim, "rejected": None}
        if conclusions.rejected:
            fields["rejected"] = asdict(conclusions.with_plain_params(conclusions.rejected))
        if conclusions.goal_gains:
            fields["goals"] = {goal: asdict(gain) for goal, gain in conclusions.goal_gains.items()}
        return fields


def _correction(conclusions: TestedConclusions, old: Gain) -> str:
    """Returns the warning for a result that an earlier release stated otherwise."""
    figure = "" if old.mean is None else f", with a gain of {amount(old.mean, old.unit)}"
    why = "by rules that have since been mended"
    if conclusions.test_state.look is None:
        why = "by a statistic that was biased"
    same = "The runs and the chosen parameters are the same."
    if conclusions.best and conclusions.best.params != conclusions.findings.best:
        same = "The runs are the same, but the choice is not: run the study to rewrite best.yaml."
    first = f'the final test first said "{old.verdict}"{figure}, {why}'
    return f"This result was corrected: {first}. {same}"


def parameter_table(conclusions: TestedConclusions) -> Table:
    """Returns the tuned parameters beside the defaults. Whichever were chosen come first."""
    assert conclusions.challenger is not None
    space = conclusions.study.space
    tuned, defaults = map(space.shown, (conclusions.challenger.params, conclusions.study.defaults))
    names = [name for name in space.declared if name in tuned or name in defaults]
    columns = {
        "chosen" if conclusions.status == "finished" else "best so far": tuned,
        "default": defaults,
    }
    if conclusions.rejected:
        columns = {"chosen (default)": defaults, "tuned, and rejected": tuned}
    rows = [(name, *(str(each.get(name, "–")) for each in columns.values())) for name in names]
    return Table("parameters", "", ["parameter", *columns], rows)


def final_test_blocks(conclusions: TestedConclusions) -> list[Block]:
    """Returns the report's plots and table of the final test, if any pair has two results."""
    both = conclusions.test_table.dropna()
    if both.empty:
        return []
    gains, unit = _gain_by_pair(both, conclusions.study.signs[0])
    table = both.assign(gain=gains).groupby("instance", sort=False).mean()
    drawn = table.index[:MOST_INSTANCES_DRAWN]
    side = "tuned" if conclusions.rejected else "chosen"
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
        if unit == "percent" and axes.get_xlim()[0] < -LONGEST_BAR:
            axes.set_xlim(-LONGEST_BAR, min(axes.get_xlim()[1], LONGEST_BAR))
        name_rows(axes, list(drawn))
        axes.set_xlabel(f"{heading} over the defaults")

    tuned, default = ([pair[side] for pair in conclusions.test_runs] for side in (0, 1))
    cell = percent_cell if unit == "percent" else rounded
    rows = [(name, row.tuned, row.default, cell(row.gain)) for name, row in table.iterrows()]
    return [
        Picture(
            "test",
            "The gain on each instance of the final test. A dot is one pair of runs.",
            draw,
            rows_size(len(drawn)),
        ),
        Table(
            "test",
            f"Mean {conclusions.study.objectives[0]} in the final test.",
            ["instance", side, "defaults", heading],
            rows,
        ),
        *convergence(conclusions, {side: tuned, "defaults": default}),
        *solution_picture(conclusions, default if conclusions.rejected else tuned),
    ]


def final_test_methods(conclusions: TestedConclusions) -> str:
    """Returns the methods paragraph's sentences on the test, after a space, if there was one."""
    if conclusions.test_state.is_left_out:
        return " We left out the final test against the defaults."
    if (gain := conclusions.gain) is None or not gain.pairs:
        return ""
    if conclusions.challenger and conclusions.challenger.params == conclusions.study.defaults:
        return ""  # they lead a front, and were not compared with themselves
    where = "unseen" if conclusions.study.test else "training"
    if any(ALSO_TRAINING in caution for caution in conclusions.study.cautions):
        where = "partly seen"
    text = (
        " The best configuration was then compared with the defaults in "
        f"{count(gain.pairs, 'pair')} of runs on {count(gain.instances, where + ' instance')}"
    )
    if conclusions.is_sample:
        text += f" (a random sample of the {len(conclusions.study.test)})"
    if gain.over == "nothing":
        return f"{text}."
    if conclusions.is_as_first_reported:
        return f"{text}, with fresh seeds and a t interval over {gain.over}."
    looks = conclusions.test_state.looks or 1
    sequential = ""
    if looks > 1:
        sequential = f", with the 5 % level split over up to {looks} looks at the data"
    test = f"a paired randomisation test over {gain.over}"
    if gain.over == "instances" and gain.instances - gain.solved < ENOUGH_TO_FLIP:
        test = "Student's t test over instances, checked by a randomisation test over the pairs"
    return (
        f"{text}, with fresh seeds. The gain is in {AIMS[conclusions.study.aim]}, and its interval "
        f"is from {test}{sequential}."
    )


def _gain_by_pair(both: pd.DataFrame, sign: int) -> tuple[pd.Series, str]:
    """Returns each pair's gain, and the unit of those gains.

    They are in percent of the defaults' mean on the instance, and 0 on an instance that both sides
    solve. If the values have both signs, or another such mean is zero, they are plain differences.
    """
    gains = sign * (both["default"] - both["tuned"])
    base = both.groupby("instance")["default"].transform("mean").abs()
    values, names = both[["tuned", "default"]].to_numpy(), np.repeat(both["instance"].to_numpy(), 2)
    solved = solved_runs(names, values.ravel(), np.tile([0, 1], len(both)))[::2]
    if values.min() < 0 < values.max() or (base[~solved] == 0).any():
        return gains, "absolute"
    return 100 * gains / base.where(~solved, math.inf), "percent"
