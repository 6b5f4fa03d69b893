"""Takes digests of a study's solver, to notice later that it has been edited or upgraded."""

import ast
import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from tuner.base.digests import digest_of
from tuner.base.errors import InputError
from tuner.execution.pool.staging import files_of
from tuner.execution.versions import solver_digest
from tuner.ledger.metadata import Metadata
from tuner.study.study import Study, Target

# A file's digest is stored under its path. Any other is stored under one of these and a name.
SOLVER, PROGRAM, PACKAGE = "The installed ", "The program ", "The package "


def code_digests(study: Study) -> dict[str, str]:
    """Returns a digest of each built-in solver, and of each file and program of a target.

    For an installed package that a function imports, it gives the version.
    """
    digests: dict[str, str] = {}
    for target in dict.fromkeys(entry.target for entry in study.entries):
        files = {str(file): file for file in files_of(target)} | _programs(target)
        digests |= {key: digest_of(file) for key, file in files.items() if os.access(file, os.R_OK)}
        digests |= _packages(target)
        if target.kind == "solver":
            with contextlib.suppress(InputError):  # its plug-in may be gone
                digests[SOLVER + target.reference] = solver_digest(target.reference)
    return digests


def changed_code(study: Study, stored: Metadata, now: dict[str, str]) -> list[str]:
    """Names what has changed since the stored digests were taken. A move is no change."""
    programs = {key: file for e in study.entries for key, file in _programs(e.target).items()}
    changed = []
    for key, digest in now.items():
        if key in stored.code or not key.startswith((PROGRAM, PACKAGE)):
            is_new = stored.code.get(key) != digest and (
                key.startswith(PACKAGE) or digest not in stored.code.values()
            )
        else:  # earlier releases did not record these
            is_new = key in programs and programs[key].stat().st_mtime > stored.created
        if is_new:
            changed.append(key if key.startswith((SOLVER, PROGRAM, PACKAGE)) else Path(key).name)
    return changed


def _programs(target: Target) -> dict[str, Path]:
    """Returns the command's programs on the PATH. One may follow another, as after `nice`."""
    plain = [word for word in target.words if "/" not in word]
    found = {PROGRAM + word: shutil.which(word) for word in plain}
    return {key: Path(path) for key, path in found.items() if path}


def _packages(target: Target) -> dict[str, str]:
    """Returns the versions of the imported packages that are installed under their own names."""
    places = sys.path
    if target.interpreter:
        places = list(map(str, Path(target.interpreter).parents[1].glob("lib/*/site-packages")))
    names = set(_imports(target)) - sys.stdlib_module_names if target.kind == "python" else set()
    return {
        PACKAGE + name: each.version
        for name in sorted(names)
        for each in list(metadata.distributions(name=name, path=places))[:1]
    }


def _imports(target: Target) -> Iterator[str]:
    yield target.reference.partition(":")[0].partition(".")[0] or "sys"
    for file in (each for each in files_of(target) if each.suffix == ".py"):
        with contextlib.suppress(OSError, SyntaxError, ValueError, RecursionError):
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import):
                    yield from (alias.name.partition(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                    yield node.module.partition(".")[0]
