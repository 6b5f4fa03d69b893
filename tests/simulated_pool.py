"""The real loop, planner and ledger, with workers and runs that are only simulated.

The clock is the real one, but it jumps over the time in which the driver would only wait. So
planning and writing cost what they really do.
"""

import heapq
import tempfile
import time
from concurrent import futures
from dataclasses import dataclass
from inspect import signature
from pathlib import Path

from tuner.base.errors import StudyFailed
from tuner.base.limits import LENGTHS
from tuner.base.priority import yield_this_thread
from tuner.designs.registry import conclusions_of, design_of
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.progress import Progress
from tuner.execution.pool.pool import Pool
from tuner.operations.resume import open_ledger
from tuner.operations.work import work
from tuner.report.conclusions import Conclusions
from tuner.runs.records import Outcome
from tuner.targets.formulas import with_formulas
from tuner.targets.progress import RunProgress


class SimulatedPool:
    """`solver(params, instance, seed)` gives the cost, or None to fail, and the seconds.

    In place of the cost it may give a dict of metrics, or its progress: a list of steps, each with
    the best cost by then.
    If it has an argument `evaluations` or `seconds`, that gets the run's limit.
    """

    def __init__(self, size, solver, time_limit=None):
        self._time_limit = time_limit or float("inf")
        self.size = self.ready = self.expected = size
        self._solver, self._skipped = solver, -time.monotonic()
        self._told = [name for name in LENGTHS if solver and name in signature(solver).parameters]
        self._waiting, self._running = [], []  # heaps
        self.planning = None  # the planner's answer, while it is being worked out
        self.spans = []  # of every run that started: its phase, its start and its end

    def clock(self):
        return time.monotonic() + self._skipped

    @property
    def spare(self):
        return len(self._waiting) - (self.size - len(self._running))

    def running(self):
        now = self.clock()
        return [(run, now - outcome.started) for _, _, run, outcome in self._running]

    def add(self, run, job):
        heapq.heappush(self._waiting, (run.place_in_queue, run, job))

    withdraw = Pool.withdraw

    def stop(self, run):
        self._running = sorted(each for each in self._running if each[2] is not run)

    def wake(self):
        """`exchange` waits on the planning itself."""

    def exchange(self, timeout):
        self._hand_out()
        wait = max(self._running[0][0] - self.clock(), 0) if self._running else timeout
        if self.planning is None:
            # Long jumps keep a simulation quick, but none may pass the end of `budget.time`.
            jump = min(self.clock() / 100, (self._time_limit - self.clock()) / 10)
            self._skipped += min(wait, max(timeout, jump))
        else:
            futures.wait([self.planning], min(wait, timeout))
            self.planning = None if self.planning.done() else self.planning
        finished = []
        while self._running and self._running[0][0] <= self.clock():
            finished.append(heapq.heappop(self._running)[2:])
        self._hand_out()
        return finished

    def last_results(self):
        return []

    def close(self):
        """There is nothing to end."""

    def _hand_out(self):
        while self._waiting and len(self._running) < self.size:
            *_, run, job = heapq.heappop(self._waiting)
            before = time.monotonic()
            told = {name: getattr(job.limits, name) for name in self._told}
            answer = self._solver(job.params, run.instance, run.seed, **told)
            outcome = self._outcome(job, *answer)
            self._skipped -= time.monotonic() - before  # that was a worker's time
            now, seconds = self.clock(), outcome.seconds
            outcome.started, outcome.wall = now, seconds
            heapq.heappush(self._running, (now + seconds, run.key, run, outcome))
            self.spans.append((run.phase.name, now, now + seconds))

    def _outcome(self, job, cost, seconds):
        limits = job.limits
        if job.cap and job.cap.bound and seconds > job.cap.bound:
            return Outcome(seconds=job.cap.bound, capped=job.cap.bound)
        if limits.timeout and seconds > limits.timeout:
            return Outcome(seconds=limits.timeout, failure="timeout")
        if isinstance(cost, dict):
            metrics = with_formulas(cost, job, seconds, seconds)
            return Outcome(metrics.pop("cost", None), seconds, metrics)
        if not isinstance(cost, list):
            return Outcome(cost, seconds, failure="exception" if cost is None else None)
        progress = RunProgress(job, steps=True)
        for step, best in cost:
            progress.note(best, step)
            if progress.was_stopped:
                break
        reply = progress.reply({"cost": best}, 0)
        outcome = Outcome(reply.metrics.pop("cost"), seconds * step / cost[-1][0], reply.metrics)
        outcome.capped, outcome.curve = reply.capped, reply.curve
        return outcome


class _PlanningThread(futures.ThreadPoolExecutor):
    """Tells the pool of each planning, during which its clock must not jump."""

    def __init__(self, pool):
        super().__init__(1, "planner", yield_this_thread)
        self._pool = pool

    def submit(self, *call):
        self._pool.planning = super().submit(*call)
        return self._pool.planning


@dataclass
class Simulation:
    conclusions: Conclusions
    workers: int
    seconds: float
    spans: list[tuple[str, float, float]]

    def last_start(self, phase):
        return max(start for own, start, _ in self.spans if own == phase)

    def busy(self, until=None):
        """The share of the workers' time inside runs."""
        until = until or self.seconds
        inside = sum(max(min(end, until) - start, 0) for _, start, end in self.spans)
        return inside / (self.workers * until)


def simulate_on(workers, study, solver, pause_after=float("inf"), folder=None):
    """Runs a study on so many simulated workers. In a `folder`, its ledger is kept or resumed."""
    pool = SimulatedPool(workers, solver, study.budget.time)
    design_of(study).planner(study)  # so that its imports take none of the study's time
    with tempfile.TemporaryDirectory(prefix="simulation-") as temporary:
        folder = Path(folder or temporary).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        ledger, study, _ = open_ledger(study, folder, workers)
        with ledger:
            start, progress = pool.clock(), Progress(study.name, shown=False)
            pacer = Pacer(ledger.metadata().elapsed, start, study.run.seconds, pool.clock)

            def should_pause():
                return pacer.elapsed > pause_after

            work(study, ledger, pacer, progress, lambda: pool, should_pause, _PlanningThread(pool))
            ending = ledger.metadata()
        if ending.error:
            raise StudyFailed(ending.error)
        spans = [(phase, begin - start, end - start) for phase, begin, end in pool.spans]
        return Simulation(conclusions_of(folder, driven=False), workers, ending.elapsed, spans)
