"""The Pareto front in words, a table and a plot."""

from typing import TYPE_CHECKING

from tuner.designs.common.verdict_text import why_left_out
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.report.blocks import Block, Picture, Table
from tuner.report.conclusions import Member
from tuner.report.output.drawing import BLUE, GREY, ORANGE, label
from tuner.report.wording import count, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def front_text(conclusions: TuneConclusions) -> str:
    """Returns the sentences on the front, and on what became of failed runs."""
    study, front = conclusions.study, conclusions.front
    where = "test instances" if study.test else "training instances, as there are no test ones"
    if conclusions.is_sample:
        sample = len({task.instance for task in conclusions.test_state.tasks})
        where = f"test instances (a random sample of {sample} of the {len(study.test)})"
    if conclusions.test_state.is_left_out:
        where = "training instances, in the race that chose them"
    text = (
        f"The Pareto front of {' against '.join(study.objectives)} has "
        f"{count(len(front), 'member')}. "
        f"Each was run again {front[0].runs} times, on the {where}. These are the means of those "
        "runs, and no member beats another in every objective"
    )
    if not any(member.failures for member in [*front, *_left_off(conclusions)]):
        text += "."
    else:
        text += " without failing more often. A failed run counts as the worst on its instance."
    if left_off := _left_off(conclusions):
        instances = {at for member in left_off for at in conclusions.failing[member.trial]}
        names = listed([study.instances[at].name for at in sorted(instances)])
        text += f" It leaves off {count(len(left_off), 'candidate')} for always failing on {names}."
    if front[0].trial in conclusions.breaches:
        text = f"No feasible configuration was found, and these come nearest. {text}"
    if conclusions.test_state.is_left_out:
        text += f" They are untested, since {why_left_out(conclusions)}"
    return text


def _left_off(conclusions: TuneConclusions) -> list[Member]:
    """Returns the candidates that are not on the front because they always fail somewhere."""
    failing = [member for member in conclusions.tested if member.trial in conclusions.failing]
    return [member for member in failing if member not in conclusions.front]


def front_table(conclusions: TuneConclusions) -> Table:
    """Returns a row for each member, each candidate that failures keep off, and the defaults."""
    study, members = conclusions.study, [*conclusions.front, *_left_off(conclusions)]
    members += [m for m in conclusions.tested if m.params == study.defaults and m not in members]
    names = list(dict.fromkeys(parameter.declared_name for parameter in study.space.free))
    has_failures = any(member.failures for member in members)
    rows = []
    for member in members:
        trial = str(member.trial)
        if member.params == study.defaults:
            trial += " (defaults)" if member in conclusions.front else " (defaults, not on it)"
        elif member not in conclusions.front:
            trial += " (left off)"
        means = [member.means.get(name) for name in study.objectives]
        failed = [f"{member.failures} of {member.runs}"] if has_failures else []
        shown = study.space.shown(member.params)
        rows.append([trial, *means, *failed, *(str(shown.get(name, "–")) for name in names)])
    header = ["trial", *study.objectives, *(["failed"] if has_failures else [])]
    return Table("front", "", header + [f"param.{n}" if n in header else n for n in names], rows)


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
