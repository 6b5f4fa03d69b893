"""Seeds the global random generators of Python, NumPy and Numba before each run.

This makes a run repeatable even if the user's function ignores the seed that it is given.
"""

from __future__ import annotations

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
    """Returns a compiled function that seeds Numba's generators, as only compiled code can."""
    import numba
    import numpy as np

    def seed_both(seed: int) -> None:
        np.random.seed(seed)
        random.seed(seed)

    return numba.njit(seed_both)


# The function that seeds each library, by the name of the library's module.
SEEDERS = {"numpy.random": _seed_numpy, "numba": _seed_numba}


class Seeder(importlib.abc.MetaPathFinder):
    """Seeds the generators of the libraries that are loaded, and of others once they are imported.

    It installs itself as an import hook, because a solver may first import NumPy or Numba in the
    middle of a run.
    """

    def __init__(self) -> None:
        self._awaited = SEEDERS.keys() - sys.modules.keys()
        sys.meta_path.insert(0, self)
        self.seed(0)  # compiles Numba's seeding here, so that no run is charged for it

    def seed(self, seed: int) -> None:
        """Seeds every loaded generator, and remembers the seed for libraries imported later."""
        self._seed = seed
        for name in SEEDERS.keys() & sys.modules.keys():
            SEEDERS[name](seed)
        random.seed(seed)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Hooks the import of a library in SEEDERS, so that it is seeded once it is loaded."""
        if name not in self._awaited:
            return None
        self._awaited.remove(name)  # or the search below would call this method again
        spec = importlib.util.find_spec(name)
        self._awaited.add(name)  # the caller may only be checking that it is installed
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
