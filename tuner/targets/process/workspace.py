"""Sets up the place in which a worker's solvers run."""

import contextlib
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from tuner.targets.process.guard import Guard

# The environment variables that set how many threads the numerical libraries use.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# The variables of a task that srun launched. A solver is none, but Open MPI would take it for one.
OF_A_STEP = re.compile(
    r"PMIX?_|SLURM_(STEP|PROCID|LOCALID|NODEID|GTIDS|TASK_PID|SRUN_COMM|LAUNCH_NODE|PMI|MPI_TYPE)"
)
# A folder with a longer path than this is used through a short link in /tmp. A solver may create
# Unix sockets in it, and the path of a socket is limited to 107 characters.
LONGEST_FOLDER = 50


class Workspace:
    """A worker's temporary folder, the environment for its solvers, and the guard that cleans up.

    Unless `environment` sets those variables itself, numerical libraries are limited to `cores`
    threads, and Python's hash seed is fixed so that runs can be repeated.
    """

    def __init__(self, environment: Mapping[str, str], cores: int = 1) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="tuner-worker-"))
        if len(str(self.folder)) > LONGEST_FOLDER:
            link = Path("/tmp", self.folder.name)
            with contextlib.suppress(OSError):
                link.symlink_to(self.folder)
                self.folder = link
        defaults = dict.fromkeys(THREAD_LIMITS, str(cores)) | {"PYTHONHASHSEED": "0"}
        own = {name: value for name, value in environment.items() if not OF_A_STEP.match(name)}
        self.environment = defaults | own
        self.guard = Guard(self.folder)

    def close(self) -> None:
        """Kills any solver process that is left, and removes the folder."""
        self.guard.close()
