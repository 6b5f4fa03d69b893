"""The program that srun starts on each node of the job, to run a Ray node there.

It runs until its standard input closes, which happens when the driver closes it or dies.
"""

import os
import select
import sys
import tempfile

from tuner.base.errors import InputError
from tuner.execution.loop.interrupts import Interrupts
from tuner.execution.ray.runtime import ray_node


def main(head: str, cores: int, memory: int, gpus: int) -> str | None:
    """Runs a Ray node that joins `head`. A `memory` of 0 means that the job sets no limit.

    Returns None if the driver ended the node, and otherwise a message that says why it ended.
    """
    with (
        Interrupts() as interrupts,
        tempfile.TemporaryDirectory(prefix="tuner-", ignore_cleanup_errors=True) as scratch,
    ):
        # SLURM kills whatever outlives this process, perhaps before a worker's guard has removed
        # its folder. So all temporary files go in a folder that this process removes itself.
        os.environ["TMPDIR"] = scratch
        try:
            with ray_node(head, cores, memory or None, gpus) as is_alive:
                while not select.select([sys.stdin], [], [], 0.2)[0]:
                    if interrupts.received:
                        return "SLURM is ending its step"
                    if not is_alive():
                        return "Ray died on this node"
        except InputError as error:
            return error.cause
    return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], *map(int, sys.argv[2:])))
