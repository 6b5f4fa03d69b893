"""The final test in words, a table and pictures."""

from typing import TYPE_CHECKING

from tuner.designs.common.final_test import TestedConclusions
from tuner.report.blocks import Block, Picture, Table, rounded
from tuner.report.convergence import convergence, solution_picture
from tuner.report.drawing import BLUE, ORANGE, name_rows, rows_size
from tuner.report.wording import amount, count
from tuner.statistics.gain import Gain, gain_by_pair

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_INSTANCES_DRAWN = 40


def verdict_text(conclusions: TestedConclusions) -> str:
    study, gain = conclusions.study, conclusions.gain
    if conclusions.status != "finished":
        return "The study has not finished, so nothing has been tested against the defaults yet."
    if gain is None:
        return "The search found nothing better than the defaults, so there is no gain: keep them."

    where = f"{count(gain.instances, 'test instance')}"
    if not study.test:
        where = f"{count(gain.instances, 'training instance')}"
    runs = count(gain.pairs, "pair") + (" of runs" if study.deterministic else " of fresh runs")
    sentences = [_headline(gain), f"{_measure(gain, study.objectives[0])}, from {runs} on {where}."]
    sentences += [f"{_measure(each, goal)}." for goal, each in conclusions.goal_gains.items()]
    if gain.tuned_failures or gain.default_failures:
        sentences.append(
            f"The chosen parameters failed in {gain.tuned_failures} of those runs and the defaults "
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


def _headline(gain: Gain) -> str:
    return {
        "better": "Use the chosen parameters: they beat the defaults.",
        "worse": "There is no gain: the chosen parameters did worse, so keep the defaults.",
        "unclear": "No significant gain: the test cannot tell the chosen parameters from the "
        "defaults.",
        "untested": "No gain was shown.",
    }[gain.verdict]


def _measure(gain: Gain, objective: str) -> str:
    if gain.mean is None:
        return "No gain could be measured"
    text = f"The mean gain in {objective} is {amount(gain.mean, gain.unit)}"
    if gain.low is None or gain.high is None or gain.over == "nothing":
        return text
    ends = f"{amount(gain.low, gain.unit)} to {amount(gain.high, gain.unit)}"
    return f"{text} (95 % confidence interval {ends})"


def final_test_blocks(conclusions: TestedConclusions) -> list[Block]:
    both = conclusions.test_table.dropna()
    if both.empty:
        return []
    gains, unit = gain_by_pair(both, conclusions.study.signs[0] < 0)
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
            ["instance", "chosen", "defaults", heading],
            rows,
        ),
        *convergence(conclusions, {"chosen": tuned, "defaults": default}),
        *solution_picture(conclusions, tuned),
    ]


def final_test_methods(conclusions: TestedConclusions) -> str:
    if (gain := conclusions.gain) is None:
        return ""
    where = "unseen" if conclusions.study.test else "training"
    text = (
        " The chosen configuration was then compared with the defaults in "
        f"{count(gain.pairs, 'pair')} of runs on {count(gain.instances, where + ' instance')}"
    )
    if gain.over == "nothing":
        return f"{text}."
    return f"{text}, with fresh seeds and a t interval over {gain.over}."
