"""Digests of a callable that was given from Python: of its code, and of each value that it uses.

They do not change with comments, line numbers, or the notebook's cell that it came from.
"""

import contextlib
import dis
import functools
import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

CODE = f"code, in Python {sys.version_info.major}.{sys.version_info.minor}"
MOST_OBJECTS, MOST_DEPTH = 100_000, 30
READS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")
PLAIN = (type(None), bool, int, float, complex, str, bytes, range, Path)


def fingerprints(function: Any) -> dict[str, str]:
    """By CODE, and by the name of each variable."""
    walk = _Walk()
    walk.variable("what it is bound to", function, depth=0)
    texts = {CODE: sorted(walk.code), **walk.values}
    return {name: hashlib.sha256(ascii(text).encode()).hexdigest() for name, text in texts.items()}


class _Walk:
    def __init__(self) -> None:
        self.code: set[str] = set()
        self.values: dict[str, list[Any]] = {}
        self._seen: dict[int, Any] = {}

    def variable(self, name: str, value: Any, depth: int) -> None:
        described = self._described(value, depth + 1)
        self.values.setdefault(name, []).append(described)

    def _described(self, value: Any, depth: int) -> Any:
        if isinstance(value, PLAIN):
            return repr(value)
        if id(value) in self._seen or len(self._seen) > MOST_OBJECTS or depth > MOST_DEPTH:
            return None
        self._seen[id(value)] = value
        inner = functools.partial(self._described, depth=depth + 1)
        if isinstance(value, ModuleType | FunctionType | type):
            self._note_code(value, depth)
            return value.__name__
        if isinstance(value, MethodType):
            return inner((value.__func__, value.__self__))
        if isinstance(value, functools.partial):
            return inner((value.func, value.args, value.keywords))
        if isinstance(value, Mapping):
            return [(inner(key), inner(item)) for key, item in value.items()]
        if isinstance(value, list | tuple):
            return list(map(inner, value))
        if isinstance(value, set | frozenset):
            return sorted(str(inner(item)) for item in value)
        if wrapped := inspect.getattr_static(value, "__wrapped__", None):  # Numba's, or a cache
            return inner(getattr(value, "__wrapped__", wrapped))
        if _is_users(type(value)):
            return inner((type(value), getattr(value, "__dict__", None)))
        if type(value).__module__.partition(".")[0] in ("numpy", "pandas"):
            with contextlib.suppress(Exception):
                content = value.to_csv() if hasattr(value, "to_csv") else pickle.dumps(value, 4)
                return hashlib.sha256(ascii(content).encode()).hexdigest()
        return type(value).__name__

    def _note_code(self, owner: Any, depth: int) -> None:
        if isinstance(owner, FunctionType) and hasattr(owner, "__wrapped__"):
            self._described(owner.__wrapped__, depth + 1)
        if not _is_users(owner):
            return
        if isinstance(owner, FunctionType):
            self.code.add(f"{owner.__qualname__} {_text_of(owner.__code__)}")
            members = dict(_variables_of(owner))
        else:
            members = {
                k: v
                for k, v in vars(owner).items()
                if k in ("__init__", "__call__") or k[:2] != "__"
            }
            self._described(getattr(owner, "__bases__", None), depth + 1)
        for name, value in members.items():
            self.variable(name, value.fget if isinstance(value, property) else value, depth)


def _variables_of(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name in sorted(_names_in(function.__code__) & function.__globals__.keys()):
        yield name, function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not assigned yet
            yield name, cell.cell_contents
    yield f"a default of {function.__name__}", (function.__defaults__, function.__kwdefaults__)


def _names_in(code: CodeType) -> set[str]:
    """The globals that it reads. `co_names` would also have attributes."""
    own = {each.argval for each in dis.get_instructions(code) if each.opname in READS_A_GLOBAL}
    return own.union(*(_names_in(each) for each in code.co_consts if isinstance(each, CodeType)))


def _text_of(constant: Any) -> str:
    if isinstance(constant, CodeType):
        return ascii((constant.co_code, constant.co_names, list(map(_text_of, constant.co_consts))))
    return ascii(sorted(map(ascii, constant)) if isinstance(constant, frozenset) else constant)


def _is_users(owner: Any) -> bool:
    """Not of Python itself, or of an installed package."""
    if isinstance(owner, FunctionType):
        file = owner.__code__.co_filename
    else:
        module = owner if isinstance(owner, ModuleType) else sys.modules.get(owner.__module__)
        is_main = getattr(module, "__name__", "__main__") == "__main__"
        file = "script" if is_main else vars(module).get("__file__") or "<frozen"
    return (
        not file.startswith((sysconfig.get_path("stdlib"), "<frozen")) and "-packages" not in file
    )
