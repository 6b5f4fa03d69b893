"""Ray across an allocation: a head beside the driver, and a job step on each node."""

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
LOOK_SECONDS, CLOSING_SECONDS = 0.5, 10
# srun reads the job's shape for each task from these, and would give a step only that much.
SHAPING = re.compile(
    r"SRUN_|SLURM_(CPU_BIND|CPUS_|NTASKS|NPROCS|TRES_|MEM_|GPUS|GPU_BIND|EXACT|EXCLUSIVE|HINT|"
    r"DISTRIBUTION|OVERCOMMIT|STEP|STD|LABELIO|PTY_|TIMELIMIT|SIGNAL)"
)
# All that the job has on one node, beside the step that the driver may itself be in.
WHOLE_NODE = "--nodes=1 --ntasks=1 --overlap --cpu-bind=none --mem=0 --mpi=none --export=ALL"


class Step:
    """A program on one node of the job. Each node has its own, so that none fails with another."""

    def __init__(
        self, job: str, node: str, program: Sequence[str], variables: Mapping[str, str]
    ) -> None:
        self.node = node
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        place = [f"--jobid={job}", f"--nodelist={node}", "--job-name=tuner"]
        inherited = {name: value for name, value in os.environ.items() if not SHAPING.match(name)}
        self._srun = subprocess.Popen(
            ["srun", *place, *WHOLE_NODE.split(), *program],
            env={**inherited, **variables},  # for secrets: anyone on a node can read a command line
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,  # Ctrl-C is for the driver
        )

    def last_words(self) -> str | None:
        """None while it runs."""
        if self._srun.poll() is None:
            return None
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 1000, 0))
        said = " ".join(self._log.read().decode(errors="replace").split())
        return said or "SLURM ended its step"

    def ask_to_end(self) -> None:
        assert self._srun.stdin
        self._srun.stdin.close()

    def close(self, deadline: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._srun.wait(max(deadline - time.monotonic(), 0))
        self._srun.terminate()  # srun then has the step killed
        self._log.close()


class Steps:
    def __init__(self, steps: list[Step], say: Callable[[str], None]) -> None:
        self._live, self._say, self._next_look = list(steps), say, 0.0

    def require_a_node(self, excluded: Collection[str]) -> None:
        """Says which nodes have been lost. `excluded` are those that the study cannot use."""
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + LOOK_SECONDS
        for step in list(self._live):
            if (words := step.last_words()) is not None:
                self._live.remove(step)
                if not self._live:
                    raise MachineTrouble(f"it lost the job's last node, {step.node}: {words}")
                self._say(f"Warning: lost node {step.node}; its runs are repeated. {words}")
        if len(excluded) >= len(self._live):
            raise MachineTrouble("no node of the job can do its runs")


@contextmanager
def ray_across(
    allocation: Allocation, nodes: list[Node], say: Callable[[str], None]
) -> Iterator[Steps]:
    """The nodes join in their own time, and the pool takes them as they come."""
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
    """Where those nodes can reach this one: on the network that SLURM uses, or else loopback."""
    other = next((n.name for n in nodes if n.name != os.environ.get("SLURMD_NODENAME")), None)
    if other is None:
        return "127.0.0.1"
    with suppress(SlurmError):  # some sites hide their nodes' details
        found = re.search(r"\bNodeAddr=(\S+)", call("scontrol", "show", "node", other).stdout)
        other = found[1] if found else other
    try:
        return address_towards(other)
    except OSError as error:
        raise MachineTrouble(f"there is no way from this host to node {other}: {error}") from None
