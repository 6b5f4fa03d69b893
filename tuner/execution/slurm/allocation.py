"""What SLURM has granted to the job in which this process runs: nodes, cores, memory and time."""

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

VARIABLES = ("SLURM_JOB_ID", "SLURM_JOB_NODELIST", "SLURM_JOB_CPUS_PER_NODE")
LONGEST_MARGIN, MARGIN_SHARE = 120, 1 / 3  # seconds before the time limit, to pause and report in


@dataclass(frozen=True)
class Node:
    name: str
    cores: int
    memory: int | None  # bytes; None for all that it has

    def slots(self, limits: RunLimits) -> int:
        by_memory = self.memory // limits.memory if self.memory and limits.memory else math.inf
        return int(min(self.cores // limits.cores, by_memory))


class Allocation:
    def __init__(self, job: str, nodes: list[Node], facts: JobFacts) -> None:
        self.job, self.nodes = job, nodes
        self.pause_at = _time_to_pause(facts)

    @classmethod
    def here(cls, say: Callable[[str], None]) -> "Allocation | None":
        job, listed, cores = (os.environ.get(name, "") for name in VARIABLES)
        if not (job and listed and cores):
            return None
        try:
            if (facts := job_facts(job)).state != "RUNNING":
                raise SlurmError(f"it is {facts.state}")
            names = node_names(listed)
        except SlurmError as error:  # a container without SLURM's commands, or an old shell
            say(f"Warning: cannot use SLURM job {job}, so this machine runs alone: {error}")
            return None
        if "SLURM_HET_SIZE" in os.environ:
            say("Warning: only the first component of a heterogeneous job is used.")
        pairs = zip(names, expand_counts(cores), strict=True)
        return cls(job, [Node(name, count, _memory_for(count)) for name, count in pairs], facts)

    def slots(self, limits: RunLimits) -> int:
        if slots := sum(node.slots(limits) for node in self.nodes):
            return slots
        raise InputError(
            f"no node of SLURM job {self.job} has room for a run, which needs "
            f"{_size(limits.cores, limits.memory)}: {self._listed()}. Ask for more with "
            "--cpus-per-task or --mem",
            key="run",
        )

    def describe(self, limits: RunLimits) -> str:
        left = self.pause_at - time.time()
        pause = f" It pauses in {format_duration(max(left, 0))}, before the job's time limit."
        room = f"{self.slots(limits)} of the study's runs at a time"
        return f"SLURM job {self.job} has {self._listed()}: {room}." + pause * (left < math.inf)

    def _listed(self) -> str:
        sizes: dict[str, list[str]] = {}
        for node in self.nodes:
            sizes.setdefault(_size(node.cores, node.memory), []).append(node.name)
        return "; ".join(f"{size} on {', '.join(names)}" for size, names in sizes.items())

    def is_ending(self) -> bool:
        if time.time() >= self.pause_at > -math.inf:
            with contextlib.suppress(SlurmError):  # the job may have been extended, or suspended
                self.pause_at = _time_to_pause(job_facts(self.job))
            if time.time() + 1 >= self.pause_at:
                self.pause_at = -math.inf
        return self.pause_at == -math.inf


def expand_counts(text: str) -> list[int]:
    """`72(x2),36` is 72, 72 and 36."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", text)
    return [int(count) for count, times in groups for _ in range(int(times or 1))]


def _memory_for(cores: int) -> int | None:
    for name, times in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cores)):
        if (megabytes := os.environ.get(name, "")).isdigit():
            return int(megabytes) * times * 2**20 or None
    return None


def _time_to_pause(facts: JobFacts) -> float:
    if facts.limit == math.inf:
        return math.inf
    margin = min(LONGEST_MARGIN, MARGIN_SHARE * facts.limit)
    return time.time() + facts.limit - facts.elapsed - margin


def _size(cores: int, memory: int | None) -> str:
    return f"{cores} core{'s' * (cores != 1)}" + (f" and {memory >> 20} MB" if memory else "")
