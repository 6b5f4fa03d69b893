"""A worker's private folder, the environment for its solvers, and their guard."""

import contextlib
import tempfile
from collections.abc import Mapping
from pathlib import Path

from tuner.targets.process.guard import Guard

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
LONGEST_FOLDER = 50  # a solver's sockets go under it, and their paths may have 107 characters


class Workspace:
    def __init__(self, environment: Mapping[str, str], cores: int = 1) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="tuner-worker-"))
        if len(str(self.folder)) > LONGEST_FOLDER:
            link = Path("/tmp", self.folder.name)
            with contextlib.suppress(OSError):
                link.symlink_to(self.folder)
                self.folder = link
        usual = dict.fromkeys(THREAD_LIMITS, str(cores)) | {"PYTHONHASHSEED": "0"}
        self.environment = {**usual, **environment}
        self.guard = Guard(self.folder)

    def close(self) -> None:
        self.guard.close()
