"""The parts of a report that are about a tuning study."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tuner.base.plugin.catalogue import find_solver
from tuner.base.units import TIMES
from tuner.designs.ablation.conclusions import finished_ablation
from tuner.designs.common.final_test_report import (
    final_test_blocks,
    final_test_methods,
    parameter_table,
    verdict_text,
)
from tuner.designs.tune.course import course
from tuner.designs.tune.resuming import describe
from tuner.designs.tune.savings import savings_text
from tuner.designs.tune.study import TuneStudy
from tuner.report.blocks import Block, Picture, Section, Table, Text
from tuner.report.conclusions import NO_RESULT, Scope
from tuner.report.output.drawing import BLUE, GREY, ORANGE, label
from tuner.report.wording import AIMS, count
from tuner.space.parameter import Parameter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tuner.designs.tune.conclusions import TuneConclusions

MUCH_SLOWER = 1.5
EDGE = 0.02  # of a range
SAMPLERS = {
    "model": "Thompson sampling from a Gaussian process, mixed with Optuna's TPE",
    "tpe": "Optuna's tree-structured Parzen estimator",
    "cmaes": "Optuna's CMA-ES",
    "qmc": "Optuna's scrambled Sobol sequence",
    "random": "uniform random sampling",
    "nsga2": "Optuna's NSGA-II",
}


def answer(conclusions: TuneConclusions) -> list[Block]:
    growth = [Text(describe(record)) for record in conclusions.study.growth]
    if conclusions.front:
        return [Text(front_text(conclusions), "answer"), _front_table(conclusions), *growth]
    if conclusions.best is None:
        return [NO_RESULT]
    return [
        Text(verdict_text(conclusions), "answer"),
        parameter_table(conclusions),
        *_slowdown(conclusions),
        *edge_warnings(conclusions),
        *growth,
    ]


def _slowdown(conclusions: TuneConclusions) -> list[Block]:
    """Equal evaluations are not equal time, and the gain says nothing of that."""
    tuned, default = (
        sum(end.seconds for pair in conclusions.test_runs if (end := pair[side].outcome))
        for side in (0, 1)
    )
    if (
        tuned < max(MUCH_SLOWER * default, 1)
        or default <= 0
        or conclusions.rejected
        or set(TIMES) & set(conclusions.study.objectives)
    ):
        return []
    fact = f"A run takes {tuned / default:.1f} times as long with the chosen parameters."
    if conclusions.study.run.seconds:
        return [Text(f"{fact} The defaults stop before the time limit.")]
    return [Text(f"{fact} If time matters, limit runs by seconds.")]


def _front_table(conclusions: TuneConclusions) -> Table:
    study = conclusions.study
    names = list(dict.fromkeys(parameter.declared_name for parameter in study.space.free))
    rows = [
        [
            f"{member.trial}{' (defaults)' * (member.params == study.defaults)}",
            *member.means.values(),
            *(str(study.space.shown(member.params).get(name, "–")) for name in names),
        ]
        for member in conclusions.front
    ]
    return Table("front", "", ["trial", *study.objectives, *names], rows)


def edge_warnings(conclusions: TuneConclusions) -> list[Block]:
    assert conclusions.best is not None
    chosen, space, found = conclusions.best.params, conclusions.study.space, []
    for parameter in (p for p in space.free if p.numeric and not p.part and p.name in chosen):
        value, bounds = chosen[parameter.name], space.bounds(parameter, chosen) or (0, 0)
        position = parameter.position_of(value, bounds)
        for end, near in (bounds[0], position < EDGE), (bounds[1], position > 1 - EDGE):
            if (
                (near or value == end)
                and bounds[0] < bounds[1]
                and _can_widen(conclusions, parameter, end)
            ):
                found.append(f"{parameter.name} = {value} (from {bounds[0]:g} to {bounds[1]:g})")
    if not found or conclusions.status != "finished" or chosen == conclusions.study.defaults:
        return []
    return [
        Text(
            f"On the edge of its range: {', '.join(found)}. If the solver allows it, a wider "
            "range may do better: widen it, and the same command goes on.",
            "warning",
        )
    ]


def _can_widen(conclusions: TuneConclusions, parameter: Parameter, end: float) -> bool:
    """A built-in solver takes nothing past its declared range."""
    target = conclusions.study.entries[0].target
    declared = find_solver(target.reference).algorithm.parameters if target.kind == "solver" else ()
    own = [
        (getattr(p, "low", None), getattr(p, "high", None))
        for p in declared
        if p.name == parameter.name
    ]
    return not own or end not in own[0]


def capping(conclusions: TuneConclusions) -> list[Block]:
    savings = conclusions.savings
    is_news = savings and (savings.capped or (conclusions.study.caps_cost and conclusions.finished))
    return [Text(savings_text(savings))] if savings and is_news else []


def front_picture(conclusions: TuneConclusions) -> list[Block]:
    names = conclusions.study.objectives[:2]

    def draw(figure: Figure) -> None:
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


def front_text(conclusions: TuneConclusions) -> str:
    study, front = conclusions.study, conclusions.front
    where = "test instances" if study.test else "training instances, as there are no test ones"
    return (
        f"The Pareto front of {' against '.join(study.objectives)} has "
        f"{count(len(front), 'member')}. "
        f"Each was run again {front[0].runs} times, on the {where}. These are the means of those "
        "runs, and no member beats another in all of them."
    )


def sections(conclusions: TuneConclusions) -> list[Section]:
    from tuner.designs.tune.importance import importance

    objectives = conclusions.study.objectives
    test = final_test_blocks(conclusions) if len(objectives) == 1 else []
    return [
        Section("The front", front_picture(conclusions)),
        Section("Against the defaults", test),
        Section("Which changes carry the gain", finished_ablation(conclusions)),
        Section(f"Which parameters matter for {objectives[0]}", importance(conclusions)),
        Section("The search", course(conclusions) + capping(conclusions)),
    ]


def methods(conclusions: TuneConclusions, scope: Scope) -> str:
    study, race = conclusions.study, "run again"
    if len(study.objectives) == 1 and (
        conclusions.test_state.look or conclusions.status != "finished"
    ):
        race = f"raced against the defaults, judged by {AIMS[study.aim]},"
    tuned = {parameter.declared_name for parameter in study.space.free}
    capped = " Runs that were clearly behind were capped." * study.capping
    return (
        f"We tuned {count(len(tuned), 'parameter')} of {study.entries[0].name} with "
        f"{scope.tool}, in {scope.runs} on {scope.instances}. Each run was scored by the normal "
        "score of its rank on its instance. Configurations were proposed by "
        f"{SAMPLERS[study.sampler]}, and the finalists were {race} on common instances and "
        f"seeds before the choice was made.{capped}{_growth_methods(study)}"
        f"{final_test_methods(conclusions)}"
    )


def _growth_methods(study: TuneStudy) -> str:
    text = "".join(f" {describe(record)}" for record in study.growth)
    if tests := sum(record.was_tested for record in study.growth):
        text += f" We had seen {count(tests, 'earlier final test')}, and made a new one."
    return text
