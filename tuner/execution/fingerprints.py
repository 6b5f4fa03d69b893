"""Computes digests of a callable that was given from Python, to notice if it has been edited.

There is one digest for its code, and one for each variable that it uses. They do not depend on
comments, on line numbers, or on the notebook cell that defined the callable.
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

# The key of the code's digest. It names Python's version, because bytecode differs between versions
# and so can be compared only within one.
CODE = f"code, in Python {sys.version_info.major}.{sys.version_info.minor}"
MOST_OBJECTS, MOST_DEPTH = 100_000, 30  # objects beyond these limits are ignored
READS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")
PLAIN_TYPES = (type(None), bool, int, float, complex, str, bytes, range, Path)


def fingerprints(function: Any) -> dict[str, str]:
    """Returns the digest of the code under the key CODE, and each variable's under its name."""
    describer = _Describer()
    describer.add_variable("what it is bound to", function, depth=0)
    texts = {CODE: sorted(describer.code), **describer.values}
    return {name: hashlib.sha256(ascii(text).encode()).hexdigest() for name, text in texts.items()}


class _Describer:
    """Visits everything that a callable refers to, and describes it in a form that can be hashed.

    Attributes:
        code: The name and bytecode of each of the user's functions that was reached.
        values: For each variable's name, the descriptions of all variables with that name.
    """

    def __init__(self) -> None:
        self.code: set[str] = set()
        self.values: dict[str, list[Any]] = {}
        self._seen: dict[int, Any] = {}

    def add_variable(self, name: str, value: Any, depth: int) -> None:
        described = self._describe(value, depth + 1)
        self.values.setdefault(name, []).append(described)

    def _describe(self, value: Any, depth: int) -> Any:
        """Returns a description of the value that is the same in every process.

        An object of an unknown type is described only by the name of that type. The result is None
        for an object that was seen before, or is beyond the limits.
        """
        if isinstance(value, PLAIN_TYPES):
            return repr(value)
        if id(value) in self._seen or len(self._seen) > MOST_OBJECTS or depth > MOST_DEPTH:
            return None
        self._seen[id(value)] = value
        inner = functools.partial(self._describe, depth=depth + 1)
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
        # Numba and functools' caches wrap a function in an object of their own.
        if wrapped := inspect.getattr_static(value, "__wrapped__", None):
            return inner(getattr(value, "__wrapped__", wrapped))
        if _is_user_code(type(value)):
            return inner((type(value), getattr(value, "__dict__", None)))
        if type(value).__module__.partition(".")[0] in ("numpy", "pandas"):
            with contextlib.suppress(Exception):
                content = value.to_csv() if hasattr(value, "to_csv") else pickle.dumps(value, 4)
                return hashlib.sha256(ascii(content).encode()).hexdigest()
        return type(value).__name__

    def _note_code(self, owner: Any, depth: int) -> None:
        """Records the code and variables of a function, class or module, if it is the user's."""
        if isinstance(owner, FunctionType) and hasattr(owner, "__wrapped__"):
            self._describe(owner.__wrapped__, depth + 1)
        if not _is_user_code(owner):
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
            self._describe(getattr(owner, "__bases__", None), depth + 1)
        for name, value in members.items():
            self.add_variable(name, value.fget if isinstance(value, property) else value, depth)


def _variables_of(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Yields the names and values of the globals, closure variables and defaults that it uses."""
    for name in sorted(_globals_read_by(function.__code__) & function.__globals__.keys()):
        yield name, function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # the variable has not been assigned yet
            yield name, cell.cell_contents
    yield f"a default of {function.__name__}", (function.__defaults__, function.__kwdefaults__)


def _globals_read_by(code: CodeType) -> set[str]:
    """Returns the names of the globals that the code, or any code nested in it, reads.

    `co_names` would not do, because it also lists the names of attributes.
    """
    own = {each.argval for each in dis.get_instructions(code) if each.opname in READS_A_GLOBAL}
    return own.union(
        *(_globals_read_by(each) for each in code.co_consts if isinstance(each, CodeType))
    )


def _text_of(constant: Any) -> str:
    """Returns a code object or one of its constants as text, without file names or line numbers."""
    if isinstance(constant, CodeType):
        return ascii((constant.co_code, constant.co_names, list(map(_text_of, constant.co_consts))))
    return ascii(sorted(map(ascii, constant)) if isinstance(constant, frozenset) else constant)


def _is_user_code(owner: Any) -> bool:
    """Whether a function, class or module belongs neither to Python nor to an installed package."""
    if isinstance(owner, FunctionType):
        file = owner.__code__.co_filename
    else:
        module = owner if isinstance(owner, ModuleType) else sys.modules.get(owner.__module__)
        is_main = getattr(module, "__name__", "__main__") == "__main__"
        file = "script" if is_main else vars(module).get("__file__") or "<frozen"
    return (
        not file.startswith((sysconfig.get_path("stdlib"), "<frozen")) and "-packages" not in file
    )
