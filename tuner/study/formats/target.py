"""Reads a study's target, which is the solver, function or command that it runs."""

import glob
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import Document
from tuner.study.formats.command import COMMAND_KEYS, read_command
from tuner.study.formats.function import read_function
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import TargetKeys
from tuner.study.study import Entry, Target


def read_target(keys: TargetKeys, document: Document, error_at: ErrorAt) -> Target:
    """Returns the target that the keys describe, checked as far as possible without running it."""
    kinds = [kind for kind in ("solver", "python", "command") if getattr(keys, kind) is not None]
    if len(kinds) != 1:
        raise error_at(kinds[1:2], "needs exactly one of solver, python and command")
    for key in COMMAND_KEYS:
        if getattr(keys, key) and kinds != ["command"]:
            raise error_at([key], "is only for a command")
    if keys.interpreter and kinds != ["python"]:
        raise error_at(["interpreter"], "is only for `python`. A command names its own")
    if keys.preset and kinds != ["solver"]:
        raise error_at(["preset"], "is only for a built-in solver")
    if keys.solver is not None:
        try:
            solver = find_solver(keys.solver.lower())
        except InputError as error:
            raise error_at(["solver"], error.cause) from None
        return Target("solver", solver.name, preset=keys.preset)
    if keys.python is not None:
        by_name = all(e.target.by_name for e in _stored_functions(document))
        target = read_function(keys, document.folder, error_at)
        target = replace(target, by_name=by_name)
    else:
        target = read_command(keys, document, error_at)
    further = _further_files(keys.files, document.folder, error_at)
    return replace(target, files=(*target.files, *further))


def _stored_functions(document: Document) -> list[Entry]:
    entries = document.stored.entries if document.stored else ()
    return [each for each in entries if each.target.kind == "python"]


def _further_files(patterns: list[str], folder: Path, error_at: ErrorAt) -> Iterator[str]:
    """Yields the full path of each file or folder that the `files` key names or matches."""
    for index, pattern in enumerate(patterns):
        path = locate(pattern, folder)
        found = (
            [pattern]
            if os.path.exists(path)
            else glob.glob(pattern, root_dir=folder, recursive=True)
        )
        if not found:
            raise error_at(["files", index], missing(path))
        yield from (str(locate(name, folder)) for name in sorted(found))
