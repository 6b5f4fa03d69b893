"""Gives every run of a Python function the same folder and the same environment variables."""

from __future__ import annotations

import functools
import inspect
import os
from pathlib import Path
from typing import Any


class Surroundings:
    """The folder and the variables of the child process, as they are once the target is loaded.

    What a module sets while it is imported is kept, even if a run imports it, because it will not
    be imported again. To tell that from a run's own changes, this wraps the functions of `os` that
    make them. Create it before the user's code is loaded, and call `remember` after that.

    Attributes:
        is_spent: Whether a run has imported a module that moved to another folder. Later runs need
            one folder before that import and the other after it, which only a new process gives.
    """

    def __init__(self) -> None:
        self._put, self._unset, self._chdir = os.putenv, os.unsetenv, os.chdir
        for name in ("putenv", "unsetenv", "chdir"):
            wrapper = functools.partial(getattr(self, f"_on_{name}"))
            setattr(os, name, functools.update_wrapper(wrapper, getattr(os, name)))
        self.remember()

    def remember(self) -> None:
        """Takes the present folder and variables as those with which every run starts."""
        self._folder, self._variables = Path.cwd(), dict(os.environ)
        self._changed: set[str] = set()
        self._before_import: Path | None = None
        self.is_spent = False

    def restore(self) -> None:
        """Undoes what earlier runs have changed."""
        for name in list(self._changed):
            if name in self._variables:
                os.environ[name] = self._variables[name]
            else:
                os.environ.pop(name, None)
                self._unset(name)  # a run may have set it without `os.environ`
        self._changed.clear()
        self._before_import = None
        self._chdir(self._folder)

    def _on_putenv(self, name: Any, value: Any) -> None:
        self._put(name, value)
        self._changed.add(os.fsdecode(name))
        if _is_importing():
            self._variables[os.fsdecode(name)] = os.fsdecode(value)

    def _on_unsetenv(self, name: Any) -> None:
        self._unset(name)
        self._changed.add(os.fsdecode(name))
        if _is_importing():
            self._variables.pop(os.fsdecode(name), None)

    def _on_chdir(self, path: Any) -> None:
        if not _is_importing():
            self._chdir(path)
            return
        self._before_import = self._before_import or Path.cwd()
        self._chdir(path)
        self.is_spent = Path.cwd() != self._before_import


def _is_importing() -> bool:
    """Returns whether the caller is running as part of a module's import."""
    frame = inspect.currentframe()
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib._bootstrap"):
        frame = frame.f_back
    return frame is not None
