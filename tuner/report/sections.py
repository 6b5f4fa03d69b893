"""Puts a study's report together, from its design's parts and those that every report has."""

from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import Conclusions
from tuner.report.failures.text import failure_blocks
from tuner.report.methods import common_length, reproduction, unlike_limits
from tuner.report.output.winner import winners_command
from tuner.report.presentation import Presentation
from tuner.report.timeline import timeline
from tuner.report.warnings import warnings_of
from tuner.report.wording import listed


def answer(presentation: Presentation) -> list[Block]:
    """Returns the design's answer, after any error that stopped the study and before warnings."""
    error = presentation.conclusions.metadata.error
    stopped = [Text(f"The study stopped because {error.rstrip('.')}.", "warning")] if error else []
    warnings = [Text(warning, "warning") for warning in warnings_of(presentation)]
    command = winners_command(presentation.conclusions)
    how = "To run it"
    if presentation.conclusions.rule and not (command or "").startswith("tuner solve"):
        how = "To run it, put the values from `tuner pick` in place of these"
    use = [Text(f"{how}:\n  {command}", "code")] if command else []
    if ruled := [each.name for each in presentation.conclusions.study.entries if each.rule]:
        use.insert(0, Text(f"A rule gave each instance its parameters in {listed(ruled)}."))
    return [*stopped, *presentation.answer(), *_scope(presentation.conclusions), *use, *warnings]


def _scope(conclusions: Conclusions) -> list[Block]:
    """Says for which length of run the result holds, since the best settings move with that."""
    if limits := unlike_limits(conclusions.study):
        return [Text(limits, "warning")]
    length = common_length(conclusions.study)
    if not (length and conclusions.status == "finished" and conclusions.finished):
        return []
    return [Text(f"This result holds for runs of {length}, and may differ at another length.")]


def sections_of(presentation: Presentation) -> list[Section]:
    """Returns all the sections of the report, in order. Some may be empty."""
    return [
        Section("The answer", answer(presentation)),
        *presentation.sections(),
        Section("Failures", failure_blocks(presentation.conclusions)),
        Section("The workers", timeline(presentation.conclusions)),
        Section("How to reproduce it", reproduction(presentation)),
    ]
