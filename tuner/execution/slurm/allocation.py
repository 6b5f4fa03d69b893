"""Finds the nodes, cores, memory and time that SLURM has granted to this process's job."""

import contextlib
import math
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass

from tuner.base.errors import InputError
from tuner.base.limits import RunLimits
from tuner.base.units import format_duration
from tuner.execution.slurm.commands import JobFacts, SlurmError, job_facts, node_names

# The environment variables in which SLURM gives a job its number, its nodes and their cores.
VARIABLES = ("SLURM_JOB_ID", "SLURM_JOB_NODELIST", "SLURM_JOB_CPUS_PER_NODE")
# A study pauses this many seconds before the job's time limit, to have time to write its report.
LONGEST_MARGIN = 120
MARGIN_SHARE = 1 / 3  # in a short job, that margin is at most this fraction of the time limit


@dataclass(frozen=True)
class Node:
    """The cores and memory that the job has on one node."""

    name: str
    cores: int
    memory: int | None  # in bytes, or None if the job may use all of the node's memory

    def slots(self, limits: RunLimits) -> int:
        """Returns how many runs with these limits fit on the node at a time."""
        by_memory = self.memory // limits.memory if self.memory and limits.memory else math.inf
        return int(min(self.cores // limits.cores, by_memory))


class Allocation:
    """The resources of the SLURM job in which this process runs.

    `pause_at` is the Unix time at which the study should pause, shortly before the job's time
    limit. It is infinity if the job has no limit, and minus infinity once the time to pause has
    come.
    """

    def __init__(self, job: str, nodes: list[Node], facts: JobFacts) -> None:
        self.job, self.nodes = job, nodes
        self.pause_at = _time_to_pause(facts)

    @classmethod
    def here(cls, say: Callable[[str], None]) -> "Allocation | None":
        """Returns the allocation of this process's job, or None if it is not in a SLURM job.

        If SLURM cannot confirm that the job is running, it warns through `say` and returns None.
        """
        job, listed, cores = (os.environ.get(name, "") for name in VARIABLES)
        if not (job and listed and cores):
            return None
        try:
            if (facts := job_facts(job)).state != "RUNNING":
                raise SlurmError(f"it is {facts.state}")
            names = node_names(listed)
        except SlurmError as error:
            # This may be a container without SLURM's commands, or a shell that outlived its job.
            say(f"Warning: cannot use SLURM job {job}, so this machine runs alone: {error}")
            return None
        if "SLURM_HET_SIZE" in os.environ:
            say("Warning: only the first component of a heterogeneous job is used.")
        pairs = zip(names, expand_counts(cores), strict=True)
        return cls(job, [Node(name, count, _memory_for(count)) for name, count in pairs], facts)

    def slots(self, limits: RunLimits) -> int:
        """Returns how many runs fit on all the nodes at a time. Raises InputError if none does."""
        if slots := sum(node.slots(limits) for node in self.nodes):
            return slots
        raise InputError(
            f"no node of SLURM job {self.job} has room for a run, which needs "
            f"{_size(limits.cores, limits.memory)}: {self._listed()}. Ask for more with "
            "--cpus-per-task or --mem",
            key="run",
        )

    def describe(self, limits: RunLimits) -> str:
        """Returns a message on the job's resources, and on when the study will pause."""
        left = self.pause_at - time.time()
        pause = ""
        if left < math.inf:
            pause = f" It pauses in {format_duration(max(left, 0))}, before the job's time limit."
        room = f"{self.slots(limits)} of the study's runs at a time"
        return f"SLURM job {self.job} has {self._listed()}: {room}.{pause}"

    def _listed(self) -> str:
        """Lists the nodes, grouped by size, as in `4 cores on a, b; 2 cores on c`."""
        sizes: dict[str, list[str]] = {}
        for node in self.nodes:
            sizes.setdefault(_size(node.cores, node.memory), []).append(node.name)
        return "; ".join(f"{size} on {', '.join(names)}" for size, names in sizes.items())

    def is_ending(self) -> bool:
        """Returns whether the job's time limit is so near that the study must pause."""
        if time.time() >= self.pause_at > -math.inf:
            with contextlib.suppress(SlurmError):  # the job may have been extended, or suspended
                self.pause_at = _time_to_pause(job_facts(self.job))
            if time.time() + 1 >= self.pause_at:
                self.pause_at = -math.inf
        return self.pause_at == -math.inf


def expand_counts(text: str) -> list[int]:
    """Expands SLURM's short form of a list of counts, so that `72(x2),36` gives [72, 72, 36]."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", text)
    return [int(count) for count, times in groups for _ in range(int(times or 1))]


def _memory_for(cores: int) -> int | None:
    """Returns the bytes that the job has on a node with this many cores, or None for no limit."""
    for name, times in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cores)):
        if (megabytes := os.environ.get(name, "")).isdigit():
            return int(megabytes) * times * 2**20 or None
    return None


def _time_to_pause(facts: JobFacts) -> float:
    """Returns the Unix time at which to pause before the time limit, or infinity without one."""
    if facts.limit == math.inf:
        return math.inf
    margin = min(LONGEST_MARGIN, MARGIN_SHARE * facts.limit)
    return time.time() + facts.limit - facts.elapsed - margin


def _size(cores: int, memory: int | None) -> str:
    size = "1 core" if cores == 1 else f"{cores} cores"
    return f"{size} and {memory >> 20} MB" if memory else size
