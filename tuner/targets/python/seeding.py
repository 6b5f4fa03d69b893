"""Seeds the global generators before each run, so that a solver which forgets its seed repeats."""

import functools
import importlib
import importlib.abc
import importlib.util
import random
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _seed_numpy(seed: int) -> None:
    sys.modules["numpy.random"].seed(seed)


def _seed_numba(seed: int) -> None:
    _compiled_seeding()(seed)


@functools.cache
def _compiled_seeding() -> Callable[[int], None]:
    """Numba has generators of its own, which only compiled code can seed."""
    import numba
    import numpy as np

    def seed_both(seed: int) -> None:
        np.random.seed(seed)
        random.seed(seed)

    return numba.njit(seed_both)


SEEDERS = {"numpy.random": _seed_numpy, "numba": _seed_numba}


class Seeder(importlib.abc.MetaPathFinder):
    """It also watches imports, since a library may first be loaded in the middle of a run."""

    def __init__(self) -> None:
        self._awaited = SEEDERS.keys() - sys.modules.keys()
        sys.meta_path.insert(0, self)
        self.seed(0)  # so that no run's time has the compilation

    def seed(self, seed: int) -> None:
        self._seed = seed
        for name in SEEDERS.keys() & sys.modules.keys():
            SEEDERS[name](seed)
        random.seed(seed)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self._awaited:
            return None
        self._awaited.remove(name)
        spec = importlib.util.find_spec(name)
        self._awaited.add(name)  # this may be only a look at whether it is installed
        if spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_seed(module: ModuleType) -> None:
            state = random.getstate()
            execute(module)
            SEEDERS[name](self._seed)
            random.setstate(state)

        spec.loader.exec_module = execute_and_seed  # type: ignore[method-assign]
        return spec
