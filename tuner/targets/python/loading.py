"""Loads a user's callable in the process that runs it: from its file, or from a pickle."""

from __future__ import annotations

import functools
import gc
import importlib
import importlib.util
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from tuner.study.packages import import_root
from tuner.targets.job import RunFailure


def imported(reference: str, files: tuple[str, ...]) -> Callable[..., Any]:
    """Imports and returns the callable that `reference` names, as `file.py:name` or `module:name`.

    If the reference is to a file, `files[0]` is the path of that file.
    """
    source, _, name = reference.rpartition(":")
    if source.endswith(".py") or "/" in source:
        sys.path.append(str(Path.cwd()))
        module = _module_in(Path(files[0]))
    else:
        sys.path.insert(0, str(Path.cwd()))
        module = importlib.import_module(source)
    found: Any = functools.reduce(getattr, name.split("."), module)
    if inspect.isfunction(found) and found.__code__.co_varnames[:1] == ("self",):
        owner, _, method = name.rpartition(".")
        cause = (
            f"{name} is a method, and needs an object. Add `mine = {owner}(...)` to the file, and "
            f"name mine.{method} in the study"
        )
        raise RunFailure("start", cause)
    return found


def _module_in(file: Path) -> ModuleType:
    """Imports a Python file, as part of its package if it is in one."""
    root = import_root(file)
    if root != file.parent:
        sys.path.insert(0, str(root))
        sys.path.append(str(file.parent))
        parts = file.relative_to(root).with_suffix("").parts
        return importlib.import_module(".".join(parts).removesuffix(".__init__"))
    sys.path.insert(0, str(root))
    name = file.stem if file.stem not in sys.modules else f"user_{file.stem}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise ImportError(f"{file} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def unpickled(search_path: list[str], pickled: bytes, script: str | None) -> Callable[..., Any]:
    """Unpickles a callable that was given through the Python API.

    Functions and classes that came from the user's script or notebook are put in a new `__main__`
    module, because that is where pickle and multiprocessing look for them. The module's `__file__`
    is set to the script, so that a process which the callable spawns (rather than forks) can import
    it.
    """
    sys.path[:0] = [folder for folder in search_path if folder not in sys.path]
    already_defined = {id(each): each for each in _defined_in_main()}
    function = pickle.loads(pickled)
    main = ModuleType("__main__")
    vars(main).update(
        {each.__qualname__: each for each in _defined_in_main() if id(each) not in already_defined}
    )
    if script and os.path.isfile(script):
        main.__file__ = script
    sys.modules["tuner.targets.python.child"], sys.modules["__main__"] = (
        sys.modules["__main__"],
        main,
    )
    return function


def _defined_in_main() -> list[Any]:
    """Returns every function and class in memory whose module is `__main__`."""
    definitions = (
        each for each in gc.get_objects() if issubclass(type(each), (FunctionType, type))
    )
    return [each for each in definitions if getattr(each, "__module__", None) == "__main__"]
