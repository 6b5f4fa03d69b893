"""Simulated workers on a virtual clock, so that a seed repeats even a study that is timed."""

import heapq
import os
from concurrent.futures import Executor, Future
from dataclasses import replace

from tests.simulated_pool import SimulatedPool
from tuner.execution.pool.worker import Worker
from tuner.runs.records import Fault, Outcome
from tuner.targets.formulas import with_formulas
from tuner.targets.python.function import with_pickled_function

PLANNING_SECONDS = 0.01


class Killed(BaseException):
    """Ends the driver at once, as SIGKILL does."""


class Machine:
    """The clock and the troubles of a machine, which outlast a study's starts."""

    def __init__(self):
        self.now, self.finished, self.slowness = 0.0, 0, 1
        self.outage_until = 0.0
        self.true_seconds = {}  # of each run's latest attempt, had nothing disturbed it


class AtOnce(Executor):
    """Plans in the loop's own thread."""

    def __init__(self, pool):
        self._pool = pool

    def submit(self, function, *arguments):
        self._pool.planning = answer = Future()
        answer.set_result(function(*arguments))
        return answer


class VirtualPool(SimulatedPool):
    """`happen(pool)` is called at each exchange, to let the events that are due happen."""

    def __init__(self, machine, world, study, happen):
        super().__init__(world.scenario.workers, None)
        self._machine, self._world, self._study, self._happen = machine, world, study, happen
        self._worker = None
        if world.scenario.quirk != "none":  # one real worker makes every simulated one's runs
            self._worker, entries = Worker(), list(map(with_pickled_function, study.entries))
            self._worker.prepare(entries, study.run, study.objectives, dict(os.environ), None, None)

    def clock(self):
        return self._machine.now

    def exchange(self, timeout):
        machine = self._machine
        self._happen(self)
        self._hand_out()
        next_end = self._running[0][0] - machine.now if self._running else timeout
        wait = min(next_end, max(timeout, self._world.scenario.seconds / 2))
        machine.now += PLANNING_SECONDS if self.planning else max(wait, 0)
        self.planning, finished = None, []
        while self._running and self._running[0][0] <= machine.now + 1e-9:
            finished.append(heapq.heappop(self._running)[2:])
        machine.finished += len(finished)
        self._hand_out()
        return finished

    def suspend(self, seconds):
        """Freezes the machine. As a real worker does, it gives up runs that the clock judges."""
        self._machine.now += seconds
        for at, (end, key, run, outcome) in enumerate(self._running):
            outcome.started += seconds
            if self._study.has_timed_runs:
                outcome.seconds += seconds
                end, outcome.fault = 0, Fault("machine", "was suspended")
            self._running[at] = max(end + seconds, self._machine.now), key, run, outcome
        heapq.heapify(self._running)

    def _hand_out(self):
        machine = self._machine
        while self._waiting and len(self._running) < self.size:
            *_, run, job = heapq.heappop(self._waiting)
            outcome = self._attempt(run, job)
            machine.true_seconds[run.key] = outcome.wall = outcome.seconds
            outcome.started = machine.now
            heapq.heappush(self._running, (machine.now + outcome.wall, run.key, run, outcome))

    def _attempt(self, run, job):
        world, sign = self._world, self._study.signs[0]
        if self._machine.now < self._machine.outage_until:
            return Outcome(seconds=0.01, failure="exit", error="an outage")
        loss, seconds = world.run(job.params, job.instance, job.seed, job.limits.evaluations)
        if not world.is_timed:  # or no two times could be compared
            seconds *= self._machine.slowness
        cost = None if loss is None else sign * loss
        if self._worker:
            job_here = replace(job, cap=None, limits=replace(job.limits, timeout=None))
            real = self._worker.run(job_here, self._study.instances[run.instance], None)
            if real.failure and loss is not None:
                return replace(real, seconds=seconds)
        if job.wants_curve and loss is not None:
            cost = [(2**at, sign * (loss + abs(loss) * (2**-at - 2**-9))) for at in range(10)]
        outcome = self._outcome(job, cost, seconds)
        if (job.constraints or job.needed != job.objectives) and not outcome.failure:
            metrics = {"load": world.load(job.params, job.instance, job.seed), "cost": outcome.cost}
            if outcome.capped is None:
                outcome.metrics = with_formulas(metrics, job, seconds, seconds)
                del outcome.metrics["cost"]
        return outcome

    def close(self):
        if self._worker:
            self._worker.close()
