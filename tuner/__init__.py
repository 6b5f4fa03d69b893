"""Tunes the parameters of solvers. Only the names here are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tuner.api import Result, load, run
    from tuner.base.errors import InputError, StudyFailed
    from tuner.tuning.surrogate.sampler import ModelSampler

__all__ = ["InputError", "ModelSampler", "Result", "StudyFailed", "load", "run"]

# Imported on first use, so that `tuner --help` and the solvers' processes start quickly.
_MODULES = {
    "InputError": "tuner.base.errors",
    "ModelSampler": "tuner.tuning.surrogate.sampler",
    "Result": "tuner.api",
    "StudyFailed": "tuner.base.errors",
    "load": "tuner.api",
    "run": "tuner.api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'tuner' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
