"""Finds out which of a study's run limits its target is told."""

import os
from contextlib import closing

from tuner.base.yaml_documents import Document
from tuner.study.study import Study
from tuner.targets.job import RunFailure
from tuner.targets.process.output import Output
from tuner.targets.process.workspace import Workspace
from tuner.targets.python.function import Function, with_pickled_function


def limits_told_to(study: Study, document: Document) -> list[str]:
    """Returns those of `evaluations` and `seconds` that the study sets and its target takes.

    A function is loaded in a child process for this, since only that shows its true signature.
    """
    entry, given = study.entries[0], study.run.given
    if entry.target.kind == "solver":
        return given
    if entry.target.kind == "command":
        return [name for name in given if name in entry.target.placeholders]
    with (
        closing(Workspace(os.environ)) as workspace,
        closing(Function(with_pickled_function(entry), workspace, explores=True)) as function,
    ):
        try:
            function.prepare(Output())
            return [name for name in given if name in function.argument_names(Output())]
        except RunFailure as failure:
            raise document.error(["python"], f"could not be loaded: {failure.cause}") from None
