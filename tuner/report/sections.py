"""Puts a study's report together."""

from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import Conclusions
from tuner.report.failures import failure_text
from tuner.report.methods import machines_of, reproduction


def answer(conclusions: Conclusions) -> list[Block]:
    """The design's answer, between whatever casts doubt on it."""
    error = conclusions.metadata.error
    stopped = [Text(f"The study stopped because {error.rstrip('.')}.", "warning")] if error else []
    warnings = [Text(warning, "warning") for warning in warnings_of(conclusions)]
    return [*stopped, *conclusions.answer(), *warnings]


def warnings_of(conclusions: Conclusions) -> list[str]:
    study = conclusions.study
    processors = sorted({machine.partition(": ")[2] for machine in machines_of(conclusions)})
    timed = study.run.seconds or "seconds" in study.objectives
    unlike = (
        "Runs that are limited or judged by seconds ran on unlike processors "
        f"({'; '.join(processors)}), so some had an advantage."
    )
    return (
        conclusions.warnings + [unlike] * bool(timed and len(processors) > 1) + list(study.cautions)
    )


def sections_of(conclusions: Conclusions) -> list[Section]:
    failures = failure_text(conclusions)
    return [
        Section("The answer", answer(conclusions)),
        *conclusions.sections(),
        Section("Failures", [Text(failures, "code") if failures else Text("No run failed.")]),
        Section("How to reproduce it", reproduction(conclusions)),
    ]
