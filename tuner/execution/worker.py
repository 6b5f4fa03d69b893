"""A worker: a Ray actor that carries out one run at a time, and keeps nothing that matters."""

import os
import platform
import re
import shutil
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tuner.base.digests import digest_of
from tuner.execution.ray_runtime import import_ray
from tuner.execution.staging import StagedFiles, stage_files
from tuner.execution.versions import Software, fingerprinter
from tuner.ledger.records import Outcome
from tuner.study.study import Entry, Instance, RunLimits
from tuner.targets.job import Job
from tuner.targets.runner import Runner
from tuner.targets.workspace import THREAD_LIMITS, Workspace

FULL_DISK = 2**20  # bytes left, at which a failed run is blamed on the disk


@dataclass(frozen=True)
class UnusableNode:
    """A worker's answer when its node cannot do this study's runs."""

    node: str
    host: str
    cause: str


class Worker:
    def prepare(
        self,
        entries: Sequence[Entry],
        limits: RunLimits,
        objectives: tuple[str, ...],
        environment: Mapping[str, str] | None,
        staged: StagedFiles | None,
        software: Software | None,
    ) -> UnusableNode | None:
        if software and (differences := software.mismatch(fingerprinter(software.plugins)())):
            return _unusable_node(f"it has {differences}")
        try:
            own = {name: value for name, value in os.environ.items() if not _is_rays(name)}
            self._workspace = Workspace(environment or own, limits.cores)
            if staged is not None:
                entries = stage_files(entries, staged, self._workspace.folder / "files")
        except OSError as error:
            return _unusable_node(str(error))
        self._runner = Runner(entries, limits, objectives, self._workspace)
        self._machine = describe_machine()
        self._verified: dict[str, tuple[int, int]] = {}
        self._runner.warm_up()
        return None

    def run(
        self, job: Job, instance: Instance, content: bytes | None
    ) -> Outcome | UnusableNode | None:
        """The outcome, or None to ask for the job again with an instance that this node lacks."""
        try:
            if instance.path is not None:
                if (path := self._find(instance, content)) is None:
                    return None
                job = replace(job, instance=str(path))
            outcome = self._runner.run(job)
            if outcome.failure and shutil.disk_usage(self._workspace.folder).free < FULL_DISK:
                return _unusable_node(f"the disk of {self._workspace.folder} is full")
        except OSError as error:
            return _unusable_node(str(error))
        outcome.machine = self._machine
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


def _is_rays(variable: str) -> bool:
    return variable.startswith("RAY_") or variable in THREAD_LIMITS


def describe_machine() -> str:
    """`host: processor`."""
    try:
        model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    except OSError:
        model = None
    return f"{socket.gethostname()}: {model[1] if model else platform.machine()}"
