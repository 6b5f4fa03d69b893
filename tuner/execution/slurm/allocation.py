"""Finds the nodes, cores, memory and time that SLURM has granted to this process's job."""

import contextlib
import math
import os
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from tuner.base.errors import InputError
from tuner.base.limits import RunLimits
from tuner.base.units import format_duration
from tuner.execution.machine import usable_cores
from tuner.execution.ray.cluster import by_gpus
from tuner.execution.slurm.commands import (
    JobFacts,
    SlurmError,
    is_busy,
    job_facts,
    node_names,
    patiently,
    threads_per_core,
)
from tuner.study.study import Study

# The environment variables in which SLURM gives a job its number, its nodes and their cores.
VARIABLES = ("SLURM_JOB_ID", "SLURM_JOB_NODELIST", "SLURM_JOB_CPUS_PER_NODE")
# A study pauses this many seconds before the job's time limit, to have time to write its report.
LONGEST_MARGIN = 120
MARGIN_SHARE = 1 / 3  # in a short job, that margin is at most this fraction of the time limit
ASK_AGAIN_SECONDS = 30  # while the controller has yet to tell the job's time limit
# The memory that we need ourselves: for the driver with Ray's head and the mirror, for Ray on each
# node, and for each worker besides its solver.
OF_DRIVER, OF_NODE, OF_WORKER = 800 * 2**20, 200 * 2**20, 80 * 2**20
WHOLE_CORES = (
    "The runs are timed, so each gets whole cores, and not hyperthreads that slow each other. "
    "`workers` overrides that."
)


@dataclass(frozen=True)
class Node:
    """What the job has on one node."""

    name: str
    cpus: int  # as SLURM counts them, which may be hyperthreads
    memory: int | None  # in bytes, or None if the job may use all of the node's memory
    gpus: int | None = None  # None if the controller has not said
    threads: int = 1  # of a core

    def slots(self, limits: RunLimits, whole_cores: bool, our_memory: bool = True) -> int:
        """Returns how many runs with these limits fit on the node at a time."""
        cores = max(self.cpus // self.threads, 1) if whole_cores else self.cpus
        has_driver = self.name == os.environ.get("SLURMD_NODENAME")
        free, each = self.memory or 0, limits.memory or 0
        if our_memory:
            free, each = max(free - OF_NODE - OF_DRIVER * has_driver, 0), each + OF_WORKER
        by_memory = free // each if self.memory and each else math.inf
        return int(min(cores // limits.cores, by_memory, by_gpus(self.gpus or 0, limits)))


class Allocation:
    """The resources of the SLURM job in which this process runs.

    `pause_at` is the Unix time at which the study should pause, shortly before the job's time
    limit. It is infinity if the job has no limit, and minus infinity once the time to pause has
    come. Without `facts`, the controller is asked for the limit until it answers.
    """

    def __init__(self, job: str, nodes: list[Node], facts: JobFacts | None) -> None:
        self.job, self.nodes = job, nodes
        self.pause_at = _time_to_pause(facts) if facts else math.inf
        if facts is None:
            if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdigit():  # since SLURM 23.02
                self.pause_at = int(end) - min(
                    LONGEST_MARGIN, MARGIN_SHARE * (int(end) - time.time())
                )
            threading.Thread(target=self._learn_the_limit, daemon=True).start()

    def _learn_the_limit(self) -> None:
        while self.pause_at == math.inf:
            time.sleep(ASK_AGAIN_SECONDS)
            with contextlib.suppress(SlurmError):
                self.pause_at = _time_to_pause(job_facts(self.job))
                return

    @classmethod
    def here(cls, say: Callable[[str], None]) -> "Allocation | None":
        """Returns the allocation of this process's job, or None if it is not in a SLURM job.

        If SLURM's commands are missing or the job is over, it warns through `say` and returns None.
        A controller that is only busy leaves the job's own variables to go by.
        """
        job, listed, cpus = (os.environ.get(name, "") for name in VARIABLES)
        if not (job and listed and cpus):
            return None
        try:
            facts = _facts_of_running(job, say)
            names = patiently(lambda: node_names(listed))
        except SlurmError as error:
            if is_busy(error):
                raise
            # This may be a container without SLURM's commands, or a shell that outlived its job.
            say(f"Warning: cannot use SLURM job {job}, so this machine runs alone: {error}")
            return None
        if "SLURM_HET_SIZE" in os.environ:
            say("Warning: only the first component of a heterogeneous job is used.")
        gpus, threads = dict[str, int](), dict[str, int]()
        with contextlib.suppress(SlurmError):  # some sites hide their nodes' details
            for some, count in facts.gpus.items() if facts else ():
                gpus |= dict.fromkeys(node_names(some), count)
            threads = threads_per_core(listed) if facts else {}
        ours = max(usable_cores() // usable_cores(physical=True), 1)
        nodes = [
            Node(name, count, _memory_for(count), gpus.get(name), threads.get(name, ours))
            for name, count in zip(names, expand_counts(cpus), strict=True)
        ]
        return cls(job, nodes, facts)

    def slots(self, study: Study, workers: int | None) -> dict[Node, int]:
        """Returns how many runs go at a time on each node that has room for any.

        If only our own memory leaves room for none, one is tried anyway. Raises InputError if no
        run fits at all.
        """
        for our_memory, whole_cores in (True, self._wants_cores(study, workers)), (False, False):
            fitting = {n: n.slots(study.run, whole_cores, our_memory) for n in self.nodes}
            if any(fitting.values()) and our_memory:
                return {node: count for node, count in fitting.items() if count}
            if any(fitting.values()):
                return {max(fitting, key=lambda node: (fitting[node] > 0, node.memory or 0)): 1}
        limits = study.run
        raise InputError(
            f"no node of SLURM job {self.job} has room for a run, which needs "
            f"{_size(limits.cores, limits.memory, limits.gpus)}: {self._listed()}. Ask for more "
            "with --cpus-per-task, --mem or --gpus-per-node",
            key="run",
        )

    def _wants_cores(self, study: Study, workers: int | None) -> bool:
        """Whether runs get whole cores: if they are timed, unless more workers are wanted."""
        fitting = sum(node.slots(study.run, whole_cores=True) for node in self.nodes)
        return study.has_timed_runs and (workers or 1) <= fitting

    def describe(self, study: Study, workers: int | None) -> list[str]:
        """Returns messages on the job's resources, and on when the study will pause."""
        left, slots = self.pause_at - time.time(), sum(self.slots(study, workers).values())
        pause = ""
        if left < math.inf:
            pause = f" It pauses in {format_duration(max(left, 0))}, before the job's time limit."
        room = f"{slots} of the study's runs at a time"
        lines = [f"SLURM job {self.job} has {self._listed()}: {room}.{pause}"]
        whole_cores = self._wants_cores(study, workers)
        fitting = sum(node.slots(study.run, whole_cores) for node in self.nodes)
        if fitting < sum(node.slots(study.run, False) for node in self.nodes):
            lines.append(WHOLE_CORES)
        if fitting < sum(node.slots(study.run, whole_cores, False) for node in self.nodes):
            effect = "fewer runs fit" if fitting else "SLURM may kill the job"
            lines.append(
                f"Warning: the tuner itself needs about {(OF_DRIVER + OF_NODE) >> 20} MB, "
                f"{OF_NODE >> 20} MB on each further node and {OF_WORKER >> 20} MB for each "
                f"worker, so {effect}. Ask for more with --mem."
            )
        return lines

    def _listed(self) -> str:
        """Lists the nodes, grouped by size, as in `4 cores on a, b; 2 cores on c`."""
        sizes: dict[str, list[str]] = {}
        for node in self.nodes:
            sizes.setdefault(_size(node.cpus, node.memory, node.gpus), []).append(node.name)
        return "; ".join(f"{size} on {', '.join(names)}" for size, names in sizes.items())

    def is_ending(self) -> bool:
        """Returns whether the job's time limit is so near that the study must pause."""
        if time.time() >= self.pause_at > -math.inf:
            with contextlib.suppress(SlurmError):  # the job may have been extended, or suspended
                self.pause_at = _time_to_pause(job_facts(self.job))
            if time.time() + 1 >= self.pause_at:
                self.pause_at = -math.inf
        return self.pause_at == -math.inf


def _facts_of_running(job: str, say: Callable[[str], None]) -> JobFacts | None:
    """Returns the job's facts, or None if the controller stays busy, or raises SlurmError."""
    try:
        facts = patiently(lambda: job_facts(job))
    except SlurmError as error:
        if not is_busy(error):
            raise
        say(f"Warning: SLURM does not answer, so the job's variables say what it has: {error}")
        return None
    if facts.state != "RUNNING":
        raise SlurmError(f"it is {facts.state}")
    return facts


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


def _size(cores: int, memory: int | None, gpus: float | None) -> str:
    size = "1 core" if cores == 1 else f"{cores} cores"
    size += f", {gpus:g} GPU{'s' * (gpus > 1)}" if gpus else ""
    return f"{size} and {memory >> 20} MB" if memory else size
