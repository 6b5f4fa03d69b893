"""A worker's private folder, the environment for its solvers, and their guard."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from tuner.targets.guard import Guard

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Workspace:
    def __init__(self, environment: Mapping[str, str], cores: int = 1) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="tuner-worker-"))
        self.environment = {**dict.fromkeys(THREAD_LIMITS, str(cores)), **environment}
        self.guard = Guard(self.folder)

    def close(self) -> None:
        self.guard.close()
