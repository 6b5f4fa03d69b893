"""Works out what a study runs, and checks it as far as is possible without running it."""

import ast
import glob
import importlib.machinery
import importlib.util
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError, brief, unknown
from tuner.base.plugin.catalogue import find_solver
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import TargetKeys
from tuner.study.placeholders import BUILT_IN, placeholders_in
from tuner.study.study import RunLimits, Target

SHELL_OPERATORS = re.compile(r"\|\|?|&&?|;|[12]?>>?|<|2>&1|[12]?>\s*/dev/null")


def read_target(keys: TargetKeys, limits: RunLimits, folder: Path, error_at: ErrorAt) -> Target:
    kinds = [kind for kind in ("solver", "python", "command") if getattr(keys, kind) is not None]
    if len(kinds) != 1:
        raise error_at(kinds[1:2], "needs exactly one of solver, python and command")
    for key in ("cost_pattern", "progress_pattern", "workdir"):
        if getattr(keys, key) and kinds != ["command"]:
            raise error_at([key], "is only for a command")
    if keys.solver is not None:
        try:
            solver = find_solver(keys.solver.lower())
        except InputError as error:
            raise error_at(["solver"], error.cause) from None
        return Target("solver", solver.name)
    if keys.python is not None:
        target = _python(keys.python, folder, error_at)
    else:
        target = _command(keys, limits, folder, error_at)
    return replace(target, files=(*target.files, *_further_files(keys.files, folder, error_at)))


def _further_files(patterns: list[str], folder: Path, error_at: ErrorAt) -> Iterator[str]:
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


def _python(given: Any, folder: Path, error_at: ErrorAt) -> Target:
    if callable(given):
        name = getattr(given, "__qualname__", type(given).__qualname__)
        return Target("python", name, str(folder), function=given)
    source, _, function = str(given).rpartition(":")
    if not isinstance(given, str) or not source or not function.isidentifier():
        cause = f"should be file.py:function or package.module:function, not {brief(given)}"
        raise error_at(["python"], cause)

    file: Path | None
    if source.endswith(".py") or "/" in source:
        file = locate(source, folder)
        if not os.path.isfile(file):
            raise error_at(["python"], missing(file))
        root = file.parent
    else:
        file, root = _module_file(source, folder, error_at), folder
    if file is None:  # installed, and so not the user's own to watch
        return Target("python", given, str(folder))

    defined = set(_names_defined(_syntax_tree(file)))
    if function not in defined and not defined & {"*", "__getattr__"}:
        raise error_at(["python"], f"in {file.name}: {unknown('function', function, defined)}")
    return Target("python", given, str(folder), files=tuple(map(str, _imported(file, root))))


def _module_file(module: str, folder: Path, error_at: ErrorAt) -> Path | None:
    parts = module.split(".")
    if all(part.isidentifier() for part in parts):
        path = folder.joinpath(*parts)
        for file in filter(Path.is_file, [path / "__init__.py", path.with_suffix(".py")]):
            return file
        if parts[0] in sys.modules or importlib.util.find_spec(parts[0]):
            return None
        if importlib.machinery.PathFinder.find_spec(parts[0], [str(folder)]):
            return None
    raise error_at(["python"], f"there is no module {brief(module)}, here or installed")


def _local_modules(parts: list[str], root: Path) -> Iterator[Path]:
    """The files under `root` that importing this dotted name would run."""
    for length in range(1, len(parts) + 1):
        path = root.joinpath(*parts[:length])
        yield from filter(Path.is_file, [path / "__init__.py", path.with_name(f"{path.name}.py")])


def _syntax_tree(file: Path) -> ast.Module:
    try:
        return ast.parse(file.read_bytes())
    except SyntaxError as error:
        raise InputError(f"not valid Python: {error.msg}", file, error.lineno) from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot be read: {error}", file) from None


def _names_defined(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.alias):
            yield node.asname or node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def _imported(first: Path, root: Path) -> list[Path]:
    """The file, and every file beside it that it imports, directly or not."""
    files = [first]
    for file in files:
        try:
            nodes = list(ast.walk(_syntax_tree(file)))
        except InputError:  # the import may never be reached; if it is, the run will say so
            continue
        for node in nodes:
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            level, package = getattr(node, "level", 0), getattr(node, "module", None)
            base = file.parents[min(level, len(file.parents)) - 1] if level else root
            for alias in node.names:
                parts = f"{package or ''}.{alias.name}".strip(".").split(".")
                files += [found for found in _local_modules(parts, base) if found not in files]
    return files


def _command(keys: TargetKeys, limits: RunLimits, folder: Path, error_at: ErrorAt) -> Target:
    words = _words(keys.command, error_at)
    _check_placeholders(words, keys, limits, error_at)
    for key in ("cost_pattern", "progress_pattern"):
        try:
            re.compile(getattr(keys, key) or "")
        except (re.error, RecursionError, OverflowError) as error:
            raise error_at([key], f"not a valid regular expression: {error}") from None
    workdir = locate(keys.workdir, folder) if keys.workdir else None
    if workdir and not os.path.isdir(workdir):
        raise error_at(["workdir"], missing(workdir))

    reference = shlex.join(words)
    files = [] if placeholders_in(words[0]) else _program(words[0], folder, error_at)
    words[: len(files)] = files
    for index, word in enumerate(words[1:], start=1):
        # A run starts in a scratch folder, so the command's own files need their full paths.
        flag, equals, name = word.rpartition("=") if word.startswith("-") else ("", "", word)
        path = locate(name, folder)
        if os.path.isfile(path) or ("/" in name.strip("/") and os.path.isdir(path)):
            words[index] = f"{flag}{equals}{path}"
            files.append(str(path))
    return Target(
        "command",
        reference,
        str(folder),
        tuple(words),
        tuple(files),
        keys.cost_pattern,
        str(workdir) if workdir else None,
        keys.progress_pattern,
    )


def _words(command: Any, error_at: ErrorAt) -> list[str]:
    if isinstance(command, list | tuple):
        if not all(isinstance(word, str | int | float | os.PathLike) for word in command):
            raise error_at(["command"], "should be a list of words; quote each one that has { }")
        words = [str(word) for word in command]
    elif isinstance(command, str):
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise error_at(["command"], f"cannot be split into words: {error}".lower()) from None
        unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "_", command).split()
        for word in filter(SHELL_OPERATORS.fullmatch, unquoted):
            cause = f"has the shell's {word}, but no shell runs it; put those steps in a script"
            raise error_at(["command"], cause)
    else:
        raise error_at(["command"], f"should be text or a list, not {brief(command)}; quote it")
    if not words or any("\0" in word for word in words):
        raise error_at(["command"], "is empty, or holds a NUL character")
    return words


def _check_placeholders(
    words: list[str], keys: TargetKeys, limits: RunLimits, error_at: ErrorAt
) -> None:
    parameters = list(keys.parameters or ())
    used = [name for word in words for name in placeholders_in(word)]
    for name in used:
        if name not in (*BUILT_IN, "bound", *parameters):
            raise error_at(
                ["command"], unknown("placeholder", name, [*BUILT_IN, "bound", *parameters])
            )
        if name in BUILT_IN and name in parameters and "params" not in used:
            raise error_at(["command"], f"{{{name}}} is built in; rename the parameter {name}")
        if name in ("seconds", "evaluations") and getattr(limits, name) is None:
            raise error_at(["command"], f"uses {{{name}}}, but `run` gives no {name}")
    if used.count("params") != words.count("{params}"):
        raise error_at(["command"], "{params} becomes several words, so it must stand alone")
    if "params" not in used and (unused := [name for name in parameters if name not in used]):
        raise error_at(["command"], f"never passes {unused[0]}; add {{params}} or {{{unused[0]}}}")


def _program(word: str, folder: Path, error_at: ErrorAt) -> list[str]:
    """The program's full path, or nothing if it is found on the PATH."""
    if "/" not in word and shutil.which(word):
        return []
    path = locate(word, folder)
    if not os.path.isfile(path):
        cause = missing(path) if "/" in word else f"there is no program {brief(word)} on the PATH"
        raise error_at(["command"], cause)
    if not os.access(path, os.X_OK):
        raise error_at(["command"], f"{path} is not executable; run chmod +x on it")
    return [str(path)]
