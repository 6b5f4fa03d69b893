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
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress

from tuner.base.errors import MachineTrouble
from tuner.base.limits import RunLimits
from tuner.execution.ray.runtime import TOKEN, address_towards, ray_head
from tuner.execution.slurm.allocation import Allocation, Node
from tuner.execution.slurm.commands import SlurmError, call

NODE_MAIN = (sys.executable, "-P", "-m", "tuner.execution.slurm.node_main")
STEP_CHECK_SECONDS = 0.5  # the least time between two checks that the steps are alive
MOST_RESTARTS = 3  # of a node's step in a row, if each lasts less than STEADY_SECONDS
STEADY_SECONDS, RESTART_SECONDS = 600, 5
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
    `variables` are added to the program's environment. With None for `gpus`, it inherits the
    request of the whole job, which one node may be unable to meet.
    """

    def __init__(
        self,
        job: str,
        node: str,
        program: Sequence[str],
        variables: Mapping[str, str],
        gpus: int | None = 0,
    ) -> None:
        self.node = node
        place = [f"--jobid={job}", f"--nodelist={node}", "--job-name=tuner"]
        if gpus is not None:
            place.append(f"--gpus={gpus}" if gpus else "--gres=none")
        inherited = {name: value for name, value in os.environ.items() if not SHAPING.match(name)}
        self._words = ["srun", *place, *WHOLE_NODE.split(), *program]
        # Secrets go in the environment, because anyone on a node can read a command line. A solver
        # that is killed for its memory need not take the step with it.
        self._environment = {**inherited, "SLURM_OOM_KILL_STEP": "0", **variables}
        self.start()

    def start(self) -> None:
        self.started = time.monotonic()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        self._srun = subprocess.Popen(
            self._words,
            env=self._environment,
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
    """Keeps the steps that run Ray's nodes alive, as far as their nodes allow."""

    def __init__(self, steps: list[Step], say: Callable[[str], None]) -> None:
        self._live, self._say, self._next_look = list(steps), say, 0.0
        self._restarts, self._ended = Counter[Step](), dict[Step, float]()

    def require_a_node(self, excluded: Collection[str]) -> None:
        """Warns of each lost node, and raises MachineTrouble if no usable node is left.

        `excluded` are the nodes that the study cannot use. This is cheap enough to call often.
        """
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + STEP_CHECK_SECONDS
        for step in list(self._live):
            if step in self._ended:
                if time.monotonic() > self._ended[step] + RESTART_SECONDS * self._restarts[step]:
                    del self._ended[step]
                    step.start()
            elif (words := step.last_words()) is not None:
                self._note_end(step, words)
        if len(excluded) >= len(self._live):
            raise MachineTrouble("no node of the job can do the study's runs")

    def _note_end(self, step: Step, words: str) -> None:
        """Has the step started again later, since one solver's memory may have ended it."""
        step.ask_to_end()
        step.close(deadline=0)
        if time.monotonic() > step.started + STEADY_SECONDS:
            self._restarts[step] = 0
        self._restarts[step] += 1
        if self._restarts[step] <= MOST_RESTARTS:
            self._ended[step] = time.monotonic()
            if self._restarts[step] == 1:
                self._say(f"Warning: lost node {step.node} for now; its runs are repeated. {words}")
            return
        self._live.remove(step)
        if not self._live:
            raise MachineTrouble(f"it lost the job's last node, {step.node}: {words}")
        self._say(f"Warning: node {step.node} is given up. {words}")


@contextmanager
def ray_across(
    allocation: Allocation, slots: Mapping[Node, int], limits: RunLimits, say: Callable[[str], None]
) -> Iterator[Steps]:
    """Runs a Ray cluster with room for so many runs on each node, and yields the nodes' steps.

    It does not wait for the nodes to join. The pool of workers starts using each one when it has.
    """
    steps: list[Step] = []

    def close() -> None:
        for step in steps:
            step.ask_to_end()
        deadline = time.monotonic() + CLOSING_SECONDS
        for step in steps:
            step.close(deadline)

    with ray_head(_address_for(list(slots))) as head, ExitStack() as stack:
        stack.callback(close)
        for node, count in slots.items():
            sizes = count * limits.cores, node.memory or 0, (node.gpus or 0) if limits.gpus else 0
            program = [*NODE_MAIN, head, *map(str, sizes)]
            gpus = node.gpus if any(each.gpus for each in allocation.nodes) else None
            steps.append(Step(allocation.job, node.name, program, TOKEN, gpus))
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
