"""Puts a study's report together."""

from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import Conclusions
from tuner.report.failures import failure_text
from tuner.report.methods import reproduction
from tuner.report.warnings import warnings_of


def answer(conclusions: Conclusions) -> list[Block]:
    """The design's answer, between whatever casts doubt on it."""
    error = conclusions.metadata.error
    stopped = [Text(f"The study stopped because {error.rstrip('.')}.", "warning")] if error else []
    warnings = [Text(warning, "warning") for warning in warnings_of(conclusions)]
    return [*stopped, *conclusions.answer(), *warnings]


def sections_of(conclusions: Conclusions) -> list[Section]:
    failures = failure_text(conclusions)
    return [
        Section("The answer", answer(conclusions)),
        *conclusions.sections(),
        Section("Failures", [Text(failures, "code") if failures else Text("No run failed.")]),
        Section("How to reproduce it", reproduction(conclusions)),
    ]
