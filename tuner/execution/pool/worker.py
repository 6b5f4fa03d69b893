"""Defines the worker, a Ray actor that carries out one run at a time.

A worker keeps nothing that the study needs, so it can be killed and replaced at any time.
"""

import os
import shutil
import socket
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tuner.base.digests import digest_of
from tuner.base.limits import RunLimits
from tuner.execution.machine import describe_machine, is_short_of_memory
from tuner.execution.pool.staging import StagedFiles, stage_files
from tuner.execution.ray.runtime import VISIBLE_GPUS, import_ray
from tuner.execution.versions import Software, fingerprinter
from tuner.ledger.home import RAY_JOB
from tuner.runs.records import Outcome
from tuner.study.study import Entry, Instance
from tuner.targets.job import Job
from tuner.targets.process.workspace import THREAD_LIMITS, Workspace
from tuner.targets.runner import Runner

FULL_DISK = 2**20  # with fewer free bytes than this, a failed run is blamed on the disk
MEMORY_SECONDS = 0.2  # the least time between checks of the free memory before a run


@dataclass(frozen=True)
class UnusableNode:
    """A worker's answer when its node cannot do this study's runs."""

    node: str
    host: str
    cause: str


@dataclass(frozen=True)
class ShortOfMemory:
    """A worker's answer when a lack of memory kept a run from starting, or killed it."""

    host: str
    failure: Outcome | None = None  # None if the run was not started


class Worker:
    """Carries out runs for the pool, which calls `prepare` once and then `run` for each job."""

    _uses_copies = False  # whether the solver runs from staged copies of its files

    def prepare(
        self,
        entries: Sequence[Entry],
        limits: RunLimits,
        objectives: tuple[str, ...],
        environment: Mapping[str, str],
        staged: StagedFiles | None,
        software: Software | None,
    ) -> UnusableNode | str | None:
        """Gets the worker ready to run these entries.

        Returns UnusableNode if the node cannot do the runs. Otherwise it returns a warning for the
        user, or None.

        Args:
            environment: The solver's variables. On a cluster, they are added to the node's own.
            staged: On a cluster, the solver's files, in case this node lacks them.
            software: On a cluster, the software that this node must have.
        """
        if software and (differences := software.mismatch(fingerprinter(software.plugins)())):
            return _unusable_node(f"it has {differences}")
        try:
            own = {name: value for name, value in os.environ.items() if not _is_set_by_ray(name)}
            given = {name: own[name] for name in VISIBLE_GPUS if limits.gpus and name in own}
            variables = {**(own if software else {}), **environment, **given}  # Ray gave those GPUs
            self._workspace = Workspace(variables, limits.cores)
            if staged is not None:
                originals, root = list(entries), self._workspace.folder / "files"
                entries = stage_files(entries, staged, root)
                self._uses_copies = entries != originals
        except OSError as error:
            return _unusable_node(str(error))
        self._runner = Runner(entries, objectives, self._workspace)
        self._machine, self._next_look_at_memory = describe_machine(), 0.0
        # The modification time and size of each instance file when its digest was last checked.
        self._verified: dict[str, tuple[int, int]] = {}
        warning = _regain_priority()
        self._runner.warm_up(limits.memory)
        return warning

    def run(
        self, job: Job, instance: Instance, content: bytes | None, is_alone: bool = True
    ) -> Outcome | UnusableNode | ShortOfMemory | None:
        """Runs the job, and returns its outcome or the reason why there is none.

        The result is None if this node lacks the instance's file. The pool then sends the job
        again, with that file as `content`.

        `is_alone` says that the study has no other run in progress. Such a run starts even if
        memory is short, so that a lasting shortage cannot stall the study.
        """
        if not is_alone and time.monotonic() >= self._next_look_at_memory:
            if is_short_of_memory():
                return ShortOfMemory(socket.gethostname())
            self._next_look_at_memory = time.monotonic() + MEMORY_SECONDS
        try:
            if instance.path is not None:
                if (path := self._instance_file(instance, content)) is None:
                    return None
                if self._uses_copies or path != Path(instance.path):
                    job = replace(job, instance=str(path))
            outcome = self._runner.run(job)
            if outcome.failure and shutil.disk_usage(self._workspace.folder).free < FULL_DISK:
                return _unusable_node(f"the disk of {self._workspace.folder} is full")
        except OSError as error:
            return _unusable_node(str(error))
        outcome.machine = self._machine
        # If the solver itself had used up the memory, that memory would be free again by now. So a
        # shortage that remains is not the solver's fault.
        if outcome.failure in ("killed", "memory") and is_short_of_memory():
            return ShortOfMemory(socket.gethostname(), outcome)
        return outcome

    def _instance_file(self, instance: Instance, content: bytes | None) -> Path | None:
        """Returns the path of the instance's file on this node, or None if the node lacks it.

        The driver's own path is used if it has the right content, because a solver may look for
        other files beside it. Otherwise the driver sends `content`, which is saved as a copy.
        """
        original = Path(str(instance.path))
        copy = self._workspace.folder / "instances" / str(instance.digest) / original.name
        if content is not None:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        if copy.exists():
            return copy
        try:
            status = original.stat()
            stamp = status.st_mtime_ns, status.st_size
            if self._verified.get(str(original)) == stamp or digest_of(original) == instance.digest:
                self._verified[str(original)] = stamp
                return original
        except OSError:
            pass
        return None

    def probe(self) -> None:
        """Does nothing: the driver calls it to test the connection."""

    def close(self) -> None:
        self._runner.close()


def _unusable_node(cause: str) -> UnusableNode:
    return UnusableNode(
        import_ray().get_runtime_context().get_node_id(), socket.gethostname(), cause
    )


def _regain_priority() -> str | None:
    """Gives this worker its parent's priority, or returns a warning if that is not permitted.

    A Ray that we did not start runs its workers at a lower priority, which solvers would inherit.
    """
    usual, own = (os.getpriority(os.PRIO_PROCESS, pid) for pid in (os.getppid(), 0))
    if own <= usual:
        return None
    try:
        os.setpriority(os.PRIO_PROCESS, 0, usual)
    except PermissionError:
        return (
            f"Ray runs solvers at nice {own}, so other programs slow them. Start it with "
            "RAY_worker_niceness=0 in its environment."
        )
    return None


def thread_limits_in(environment: Mapping[str, str]) -> dict[str, str]:
    """Returns the limits on threads that the user has set, for the solvers on a cluster's nodes."""
    limits = {name: environment[name] for name in THREAD_LIMITS if name in environment}
    if RAY_JOB in environment and limits.get("OMP_NUM_THREADS") == "1":  # Ray's, for the job itself
        del limits["OMP_NUM_THREADS"]
    return limits


def _is_set_by_ray(variable: str) -> bool:
    return variable.startswith("RAY_") or variable in THREAD_LIMITS
