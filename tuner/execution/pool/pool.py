"""Manages a study's workers: hands out runs, replaces lost workers, and adapts to the cluster."""

import contextlib
import heapq
import queue
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from tuner.base.errors import MachineTrouble
from tuner.execution.jobs import content_of
from tuner.execution.machine import is_short_of_memory, usable_cores
from tuner.execution.pool import lost_workers
from tuner.execution.pool.staging import collect_files, own_modules
from tuner.execution.pool.worker import ShortOfMemory, UnusableNode, Worker, thread_limits_in
from tuner.execution.ray.cluster import Cluster, by_gpus
from tuner.execution.ray.runtime import import_ray, local_gpus
from tuner.execution.slurm.settling import Settling
from tuner.runs.records import Outcome, Phase, Run
from tuner.study.study import Study
from tuner.targets.job import Job
from tuner.targets.python.function import with_pickled_function

RESIZE_SECONDS = 2  # between checks of how many workers the study should have on a cluster
SUSPENDED_SECONDS = 5  # the loop calls several times a second, unless it has been suspended
IDLE_SECONDS = 20  # after so long with nothing to do, a worker gives its place on a cluster up
PROBE_SECONDS = 15  # between tests of the connections to busy workers on a cluster


@dataclass
class _PendingCall:
    """A call that a worker has not answered yet. It either prepares the worker or makes a run."""

    worker: Any
    run: Run | None = None  # None while the worker starts
    job: Job | None = None
    sent: float = 0.0  # by `Pool._awake_time`
    reference: Any = None  # kept because Ray drops an answer that nobody refers to


class Pool:
    """A study's workers, with the queue of runs that wait for them.

    The study loop queues runs with `add`, and keeps calling `exchange` to get their outcomes.

    Args:
        size: The number of workers on this machine. On a cluster it is the most that may start, and
            the attribute `size` follows the study's present share.
        environment: The variables that solvers get on this machine. A cluster's nodes use their
            own, but for any limits on threads.
        cluster: The cluster to run on, or None for this machine.
        say: Shows a line to the user.
        settling: Under SLURM, holds each outcome back until it can be trusted.
    """

    def __init__(
        self,
        study: Study,
        size: int,
        environment: Mapping[str, str],
        cluster: Cluster | None,
        say: Callable[[str], None],
        settling: Settling | None = None,
    ) -> None:
        self._settling = settling
        self._ray = import_ray()
        self._study, self._cluster, self._say = study, cluster, say
        self._most = self.size = size
        self._actor = self._ray.remote(num_cpus=study.run.cores, num_gpus=study.run.gpus)(Worker)
        entries = [
            with_pickled_function(entry, own_modules() if cluster else ())
            for entry in study.entries
        ]
        self._arguments = (
            self._ray.put(entries),
            study.run,
            study.objectives,
            thread_limits_in(environment) if cluster else environment,
            self._ray.put(collect_files(entries)) if cluster else None,
            cluster.software if cluster else None,
        )
        self._waiting: list[tuple[tuple[bool, int, int], Run, Job]] = []  # a heap
        self._idle: list[Any] = []
        # The workers that get no runs while memory is short, each with the time when its wait ends.
        self._resting: list[tuple[float, Any]] = []
        self._calls: dict[Future[Any], _PendingCall] = {}
        self._answered: queue.SimpleQueue[Future[Any] | None] = queue.SimpleQueue()
        self._lost_workers, self._warnings_given = lost_workers.LostWorkers(), set[str]()
        self._busy = 0
        self._idle_since: float | None = None  # from when the queue has had nothing for some worker
        self._last_awake, self._suspended = time.monotonic(), 0.0
        self._next_resize = self._next_probe = self._next_start = 0.0

    @property
    def ready(self) -> int:
        """The number of workers that have started and are not waiting for memory."""
        return self._busy + len(self._idle)

    @property
    def expected(self) -> int:
        """The number of workers to plan for.

        On a cluster these are the ready workers, if there are any, because it may never have room
        for all that were asked for.
        """
        return (self.ready if self._cluster else 0) or self.size

    @property
    def spare(self) -> int:
        """The number of queued runs minus the number of idle workers. It may be negative."""
        return len(self._waiting) - len(self._idle)

    def running(self) -> list[tuple[Run, float]]:
        """Returns the runs in progress, each with the seconds that it has taken so far."""
        now = self._awake_time()
        return [(call.run, now - call.sent) for call in self._calls.values() if call.run]

    def _awake_time(self) -> float:
        """Returns the monotonic time, less any time for which the driver was suspended.

        Otherwise every run in progress would seem hung when the machine wakes up.
        """
        now = time.monotonic()
        if now - self._last_awake > SUSPENDED_SECONDS:
            self._suspended += now - self._last_awake
        self._last_awake = now
        return now - self._suspended

    def add(self, run: Run, job: Job) -> None:
        """Queues a run."""
        self._idle_since = None
        heapq.heappush(self._waiting, (run.place_in_queue, run, job))

    def withdraw(self, phase: Phase, search: int) -> list[Run]:
        """Takes a search's runs of this phase out of the queue, and returns them."""
        withdrawn = [r for _, r, _ in self._waiting if (r.phase, r.search) == (phase, search)]
        keys = {run.key for run in withdrawn}
        self._waiting = sorted(each for each in self._waiting if each[1].key not in keys)
        return withdrawn

    def stop(self, run: Run) -> None:
        """Ends a run in progress by killing its worker. The pool returns no outcome for it."""
        answer = next(answer for answer, call in self._calls.items() if call.run is run)
        self._ray.kill(self._take(answer).worker)

    def wake(self) -> None:
        """Ends the wait of `exchange`. Any thread may call it."""
        self._answered.put(None)

    def exchange(self, timeout: float) -> list[tuple[Run, Outcome]]:
        """Hands queued runs to idle workers, and returns the runs that have finished.

        It waits for up to `timeout` seconds, but only until a worker answers or `wake` is called.
        """
        self._awake_time()
        self._hand_out()
        answers = []
        with contextlib.suppress(queue.Empty):
            answers.append(self._answered.get(timeout=timeout))
            while True:
                answers.append(self._answered.get_nowait())
        received = (self._receive(answer) for answer in answers if answer and answer in self._calls)
        finished = list(filter(None, received))
        self._hand_out()
        return finished + (self._settling.release() if self._settling else [])

    def last_results(self) -> list[tuple[Run, Outcome]]:
        """Returns the finished runs that are still held back. Call it after the last `exchange`."""
        return self._settling.release(wait=True) if self._settling else []

    def _hand_out(self) -> None:
        """Starts or ends workers as needed, and gives each idle worker the next queued run."""
        now = time.monotonic()
        self._idle += [worker for until, worker in self._resting if until <= now]
        self._resting = [(until, worker) for until, worker in self._resting if until > now]
        self._resize(now)
        if self._cluster and now >= self._next_probe:
            self._probe(now)
        while self._idle and self._waiting:
            self._send(_PendingCall(self._idle.pop(), *heapq.heappop(self._waiting)[1:]))

    def _probe(self, now: float) -> None:
        """Sends an empty call to each worker whose run has lasted a while, to test the connection.

        A network fault can drop a connection silently, which Ray notices only after five minutes.
        Sending anything on it shows the break at once, and the run is then repeated.
        """
        self._next_probe = now + PROBE_SECONDS
        for call in self._calls.values():
            if call.run is not None and self._awake_time() >= call.sent + PROBE_SECONDS:
                call.worker.probe.remote()

    @property
    def _worker_count(self) -> int:
        return len(self._calls) + len(self._idle) + len(self._resting)

    def _wanted(self, now: float) -> int:
        """Returns `size`, or fewer once workers have had nothing to do for a while.

        Ray's autoscaler removes only a node without workers. A SLURM job keeps its nodes anyway.
        """
        if self._cluster is None or self._settling:
            return self.size
        if self._idle and not self._waiting and self._idle_since is None:
            self._idle_since = now
        is_spare = self._idle_since is not None and now > self._idle_since + IDLE_SECONDS
        return min(self.size, max(self._busy, 1)) if is_spare else self.size

    def _resize(self, now: float) -> None:
        """Starts or ends workers until there are `size` of them."""
        if self._cluster and now >= self._next_resize:
            self.size = self._cluster.share(self._most, fewest=self._study.batch or 1)
            self._next_resize = now + RESIZE_SECONDS
        wanted = self._wanted(now)
        while self._worker_count < wanted and now >= self._next_start:
            actor = (
                self._actor.options(**self._cluster.worker_options())
                if self._cluster
                else self._actor
            )
            worker = actor.remote()
            self._await_answer(worker.prepare.remote(*self._arguments), _PendingCall(worker))
        # Only starting and idle workers are ended. A busy worker finishes its run first.
        while self._worker_count > wanted:
            starting = [answer for answer, call in self._calls.items() if call.run is None]
            if not starting and not self._idle:
                break
            self._ray.kill(self._take(starting[-1]).worker if starting else self._idle.pop())

    def _send(self, call: _PendingCall, with_content: bool = False) -> None:
        """Sends a run to its worker. `with_content` adds the content of the instance's file."""
        assert call.run is not None
        instance = self._study.instances[call.run.instance]
        content = content_of(instance) if with_content else None
        self._await_answer(
            call.worker.run.remote(call.job, instance, content, not self._busy), call
        )

    def _await_answer(self, reference: Any, call: _PendingCall) -> None:
        """Records a call as pending, and has its answer put on the queue that `exchange` reads.

        `ray.wait` is not used, because it goes through all pending calls each time, and another
        thread could not end its wait.
        """
        call.sent, call.reference, answer = self._awake_time(), reference, reference.future()
        self._calls[answer] = call
        self._busy += call.run is not None
        answer.add_done_callback(self._answered.put)

    def _take(self, answer: Future[Any]) -> _PendingCall:
        """Removes a call from the pending ones, and returns it."""
        call = self._calls.pop(answer)
        self._busy -= call.run is not None
        return call

    def _receive(self, future: Future[Any]) -> tuple[Run, Outcome] | None:
        """Handles a worker's answer. Returns the run and its outcome, if that outcome is final."""
        call = self._take(future)
        try:
            answer = future.result()
        except self._ray.exceptions.RayError as error:
            self._ray.kill(call.worker)
            for held in self._settling.withdraw(call.worker) if self._settling else ():
                self.add(held.run, held.job)
            return self._handle_lost_worker(call, error)
        if isinstance(answer, UnusableNode):
            self._ray.kill(call.worker)
            self._exclude(answer)
            return self._retry(call, Outcome(), weight=0) if call.run else None
        if isinstance(answer, ShortOfMemory):
            return self._rest_worker(call, answer)
        if call.run is not None and answer is None:  # the worker's node lacks the instance
            self._send(call, with_content=True)
            return None
        self._idle.append(call.worker)
        if call.run is None:  # the worker has started, and its answer is a warning or None
            self._lost_workers.note_start(None, self.size)
            self._warn_once(answer)
            return None
        # The system or the user killed the solver. The run fails only if that keeps happening.
        if answer.failure == "killed":
            return self._retry(call, answer, weight=1)
        if self._settling and call.job:
            self._settling.hold(call.worker, call.run, call.job, answer)
            return None
        return call.run, answer

    def _warn_once(self, warning: str | None) -> None:
        if warning and warning not in self._warnings_given:
            self._warnings_given.add(warning)
            self._say(f"Warning: {warning}")

    def _exclude(self, unusable: UnusableNode) -> None:
        """Keeps new workers off the node. Without a cluster, it raises MachineTrouble instead."""
        if self._cluster is None:
            raise MachineTrouble(f"a worker cannot do its work: {unusable.cause}")
        self._cluster.excluded.add(unusable.node)
        self._warn_once(f"{unusable.host} is left out: {unusable.cause}")

    def _rest_worker(self, call: _PendingCall, short: ShortOfMemory) -> tuple[Run, Outcome] | None:
        """Keeps a worker that is short of memory waiting for a while, and retries its run."""
        self._warn_once(f"{short.host} is short of memory, so it makes fewer runs at once for now.")
        until = (
            self._lost_workers.back_off()
            if short.failure
            else time.monotonic() + lost_workers.FIRST_REST
        )
        self._resting.append((until, call.worker))
        weight = lost_workers.UNLIKELY if short.failure else 0
        return self._retry(call, short.failure or Outcome(), weight)

    def _handle_lost_worker(
        self, call: _PendingCall, error: Exception
    ) -> tuple[Run, Outcome] | None:
        """Notes the death of a worker, and retries its run if it had one."""
        for_memory = lost_workers.killed_by_ray_for_memory(error)
        if for_memory := for_memory or (self._cluster is None and is_short_of_memory()):
            self._warn_once("workers died for lack of memory. They will be replaced after a wait.")
            self._next_start = self._lost_workers.back_off()
        excused = for_memory or lost_workers.died_with_its_node(error)
        if call.run is None:
            if not excused:
                self._lost_workers.note_start(error, self.size)
            return None
        failure = lost_workers.lost_outcome(error, for_memory)
        return self._retry(call, failure, lost_workers.UNLIKELY if excused else 1)

    def _retry(
        self, call: _PendingCall, failure: Outcome, weight: float
    ) -> tuple[Run, Outcome] | None:
        """Queues the run again, or returns it with `failure` if it has been lost too often.

        `weight` is how much this loss counts against the run, from 0 to 1.
        """
        assert call.run is not None and call.job is not None
        if self._lost_workers.blames(call.run, weight):
            return call.run, failure
        self.add(call.run, call.job)
        return None

    def close(self) -> None:
        """Gives the workers that have no run a few seconds to clean up, and then kills them all."""
        free = self._idle + [worker for _, worker in self._resting]
        with contextlib.suppress(self._ray.exceptions.RayError):
            if closing := [worker.close.remote() for worker in free]:
                self._ray.wait(closing, num_returns=len(closing), timeout=5)
            for worker in free + [call.worker for call in self._calls.values()]:
                self._ray.kill(worker)


def local_workers(study: Study) -> int:
    """Returns how many of the study's workers fit on this machine, which is at least 1.

    Two hyperthreads slow each other, so a run that is timed gets whole cores.
    """
    by_cores = usable_cores(physical=study.has_timed_runs) // study.run.cores
    return max(1, int(min(by_cores, by_gpus(local_gpus() if study.run.gpus else 0, study.run))))
