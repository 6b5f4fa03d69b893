"""The workers of one study. It hands out runs, and replaces a worker that is lost."""

import contextlib
import os
import time
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tuner.errors import StudyFailed
from tuner.execution.jobs import content_of
from tuner.execution.ray_runtime import import_ray
from tuner.execution.worker import Worker
from tuner.records import Outcome, Run
from tuner.study.model import Study
from tuner.targets.function import portable
from tuner.targets.job import Job

MOST_LOSSES = 3  # a run that has lost this many workers is taken to be the cause
MOST_FAILED_STARTS = 5


@dataclass
class _Call:
    worker: Any
    run: Run | None = None  # None while the worker starts
    job: Job | None = None


class Pool:
    def __init__(self, study: Study, size: int, environment: Mapping[str, str] | None) -> None:
        self._ray = import_ray()
        self._study, self.size = study, size
        self._actor = self._ray.remote(num_cpus=1)(Worker)
        entries = [portable(entry) for entry in study.entries]
        self._arguments = entries, study.run, study.objectives, environment
        self._waiting: deque[tuple[Run, Job]] = deque()
        self._idle: list[Any] = []
        self._calls: dict[Any, _Call] = {}
        self._losses: Counter[int] = Counter()
        self._failed_starts = 0

    @property
    def busy(self) -> int:
        return sum(call.run is not None for call in self._calls.values())

    @property
    def ready(self) -> int:
        return self.busy + len(self._idle)

    def add(self, run: Run, job: Job) -> None:
        self._waiting.append((run, job))

    def exchange(self, timeout: float) -> list[tuple[Run, Outcome]]:
        """Keeps every worker busy, and returns the runs that finish within the timeout."""
        self._hand_out()
        if not self._calls:
            time.sleep(timeout)
            return []
        done, _ = self._ray.wait(list(self._calls), timeout=timeout)
        if done and len(self._calls) > 1:
            done, _ = self._ray.wait(list(self._calls), num_returns=len(self._calls), timeout=0)
        finished = [ended for reference in done if (ended := self._receive(reference))]
        self._hand_out()
        return finished

    def _hand_out(self) -> None:
        while len(self._calls) + len(self._idle) < self.size:
            worker = self._actor.remote(*self._arguments)
            self._calls[worker.warm_up.remote()] = _Call(worker)
        while self._idle and self._waiting:
            self._send(_Call(self._idle.pop(), *self._waiting.popleft()))

    def _send(self, call: _Call, with_content: bool = False) -> None:
        assert call.run is not None
        instance = self._study.instances[call.run.instance]
        content = content_of(instance) if with_content else None
        self._calls[call.worker.run.remote(call.job, instance, content)] = call

    def _receive(self, reference: Any) -> tuple[Run, Outcome] | None:
        call = self._calls.pop(reference)
        try:
            outcome = self._ray.get(reference)
        except self._ray.exceptions.RayError as error:
            self._ray.kill(call.worker)
            return self._lost(call, error)
        if call.run is not None and outcome is None:
            self._send(call, with_content=True)
            return None
        self._idle.append(call.worker)
        if call.run is None:
            self._failed_starts = 0
            return None
        # The system or the user killed it, and so it is no verdict on the configuration, yet.
        return self._again(call, outcome) if outcome.failure == "killed" else (call.run, outcome)

    def _lost(self, call: _Call, error: Exception) -> tuple[Run, Outcome] | None:
        cause = getattr(error, "cause", None)
        if isinstance(cause, OSError):
            raise StudyFailed(f"a worker cannot do its work: {cause}")
        if call.run is None:
            self._failed_starts += 1
            if self._failed_starts >= MOST_FAILED_STARTS + self.size:
                raise StudyFailed(f"workers keep failing to start: {error}")
            return None
        message = f"its worker died {MOST_LOSSES} times"
        failure = Outcome(failure="lost", error=message, started=time.time())
        failure.detail = {"output": str(error)[-2000:]}
        return self._again(call, failure)

    def _again(self, call: _Call, failure: Outcome) -> tuple[Run, Outcome] | None:
        assert call.run is not None and call.job is not None
        self._losses[call.run.id] += 1
        if self._losses[call.run.id] >= MOST_LOSSES:
            return call.run, failure
        self._waiting.appendleft((call.run, call.job))
        return None

    def close(self) -> None:
        with contextlib.suppress(self._ray.exceptions.RayError):
            if closing := [worker.close.remote() for worker in self._idle]:
                self._ray.wait(closing, num_returns=len(closing), timeout=5)
            for worker in self._idle + [call.worker for call in self._calls.values()]:
                self._ray.kill(worker)


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
