"""The workers of one study. It hands out runs, replaces lost workers, and follows the cluster."""

import contextlib
import os
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from tuner.base.errors import StudyFailed
from tuner.execution.cluster import Cluster
from tuner.execution.jobs import content_of
from tuner.execution.ray_runtime import import_ray
from tuner.execution.staging import collect_files, own_modules
from tuner.execution.worker import UnusableNode, Worker
from tuner.ledger.records import Outcome, Run
from tuner.study.study import Study
from tuner.targets.function import with_pickled_function
from tuner.targets.job import Job

MOST_LOSSES = 3  # a run that has lost this many workers is taken to be the cause
NODE_LOSS = 0.25  # of a loss: a run seldom takes a whole node down
MOST_FAILED_STARTS = 5
RESIZE_SECONDS, PROBE_SECONDS = 2, 15


@dataclass
class _PendingCall:
    worker: Any
    run: Run | None = None  # None while the worker starts
    job: Job | None = None
    probe_due: bool = False  # once it has been out for a while


class Pool:
    """A study's workers: `size` on this machine, or on a cluster as many as fit, up to `size`."""

    def __init__(
        self,
        study: Study,
        size: int,
        environment: Mapping[str, str],
        cluster: Cluster | None,
        say: Callable[[str], None],
    ) -> None:
        self._ray = import_ray()
        self._study, self._cluster, self._say = study, cluster, say
        self._most = self.size = size
        self._actor = self._ray.remote(num_cpus=study.run.cores)(Worker)
        entries = [
            with_pickled_function(entry, own_modules() if cluster else ())
            for entry in study.entries
        ]
        self._arguments = (
            self._ray.put(entries),
            study.run,
            study.objectives,
            None if cluster else environment,
            self._ray.put(collect_files(entries)) if cluster else None,
            cluster.software if cluster else None,
        )
        self._waiting: deque[tuple[Run, Job]] = deque()
        self._idle: list[Any] = []
        self._calls: dict[Any, _PendingCall] = {}
        self._losses: defaultdict[int, float] = defaultdict(float)
        self._failed_starts = 0
        self._next_resize = self._next_probe = 0.0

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
        self._resize()
        if self._cluster and time.monotonic() >= self._next_probe:
            self._probe()
        while self._idle and self._waiting:
            self._send(_PendingCall(self._idle.pop(), *self._waiting.popleft()))

    def _probe(self) -> None:
        """A partition can drop a connection in silence, which Ray notices only after five minutes.

        Sending anything on it shows the break at once, and the run is repeated.
        """
        self._next_probe = time.monotonic() + PROBE_SECONDS
        for call in self._calls.values():
            if call.run is not None and call.probe_due:
                call.worker.probe.remote()
            call.probe_due = True

    def _resize(self) -> None:
        if self._cluster and time.monotonic() >= self._next_resize:
            self.size = self._cluster.share(self._most, fewest=self._study.batch or 1)
            self._next_resize = time.monotonic() + RESIZE_SECONDS
        while len(self._calls) + len(self._idle) < self.size:
            actor = (
                self._actor.options(**self._cluster.worker_options())
                if self._cluster
                else self._actor
            )
            worker = actor.remote()
            self._calls[worker.prepare.remote(*self._arguments)] = _PendingCall(worker)
        # A busy worker finishes its run first.
        while len(self._calls) + len(self._idle) > self.size:
            starting = [reference for reference, call in self._calls.items() if call.run is None]
            if not starting and not self._idle:
                break
            self._ray.kill(self._calls.pop(starting[-1]).worker if starting else self._idle.pop())

    def _send(self, call: _PendingCall, with_content: bool = False) -> None:
        assert call.run is not None
        instance = self._study.instances[call.run.instance]
        content = content_of(instance) if with_content else None
        self._calls[call.worker.run.remote(call.job, instance, content)] = call

    def _receive(self, reference: Any) -> tuple[Run, Outcome] | None:
        call = self._calls.pop(reference)
        try:
            answer = self._ray.get(reference)
        except self._ray.exceptions.RayError as error:
            self._ray.kill(call.worker)
            return self._lost(call, error)
        if isinstance(answer, UnusableNode):
            self._ray.kill(call.worker)
            self._exclude(answer)
            return self._retry(call, Outcome(), weight=0) if call.run else None
        if call.run is not None and answer is None:
            self._send(call, with_content=True)
            return None
        self._idle.append(call.worker)
        if call.run is None:
            self._failed_starts = 0
            return None
        # The system or the user killed it, which is no verdict on the configuration, yet.
        return (
            self._retry(call, answer, weight=1)
            if answer.failure == "killed"
            else (call.run, answer)
        )

    def _exclude(self, unusable: UnusableNode) -> None:
        if self._cluster is None:
            raise StudyFailed(f"a worker cannot do its work: {unusable.cause}")
        if unusable.node not in self._cluster.excluded:
            self._cluster.excluded.add(unusable.node)
            self._say(f"Warning: {unusable.host} is left out: {unusable.cause}")

    def _lost(self, call: _PendingCall, error: Exception) -> tuple[Run, Outcome] | None:
        with_node = "its node has died" in str(error) or "node was terminated" in str(error)
        if call.run is None:
            self._failed_starts += not with_node
            if self._failed_starts >= MOST_FAILED_STARTS + 2 * self.size:
                raise StudyFailed(f"workers keep failing to start: {error}")
            return None
        failure = Outcome(failure="lost", error="its worker kept dying", started=time.time())
        failure.detail = {"output": str(error)[-2000:]}
        return self._retry(call, failure, NODE_LOSS if with_node else 1)

    def _retry(
        self, call: _PendingCall, failure: Outcome, weight: float
    ) -> tuple[Run, Outcome] | None:
        assert call.run is not None and call.job is not None
        self._losses[call.run.id] += weight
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


def local_workers(study: Study) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, (cores or 1) // study.run.cores)
