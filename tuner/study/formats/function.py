"""Finds a study's Python function, and the user's files that it imports."""

import ast
import contextlib
import importlib.machinery
import importlib.util
import inspect
import itertools
import os
import shutil
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError, brief, unknown
from tuner.study.arguments import signature_of
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import TargetKeys
from tuner.study.packages import import_root
from tuner.study.study import Target


def read_function(keys: TargetKeys, folder: Path, error_at: ErrorAt) -> Target:
    """Returns the target for the keys `python` and `interpreter`."""
    if (name := keys.interpreter) is None:
        return _function(keys.python, folder, error_at, is_foreign=False)
    if callable(keys.python):
        raise error_at(
            ["interpreter"], "needs the function as file.py:function, to import it there"
        )
    # A link is not followed, since an environment's Python is known by where that link lies.
    path = locate(name if "/" in name else shutil.which(name) or name, folder)
    path = path / "bin" / "python" if os.path.isdir(path) else path
    if not os.access(path, os.X_OK):
        raise error_at(
            ["interpreter"], f"{path} is not executable" if path.exists() else missing(path)
        )
    return replace(_function(keys.python, folder, error_at, is_foreign=True), interpreter=str(path))


def _function(given: Any, folder: Path, error_at: ErrorAt, is_foreign: bool) -> Target:
    """Returns the target for `python`: a callable, `file.py:function` or `module:function`.

    The user's file is parsed but not imported, so that reading a study runs none of its code.
    `is_foreign` says that another Python runs it, whose packages and syntax we cannot judge.
    """
    if callable(given):
        name = getattr(given, "__qualname__", type(given).__qualname__)
        return Target("python", name, str(folder), function=given)
    source, _, function = str(given).rpartition(":")
    if (
        not isinstance(given, str)
        or not source
        or not all(map(str.isidentifier, function.split(".")))
    ):
        cause = f"should be file.py:function or package.module:function, not {brief(given)}"
        raise error_at(["python"], cause)

    file: Path | None
    if source.endswith(".py") or "/" in source:
        file = locate(source, folder)
        if not os.path.isfile(file):
            raise error_at(["python"], missing(file))
        roots = [file.parent, import_root(file)]
    else:
        file, roots = _module_file(source, folder, error_at, is_foreign), [folder]
    if file is None:  # an installed module is not the user's code, so changes are not watched
        return Target("python", given, str(folder))

    try:
        defined = set(_names_defined(_syntax_tree(file)))
    except InputError:
        if not is_foreign:
            raise
        defined = {"*"}
    function = function.partition(".")[0]
    # With `import *` or a module's `__getattr__`, the function may exist without being named.
    if function not in defined and not defined & {"*", "__getattr__"}:
        raise error_at(["python"], f"in {file.name}: {unknown('function', function, defined)}")
    return Target("python", given, str(folder), files=tuple(map(str, _imported(file, roots))))


def declared_signature(target: Target) -> inspect.Signature | None:
    """Returns a function's signature, if that shows without running any code."""
    if target.function is not None:
        return signature_of(target.function)
    name = target.reference.rpartition(":")[2]
    for file in target.files[:1]:
        with contextlib.suppress(InputError, ValueError):
            for node in reversed(_syntax_tree(Path(file)).body):
                if isinstance(node, ast.FunctionDef) and node.name == name:
                    return _signature(node.args)
    return None


def _signature(node: ast.arguments) -> inspect.Signature:
    """Returns the signature that is written down. A default that is no literal becomes `...`."""
    kinds = inspect.Parameter

    def parameter(argument: ast.arg, kind: Any, default: ast.expr | None) -> inspect.Parameter:
        value: Any = ... if default else kinds.empty
        with contextlib.suppress(ValueError, TypeError):
            value = ast.literal_eval(default) if default else value
        return kinds(argument.arg, kind, default=value)

    plain = node.posonlyargs + node.args
    defaults = [None] * (len(plain) - len(node.defaults)) + node.defaults
    found = [
        parameter(a, kinds.POSITIONAL_OR_KEYWORD, d) for a, d in zip(plain, defaults, strict=True)
    ]
    found += [parameter(node.vararg, kinds.VAR_POSITIONAL, None)] if node.vararg else []
    named = zip(node.kwonlyargs, node.kw_defaults, strict=True)
    return inspect.Signature(found + [parameter(a, kinds.KEYWORD_ONLY, d) for a, d in named])


def _module_file(module: str, folder: Path, error_at: ErrorAt, is_foreign: bool) -> Path | None:
    """Returns the file of a module in the study's folder.

    Returns None if the module can be imported but has no source file there, as when it is
    installed. Raises InputError if it cannot be found at all.
    """
    parts = module.split(".")
    if all(part.isidentifier() for part in parts):
        path = folder.joinpath(*parts)
        candidates = [path / "__init__.py", path.with_suffix(".py")]
        if file := next(filter(Path.is_file, candidates), None):
            return file
        if is_foreign or parts[0] in sys.modules or importlib.util.find_spec(parts[0]):
            return None
        if importlib.machinery.PathFinder.find_spec(parts[0], [str(folder)]):
            return None
    raise error_at(["python"], f"there is no module {brief(module)}, here or installed")


def _local_modules(parts: list[str], root: Path) -> Iterator[Path]:
    """Yields the files under `root` that importing a dotted name, split into `parts`, would run."""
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
    """Yields every name that the module defines, imports or assigns to, at any depth."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.alias):
            yield node.asname or node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def _imported(first: Path, roots: list[Path]) -> list[Path]:
    """Returns `first`, and every file of the user's that it imports, directly or indirectly."""
    files = [first]
    for file in files:  # the list grows as imports are found
        try:
            nodes = list(ast.walk(_syntax_tree(file)))
        except InputError:  # this file may never be imported, and if it is, the run reports it
            continue
        for node in nodes:
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            level, package = getattr(node, "level", 0), getattr(node, "module", None)
            bases = [file.parents[min(level, len(file.parents)) - 1]] if level else roots
            for alias, base in itertools.product(node.names, bases):
                parts = f"{package or ''}.{alias.name}".strip(".").split(".")
                files += [found for found in _local_modules(parts, base) if found not in files]
    return files
