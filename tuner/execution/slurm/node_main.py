"""What srun starts on each node: Ray, until the driver closes standard input or dies."""

import os
import select
import sys
import tempfile

from tuner.base.errors import InputError
from tuner.execution.loop.interrupts import Interrupts
from tuner.execution.ray.runtime import ray_node


def main(head: str, cores: int, memory: int) -> str | None:
    """Why it ended, unless the driver asked for that."""
    with (
        Interrupts() as interrupts,
        tempfile.TemporaryDirectory(prefix="tuner-", ignore_cleanup_errors=True) as scratch,
    ):
        # SLURM kills what outlives this process, perhaps before a worker's guard has cleaned up.
        os.environ["TMPDIR"] = scratch
        try:
            with ray_node(head, cores, memory or None) as is_alive:
                while not select.select([sys.stdin], [], [], 0.2)[0]:
                    if interrupts.received:
                        return "SLURM is ending its step"
                    if not is_alive():
                        return "its Ray died"
        except InputError as error:
            return error.cause
    return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
