"""The answer that opens a tuning study's report: what to use, and what to watch out for."""

from tuner.base.plugin.catalogue import find_solver
from tuner.base.units import TIMES
from tuner.designs.common.constraints import holdings_table
from tuner.designs.common.verdict_text import verdict_text
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.growth.resuming import describe
from tuner.designs.tune.report.course import standing_so_far
from tuner.designs.tune.report.front import front_table, front_text
from tuner.designs.tune.report.gaps import gap_sentences
from tuner.designs.tune.report.rule import rule_answer
from tuner.designs.tune.report.sources import parameters_and_sources
from tuner.report.blocks import Block, Text
from tuner.report.budget_advice import advice_after
from tuner.report.presentation import NO_RESULT
from tuner.report.wording import count, listed
from tuner.runs.feasibility import broken
from tuner.space.parameter import Parameter

MUCH_SLOWER = 1.5  # the report says so if the chosen parameters take so many times as long
ENDED_EARLY = "The search was ended early on request. It goes on if you raise the budget."
WITHOUT_THE_RULE = "The rest matters only if you need one configuration for all instances. "
EDGE = 0.02  # a value within this share of its range from an end is on the edge


def answer(conclusions: TuneConclusions) -> list[Block]:
    """Returns the verdict with the chosen parameters, or the front, and how the study has grown."""
    course = [Text(describe(record)) for record in conclusions.study.growth]
    if conclusions.metadata.was_ended_early:
        course.append(Text(ENDED_EARLY))
    if conclusions.front:
        return [
            Text(front_text(conclusions), "answer"),
            front_table(conclusions),
            *holdings_table(conclusions, {m.trial: f"trial {m.trial}" for m in conclusions.front}),
            *gap_sentences(conclusions),
            *course,
        ]
    if conclusions.best is None:
        return [NO_RESULT]
    return [
        *rule_answer(conclusions),
        Text(WITHOUT_THE_RULE + _verdict(conclusions))
        if conclusions.rule
        else Text(_verdict(conclusions), "answer"),
        *standing_so_far(conclusions),
        *_baseline(conclusions),
        *parameters_and_sources(conclusions),
        *gap_sentences(conclusions),
        *_unmet_instances(conclusions),
        *_slowdown(conclusions),
        *edge_warnings(conclusions),
        *course,
    ]


def _verdict(conclusions: TuneConclusions) -> str:
    """Returns the verdict. Without a test, it claims no more than the search can show."""
    if conclusions.status != "finished" or conclusions.gain:
        return verdict_text(conclusions)
    if len(conclusions.study.objectives) > 1:
        return (
            "The front is untested, since the final test has no task that all its candidates "
            f"finished. This is one of them. {advice_after(conclusions)}"
        )
    if conclusions.has_hardly_searched and not broken(conclusions.holdings):
        return "The study made too few runs to tell whether anything is better than the defaults."
    return verdict_text(conclusions)


def _baseline(conclusions: TuneConclusions) -> list[Block]:
    preset = conclusions.study.entries[0].target.preset
    return [Text(f"The defaults here are the preset {preset}.")] if preset else []


def hardly_searched(conclusions: TuneConclusions) -> str:
    """Returns the warning for a study that tried few configurations, and what budget would do."""
    tried = count(conclusions.configurations_tried, "configuration")
    fact = f"The study has hardly searched: it tried {tried} that worked, besides the defaults."
    if conclusions.metadata.was_ended_early:  # its budget was not what it lacked
        return fact
    advice = advice_after(conclusions)
    return fact if advice in _verdict(conclusions) else f"{fact} {advice}"


def _unmet_instances(conclusions: TuneConclusions) -> list[Block]:
    """Returns a sentence if the chosen parameters have never run on some training instances."""
    study, best = conclusions.study, conclusions.best
    if conclusions.status != "finished" or best is None or best.params == study.defaults:
        return []
    met = {run.instance for run in conclusions.runs_of(best.params) if run.outcome}
    if not (unmet := [study.instances[at].name for at in study.train_ids if at not in met]):
        return []
    where = f"{len(unmet)} of the {len(study.train)} training instances ({listed(unmet, 3)})"
    return [Text(f"The chosen parameters have not run on {where}.")]


def _slowdown(conclusions: TuneConclusions) -> list[Block]:
    """Returns a sentence if runs take much longer with the chosen parameters than the defaults.

    Runs with the same number of evaluations can differ in time, and the gain does not show that.
    """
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


def edge_warnings(conclusions: TuneConclusions) -> list[Block]:
    """Returns a warning if chosen values lie at ends of their ranges that could be widened."""
    if not (found := values_on_edges(conclusions)):
        return []
    how = "run the same command"
    if conclusions.is_tuning or conclusions.tunings:
        how = "start another study"
    advice = f"If the solver allows it, a wider range may do better: widen it, and {how}."
    return [Text(f"On the edge of its range: {', '.join(found)}. {advice}", "warning")]


def values_on_edges(conclusions: TuneConclusions) -> list[str]:
    """Describes each such value of a finished study's winner, unless that is the defaults."""
    if conclusions.best is None:
        return []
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
    return (
        found if conclusions.status == "finished" and chosen != conclusions.study.defaults else []
    )


def _can_widen(conclusions: TuneConclusions, parameter: Parameter, end: float) -> bool:
    """Returns whether a range could go past this end. A built-in solver's own ends are fixed."""
    target = conclusions.study.entries[0].target
    declared = find_solver(target.reference).algorithm.parameters if target.kind == "solver" else ()
    own = [
        (getattr(p, "low", None), getattr(p, "high", None))
        for p in declared
        if p.name == parameter.name
    ]
    return not own or end not in own[0]
