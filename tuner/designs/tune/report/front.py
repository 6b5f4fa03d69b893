"""The Pareto front in words, a table and a plot."""

from typing import TYPE_CHECKING

from tuner.designs.tune.conclusions import TuneConclusions
from tuner.report.blocks import Block, Picture, Table
from tuner.report.output.drawing import BLUE, GREY, ORANGE, label
from tuner.report.wording import count

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def front_text(conclusions: TuneConclusions) -> str:
    study, front = conclusions.study, conclusions.front
    where = "test instances" if study.test else "training instances, as there are no test ones"
    return (
        f"The Pareto front of {' against '.join(study.objectives)} has "
        f"{count(len(front), 'member')}. "
        f"Each was run again {front[0].runs} times, on the {where}. These are the means of those "
        "runs, and no member beats another in all of them."
    )


def front_table(conclusions: TuneConclusions) -> Table:
    study = conclusions.study
    names = list(dict.fromkeys(parameter.declared_name for parameter in study.space.free))
    rows = [
        [
            f"{member.trial} (defaults)" if member.params == study.defaults else str(member.trial),
            *member.means.values(),
            *(str(study.space.shown(member.params).get(name, "–")) for name in names),
        ]
        for member in conclusions.front
    ]
    return Table("front", "", ["trial", *study.objectives, *names], rows)


def front_picture(conclusions: TuneConclusions) -> list[Block]:
    """Returns a plot of the tested configurations in the first two objectives, if any."""
    names = conclusions.study.objectives[:2]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for member in (member for member in conclusions.tested if member.means):
            place = member.means[names[1]], member.means[names[0]]
            is_default = member.params == conclusions.study.defaults
            axes.plot(
                *place,
                "o",
                color=ORANGE if is_default else BLUE if member in conclusions.front else GREY,
            )
            axes.annotate(
                "defaults" if is_default else str(member.trial),
                place,
                xytext=(4, 4),
                textcoords="offset points",
            )
        axes.set(xlabel=label(names[1]), ylabel=label(names[0]))

    caption = "Means of the final runs, by trial. Grey ones turned out not to be on the front."
    return [Picture("front", caption, draw, (8, 4.5))] if conclusions.front else []
