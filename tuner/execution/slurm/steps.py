"""Starts Ray across a SLURM allocation.

The head node runs beside the driver, and each node of the job joins it from a job step, which is a
program that srun starts inside the job.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress

from tuner.base.errors import MachineTrouble
from tuner.execution.ray.runtime import TOKEN, address_towards, ray_head
from tuner.execution.slurm.allocation import Allocation, Node
from tuner.execution.slurm.commands import SlurmError, call

NODE_MAIN = (sys.executable, "-P", "-m", "tuner.execution.slurm.node_main")
STEP_CHECK_SECONDS = 0.5  # the least time between two checks that the steps are alive
CLOSING_SECONDS = 10  # how long the steps get to end by themselves before they are killed
# The environment variables that are hidden from srun. It would read the resources of one task from
# them, and give a step only that much of its node.
SHAPING = re.compile(
    r"SRUN_|SLURM_(CPU_BIND|CPUS_|NTASKS|NPROCS|TRES_|MEM_|GPUS|GPU_BIND|EXACT|EXCLUSIVE|HINT|"
    r"DISTRIBUTION|OVERCOMMIT|STEP|STD|LABELIO|PTY_|TIMELIMIT|SIGNAL)"
)
# The options that give a step all that the job has on one node. With --overlap, it can share those
# resources with the step in which the driver may itself be running.
WHOLE_NODE = "--nodes=1 --ntasks=1 --overlap --cpu-bind=none --mem=0 --mpi=none --export=ALL"


class Step:
    """A job step that runs a program on one node, and starts on construction.

    Each node gets a separate step, so that the failure of one node does not end the others.
    `variables` are added to the program's environment.
    """

    def __init__(
        self, job: str, node: str, program: Sequence[str], variables: Mapping[str, str]
    ) -> None:
        self.node = node
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        place = [f"--jobid={job}", f"--nodelist={node}", "--job-name=tuner"]
        inherited = {name: value for name, value in os.environ.items() if not SHAPING.match(name)}
        self._srun = subprocess.Popen(
            ["srun", *place, *WHOLE_NODE.split(), *program],
            # Secrets go in the environment, because anyone on a node can read a command line.
            env={**inherited, **variables},
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,  # so that Ctrl-C reaches the driver, and not srun
        )

    def last_words(self) -> str | None:
        """Returns the end of the step's output once it has ended, or None while it is running."""
        if self._srun.poll() is None:
            return None
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 1000, 0))
        said = " ".join(self._log.read().decode(errors="replace").split())
        return said or "SLURM ended its step"

    def ask_to_end(self) -> None:
        """Closes the program's standard input, which tells `node_main` to exit."""
        assert self._srun.stdin
        self._srun.stdin.close()

    def close(self, deadline: float) -> None:
        """Waits for the step to end until `deadline`, a `time.monotonic()` value, then kills it."""
        with suppress(subprocess.TimeoutExpired):
            self._srun.wait(max(deadline - time.monotonic(), 0))
        self._srun.terminate()  # srun then has the step killed
        self._log.close()


class Steps:
    """Keeps track of which of the steps that run Ray's nodes are still alive."""

    def __init__(self, steps: list[Step], say: Callable[[str], None]) -> None:
        self._live, self._say, self._next_look = list(steps), say, 0.0

    def require_a_node(self, excluded: Collection[str]) -> None:
        """Warns of each lost node, and raises MachineTrouble if no usable node is left.

        `excluded` are the nodes that the study cannot use. This is cheap enough to call often.
        """
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + STEP_CHECK_SECONDS
        for step in list(self._live):
            if (words := step.last_words()) is not None:
                self._live.remove(step)
                if not self._live:
                    raise MachineTrouble(f"it lost the job's last node, {step.node}: {words}")
                self._say(f"Warning: lost node {step.node}; its runs are repeated. {words}")
        if len(excluded) >= len(self._live):
            raise MachineTrouble("no node of the job can do the study's runs")


@contextmanager
def ray_across(
    allocation: Allocation, nodes: list[Node], say: Callable[[str], None]
) -> Iterator[Steps]:
    """Runs a Ray cluster on these nodes during the block, and yields their steps.

    It does not wait for the nodes to join. The pool of workers starts using each one when it has.
    """
    steps: list[Step] = []

    def close() -> None:
        for step in steps:
            step.ask_to_end()
        deadline = time.monotonic() + CLOSING_SECONDS
        for step in steps:
            step.close(deadline)

    with ray_head(_address_for(nodes)) as head, ExitStack() as stack:
        stack.callback(close)
        for node in nodes:
            sizes = str(node.cores), str(node.memory or 0)
            steps.append(Step(allocation.job, node.name, [*NODE_MAIN, head, *sizes], TOKEN))
        yield Steps(steps, say)


def _address_for(nodes: list[Node]) -> str:
    """Returns the IP address at which the nodes can reach this host.

    That is this host's address on the network that SLURM uses, or loopback if there is no other
    node.
    """
    other = next((n.name for n in nodes if n.name != os.environ.get("SLURMD_NODENAME")), None)
    if other is None:
        return "127.0.0.1"
    with suppress(SlurmError):  # some sites hide their nodes' details
        found = re.search(r"\bNodeAddr=(\S+)", call("scontrol", "show", "node", other).stdout)
        other = found[1] if found else other
    try:
        return address_towards(other)
    except OSError as error:
        raise MachineTrouble(f"this host cannot reach node {other}: {error}") from None
