"""A worker: a Ray actor that carries out one run at a time, and keeps nothing that matters."""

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
from tuner.execution.ray.runtime import import_ray
from tuner.execution.versions import Software, fingerprinter
from tuner.runs.records import Outcome
from tuner.study.study import Entry, Instance
from tuner.targets.job import Job
from tuner.targets.process.workspace import THREAD_LIMITS, Workspace
from tuner.targets.runner import Runner

FULL_DISK = 2**20  # bytes left, at which a failed run is blamed on the disk
MEMORY_SECONDS = 0.2  # between looks at the free memory


@dataclass(frozen=True)
class UnusableNode:
    """A worker's answer when its node cannot do this study's runs."""

    node: str
    host: str
    cause: str


@dataclass(frozen=True)
class ShortOfMemory:
    """A worker's answer when it did not start the run, or the run died, for lack of memory."""

    host: str
    failure: Outcome | None = None


class Worker:
    _has_moved = False  # whether the solver runs among copies of its files

    def prepare(
        self,
        entries: Sequence[Entry],
        limits: RunLimits,
        objectives: tuple[str, ...],
        environment: Mapping[str, str] | None,
        staged: StagedFiles | None,
        software: Software | None,
    ) -> UnusableNode | str | None:
        """Why its node cannot be used, or a warning about it."""
        if software and (differences := software.mismatch(fingerprinter(software.plugins)())):
            return _unusable_node(f"it has {differences}")
        try:
            own = {name: value for name, value in os.environ.items() if not _is_rays(name)}
            self._workspace = Workspace(environment or own, limits.cores)
            if staged is not None:
                given, root = list(entries), self._workspace.folder / "files"
                entries = stage_files(entries, staged, root)
                self._has_moved = entries != given
        except OSError as error:
            return _unusable_node(str(error))
        self._runner = Runner(entries, objectives, self._workspace)
        self._machine, self._next_look_at_memory = describe_machine(), 0.0
        self._verified: dict[str, tuple[int, int]] = {}
        warning = _regain_priority()
        self._runner.warm_up(limits.memory)
        return warning

    def run(
        self, job: Job, instance: Instance, content: bytes | None, is_alone: bool = True
    ) -> Outcome | UnusableNode | ShortOfMemory | None:
        """The outcome, or None to ask for the job again with an instance that this node lacks.

        A study's only run starts whatever the memory, so that a lasting shortage cannot stall it.
        """
        if not is_alone and time.monotonic() >= self._next_look_at_memory:
            if is_short_of_memory():
                return ShortOfMemory(socket.gethostname())
            self._next_look_at_memory = time.monotonic() + MEMORY_SECONDS
        try:
            if instance.path is not None:
                if (path := self._find(instance, content)) is None:
                    return None
                if self._has_moved or path != Path(instance.path):
                    job = replace(job, instance=str(path))
            outcome = self._runner.run(job)
            if outcome.failure and shutil.disk_usage(self._workspace.folder).free < FULL_DISK:
                return _unusable_node(f"the disk of {self._workspace.folder} is full")
        except OSError as error:
            return _unusable_node(str(error))
        outcome.machine = self._machine
        # Had the solver itself taken the memory, it would be free again by now.
        if outcome.failure in ("killed", "memory") and is_short_of_memory():
            return ShortOfMemory(socket.gethostname(), outcome)
        return outcome

    def _find(self, instance: Instance, content: bytes | None) -> Path | None:
        """Prefers the driver's own path, since a solver may look for files beside it."""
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
    """On a Ray that we did not start, workers are nicer than the node, and solvers inherit that."""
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


def _is_rays(variable: str) -> bool:
    return variable.startswith("RAY_") or variable in THREAD_LIMITS
