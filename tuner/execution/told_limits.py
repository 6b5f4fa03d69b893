"""Finds out which of a study's run limits its target is told."""

from tuner.base.yaml_documents import Document
from tuner.execution.single_run import first_job
from tuner.study.study import Study
from tuner.targets.command.advice import advice_on_imports
from tuner.targets.job import RunFailure
from tuner.targets.python.function import explored


def limits_told_to(study: Study, document: Document) -> list[str]:
    """Returns those of `evaluations` and `seconds` that the study sets and its target takes."""
    entry, given = study.entries[0], study.run.given
    if entry.target.kind == "solver":
        return given
    if entry.target.kind == "command":
        return [name for name in given if name in entry.target.placeholders]
    try:
        with explored(entry) as function:
            return [name for name in given if name in function.call_for(first_job(study))[1]]
    except RunFailure as failure:
        advice = advice_on_imports(entry.target, failure.cause)
        raise document.error(["python"], f"could not be loaded: {failure.cause}.{advice}") from None
