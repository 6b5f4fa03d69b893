"""Numba's settings for this library."""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _cache_folder() -> Path | None:
    """Numba misses edits to a function in another file, so any edit gets a new folder."""
    sources = hashlib.sha256(numba.__version__.encode())
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        sources.update(file.read_bytes())
    try:
        chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        folder = Path(chosen or Path.home() / ".cache") / "heuristic-tuner"
        folder /= sources.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def _dispatcher(function: Callable[..., Any], cache: str, **options: Any) -> Any:
    folder = _cache_folder()
    # The folder is read when the function is decorated; the user's own Numba code keeps its own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / cache) if folder else ""
    try:
        return numba.njit(cache=folder is not None, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = previous


class _Compiled:
    """A function that is compiled with a wrapper for Python only if Python calls it.

    Most are called by other kernels alone, and a wrapper that unpacks a search's many arrays takes
    longer to compile than the function itself.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._options = function, options

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What Numba takes this object for, where compiled code names it."""
        inner = _dispatcher(self._function, "inner", no_cpython_wrapper=True, **self._options)
        self._inner = inner  # Numba's type holds it only weakly
        return numba.typeof(inner)

    @functools.cached_property
    def _from_python(self) -> Any:
        return _dispatcher(self._function, "outer", **self._options)

    def __call__(self, *arguments: Any) -> Any:
        return self._from_python(*arguments)


def _compile(function: F, **options: Any) -> F:
    return function if numba.config.DISABLE_JIT else cast(F, _Compiled(function, options))


def kernel(function: F) -> F:
    """Compiles without Numba's runtime: no reference counting, and no way to allocate."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inlined(function: F) -> F:
    """A kernel that is copied into its callers: a call would copy every array of its arguments."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)


def with_runtime(function: F) -> F:
    """Compiles a function that calls back into Python."""
    return _compile(function, _nrt=True, no_cfunc_wrapper=True)
