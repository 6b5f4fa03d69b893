"""Puts the final test into sentences, tables and plots."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from tuner.designs.common.final_test import TestedConclusions
from tuner.report.blocks import Block, Picture, Table, rounded
from tuner.report.convergence import convergence, solution_picture
from tuner.report.output.drawing import BLUE, ORANGE, name_rows, rows_size
from tuner.report.presentation import Presentation
from tuner.report.wording import AIMS, amount, count, listed
from tuner.statistics.differences import solved_instances
from tuner.statistics.gain import Gain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_INSTANCES_DRAWN = 40
# In percent. A gain can be negative without bound, and one such bar would dwarf all the others.
LONGEST_BAR = 200


class TestedPresentation(Presentation):
    """Gives the warnings and JSON fields of the final test, for a design that ends in one."""

    conclusions: TestedConclusions

    def warnings(self) -> list[str]:
        conclusions = self.conclusions
        warnings, old, state = [], conclusions.first_reported_gain, conclusions.test_state
        if old and not conclusions.is_as_first_reported:
            figure = "" if old.mean is None else f", with a gain of {amount(old.mean, old.unit)}"
            warnings.append(
                f'This result was corrected: the final test first said "{old.verdict}"{figure}, by '
                "a statistic that was biased. The runs and the chosen parameters are the same."
            )
        if state.pairs_cut and state.tasks:
            warnings.append(
                f"The time ran out with {count(state.pairs_cut, 'pair')} of the final "
                "test unfinished. The result leaves those out, and so says less about slow runs."
            )
        if conclusions.mixed_result:
            better, worse = map(listed, conclusions.mixed_result)
            warnings.append(
                f"The tuned parameters gain on {better}, but lose on {worse}. Tuning each kind of "
                "instance apart may do better."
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


def verdict_text(conclusions: TestedConclusions) -> str:
    """Returns the sentences that say what to use, how large the gain is, and how sure that is."""
    study, gain = conclusions.study, conclusions.gain
    if conclusions.status != "finished":
        return "The study has not finished, so nothing has been tested against the defaults yet."
    if gain is None and conclusions.test_state.pairs_cut:
        return (
            "The time ran out before the final test, so the chosen parameters are untested. With "
            "a larger budget.time, the same command goes on."
        )
    if gain is None:
        return "The search found nothing better than the defaults, so there is no gain: keep them."

    where = count(gain.instances, "test instance" if study.test else "training instance")
    runs = count(gain.pairs, "pair") + (" of runs" if study.deterministic else " of fresh runs")
    aim = "relative" if conclusions.is_as_first_reported else study.aim
    measure = _speed_sentence(gain, aim) if study.is_timed else None
    sentences = [
        _headline(gain, kept_defaults=conclusions.rejected is not None),
        f"{measure or _gain_sentence(gain, study.objectives[0], aim)}, from {runs} on {where}.",
    ]
    sentences += [
        f"{_gain_sentence(each, goal, aim)}." for goal, each in conclusions.goal_gains.items()
    ]
    if gain.mean is not None and None in (gain.low, gain.high):
        sentences.append("These runs are too few, or vary too much, to give a confidence interval.")
    if gain.solved:
        sentences.append(
            f"The gain leaves out {count(gain.solved, 'instance')} that both solve to next to zero."
        )
    if gain.unit == "absolute" and gain.mean is not None and aim == "relative":
        sentences.append(
            "Values reach or cross zero, so the gain is in their own unit, and large instances "
            "count for more."
        )
    if gain.tuned_failures or gain.default_failures:
        sentences.append(
            f"The tuned parameters failed in {gain.tuned_failures} of those runs and the defaults "
            f"in {gain.default_failures}; the gain counts the pairs in which both succeeded."
        )
    if gain.over != "instances" and gain.mean is not None:
        sentences.append("With so few instances, that holds for these alone, not for others.")
    if not study.test:
        sentences.append(
            "There are no test instances, so the test used the training ones: the gain on new "
            "instances may be smaller."
        )
    return " ".join(sentences)


def _headline(gain: Gain, kept_defaults: bool) -> str:
    if gain.verdict == "better":
        return "Use the chosen parameters: they beat the defaults."
    if gain.verdict == "worse":
        return "There is no gain: the tuned parameters did worse, so keep the defaults."
    if kept_defaults:
        return "No significant gain: the tuned parameters were not ahead, so keep the defaults."
    if gain.verdict == "unclear":
        return "No significant gain: the test cannot tell the chosen parameters from the defaults."
    return "No gain was shown."


def _gain_sentence(gain: Gain, objective: str, aim: str) -> str:
    """Returns a sentence, without its full stop, on a gain's size and interval."""
    if gain.mean is None:
        return "No gain could be measured"
    subject = {"relative": "mean gain in", "total": "gain in total", "rank": "typical gain in"}[aim]
    text = f"The {subject} {objective} is {amount(gain.mean, gain.unit)}"
    return text + _interval(gain, lambda end: amount(end, gain.unit))


def _speed_sentence(gain: Gain, aim: str) -> str | None:
    """Words a gain in time as a factor, such as "2.5 times faster".

    Returns None if the factor is too close to 1, or too large, to be a useful way to say it.
    """
    if gain.mean is None or gain.unit != "percent" or abs(gain.mean) < 5 or gain.mean > 99.99:
        return None

    def factor(percent: float) -> str:
        ratio = 1 / max(1 - percent / 100, 1e-9)
        size = max(ratio, 1 / ratio)
        number = f"{size:.2f}" if size < 2 else f"{size:.1f}" if size < 100 else f"{size:,.0f}"
        return f"{number} times {'faster' if ratio >= 1 else 'slower'}"

    how = {"relative": "on average over instances", "total": "in total", "rank": "in a typical run"}
    return f"The tuned parameters are {factor(gain.mean)} {how[aim]}{_interval(gain, factor)}"


def _interval(gain: Gain, shown: Callable[[float], str]) -> str:
    if gain.low is None or gain.high is None or gain.over == "nothing":
        return ""
    return f" (95 % confidence interval {shown(gain.low)} to {shown(gain.high)})"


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
            f"Mean {conclusions.study.objectives[0]} in the final test.",
            ["instance", side, "defaults", heading],
            rows,
        ),
        *convergence(conclusions, {side: tuned, "defaults": default}),
        *solution_picture(conclusions, default if conclusions.rejected else tuned),
    ]


def final_test_methods(conclusions: TestedConclusions) -> str:
    """Returns the methods paragraph's sentences on the test, after a space, if there was one."""
    if (gain := conclusions.gain) is None:
        return ""
    where = "unseen" if conclusions.study.test else "training"
    text = (
        " The best configuration was then compared with the defaults in "
        f"{count(gain.pairs, 'pair')} of runs on {count(gain.instances, where + ' instance')}"
    )
    if gain.over == "nothing":
        return f"{text}."
    if conclusions.is_as_first_reported:
        return f"{text}, with fresh seeds and a t interval over {gain.over}."
    looks = conclusions.test_state.looks or 1
    sequential = ""
    if looks > 1:
        sequential = f", with the 5 % level split over up to {looks} looks at the data"
    return (
        f"{text}, with fresh seeds. The gain is in {AIMS[conclusions.study.aim]}, and its interval "
        f"is from a paired randomisation test over {gain.over}{sequential}."
    )


def _gain_by_pair(both: pd.DataFrame, sign: int) -> tuple[pd.Series, str]:
    """Returns each pair's gain, and the unit of those gains.

    They are in percent of the defaults' mean on the instance, and 0 on an instance that both sides
    solve. If the values have both signs, or another such mean is zero, they are plain differences.
    """
    gains = sign * (both["default"] - both["tuned"])
    base = both.groupby("instance")["default"].transform("mean").abs()
    level = both.groupby("instance")[["tuned", "default"]].mean().abs().max(axis=1)
    solved = both["instance"].isin(level.index[solved_instances(level.to_numpy())])
    values = both[["tuned", "default"]].to_numpy()
    if values.min() < 0 < values.max() or (base[~solved] == 0).any():
        return gains, "absolute"
    return 100 * gains / base.where(~solved, math.inf), "percent"
