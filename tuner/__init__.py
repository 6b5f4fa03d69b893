"""Tunes the parameters of solvers, and tests whether the result beats their defaults.

`run` runs or resumes a study, `load` opens a stored one, and both return a `Result`. `ModelSampler`
is the search as an Optuna sampler. Only the names in `__all__` and in `tuner.base.plugin` are
public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tuner.api import Result, load, run
    from tuner.base.errors import InputError, StudyFailed
    from tuner.tuning.surrogate.sampler import ModelSampler

__all__ = ["InputError", "ModelSampler", "Result", "StudyFailed", "load", "run"]

# The module of each public name. It is imported on first use, so that `tuner --help` and the
# solvers' processes start quickly.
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
