"""A worker: a Ray actor that carries out one run at a time, and keeps nothing that matters."""

import os
import platform
import re
import socket
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tuner.records import Outcome
from tuner.study.model import Entry, Instance, RunLimits
from tuner.study.read_instances import digest_of
from tuner.targets.job import Job
from tuner.targets.runner import Runner
from tuner.targets.workplace import Workplace


class Worker:
    def __init__(
        self,
        entries: Sequence[Entry],
        limits: RunLimits,
        objectives: tuple[str, ...],
        environment: Mapping[str, str] | None,
    ) -> None:
        self._workplace = Workplace(environment or os.environ)
        self._runner = Runner(entries, limits, objectives, self._workplace)
        self._machine = describe_machine()
        self._verified: dict[str, tuple[int, int]] = {}

    def warm_up(self) -> None:
        self._runner.warm_up()

    def run(self, job: Job, instance: Instance, content: bytes | None) -> Outcome | None:
        """None asks for the job again with the instance's content, since it is not here."""
        if instance.path is not None:
            path = self._find(instance, content)
            if path is None:
                return None
            job = replace(job, instance=str(path))
        outcome = self._runner.run(job)
        outcome.machine = self._machine
        return outcome

    def _find(self, instance: Instance, content: bytes | None) -> Path | None:
        """Prefers the driver's own path, since a solver may look for files beside it."""
        original = Path(str(instance.path))
        copy = self._workplace.folder / "instances" / str(instance.digest) / original.name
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

    def close(self) -> None:
        self._runner.close()


def describe_machine() -> str:
    """`host: processor`."""
    try:
        model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    except OSError:
        model = None
    return f"{socket.gethostname()}: {model[1] if model else platform.machine()}"
