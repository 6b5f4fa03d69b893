"""Drives a study from its start, or from where it stopped, to its end or its next pause."""

from __future__ import annotations

import functools
import os
import signal
import sqlite3
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from tuner.base.errors import MachineTrouble, StudyFailed
from tuner.designs.registry import design_of
from tuner.execution.loop.allowances import BudgetEstimator
from tuner.execution.loop.interrupts import Interrupts
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.progress import Progress
from tuner.execution.loop.study_loop import StudyLoop, load_history
from tuner.execution.pool.pool import Pool, local_workers
from tuner.execution.ray.cluster import Cluster
from tuner.execution.ray.runtime import import_ray, joined_ray, local_ray
from tuner.execution.slurm.allocation import Allocation
from tuner.execution.slurm.settling import Settling
from tuner.execution.slurm.steps import ray_across
from tuner.ledger.home import STOP, Home, driver_lock
from tuner.ledger.ledger import Ledger
from tuner.operations.mirror_process import MirrorProcess
from tuner.operations.resume import check_resumable, note_new_code, open_ledger
from tuner.runs.history import History
from tuner.runs.records import Status
from tuner.study.study import Study
from tuner.targets.command.advice import advice_on
from tuner.targets.python.function import with_pickled_function
from tuner.tracking.store import tracking_uri

if TYPE_CHECKING:  # the statistics take seconds to import, and are not needed until the end
    from tuner.report.conclusions import Conclusions


@dataclass(frozen=True)
class Ending:
    conclusions: Conclusions
    signal: int | None  # the one that paused it


@dataclass
class Driver:
    study: Study
    home: Home
    workers: int | None = None
    address: str | None = None
    until: float | None = None  # Unix time
    show_progress: bool = True
    announce: Callable[[Conclusions], None] = lambda conclusions: None  # before the wait for MLflow

    def drive(self) -> Ending:
        self._started, self._environment = time.monotonic(), dict(os.environ)
        self._folder = self.home.folder(self.study.name)
        self.workers = self.workers or self.study.workers
        for entry in self.study.entries:
            with_pickled_function(
                entry
            )  # refuses a callable that cannot travel, before anything is stored
        with (
            driver_lock(self._folder) as self._lease,
            Interrupts() as self._interrupts,
            Progress(self.study.name, self.show_progress) as self._progress,
        ):
            try:
                return Ending(self._run_and_conclude(), self._interrupts.received)
            except sqlite3.OperationalError as failure:
                raise StudyFailed(
                    f"cannot write the ledger in {self._folder}: {failure}. The runs recorded so "
                    "far are intact. Make room on the disk, and the same command goes on."
                ) from None

    def _run_and_conclude(self) -> Conclusions:
        check_resumable(self.study, self._folder)
        with ExitStack() as stack, ExitStack() as ray:
            cluster = self._join(ray)
            has_ray = import_ray().is_initialized()
            self._allocation = None if has_ray else Allocation.here(self._progress.say)
            room = cluster.slots() if cluster else self._own_slots()
            ledger, self.study, news = open_ledger(self.study, self._folder, self.workers or room)
            stack.enter_context(ledger)
            ledger.before_writing = self._lease.require_held
            cautions = (f"Warning: {text}" for text in self.study.cautions)
            for text in [*self.study.notes, *news, *cautions]:
                self._progress.say(text)
            if unfinished := ledger.metadata().status != "finished":
                ledger.save(replace(ledger.metadata(), status="running", error=None))
            uri = tracking_uri(self.study, self.home)
            mirror = stack.enter_context(MirrorProcess(self._folder, uri, self._progress.say))
            if unfinished:
                self._work(ledger, cluster, ray)
            ray.close()
            self._interrupts.listen()
            conclusions = self._conclude()
            self.announce(conclusions)
            patient = conclusions.status == "finished"
            ends = [self.until, self._allocation.pause_at if self._allocation else None]
            until = min(filter(None, ends), default=None)
            mirror.finish(patient, lambda: self._interrupts.count, until)
        return conclusions

    def _join(self, ray: ExitStack) -> Cluster | None:
        if self.address is None:
            return None
        ray.enter_context(joined_ray(self.address))
        cluster = Cluster(self.study)
        cluster.require_same_software()
        if not cluster.slots():
            self._progress.say("No node has the cores and memory for a run yet. Waiting for one.")
        return cluster

    def _own_slots(self) -> int:
        allocation = self._allocation
        return allocation.slots(self.study.run) if allocation else local_workers(self.study)

    def _start_ray(self, cluster: Cluster | None, ray: ExitStack) -> tuple[Cluster | None, int]:
        """The cluster, unless this machine works alone, and the most workers to have."""
        study, allocation = self.study, self._allocation
        self._require_a_node: Callable[[], None] = lambda: None
        if cluster:
            return cluster, self.workers or design_of(study).usable_workers(study)
        if allocation is None:
            size = self.workers or local_workers(study)
            ray.enter_context(local_ray(size * study.run.cores))
            return None, size
        self._progress.say(allocation.describe(study.run))
        size = min(self.workers or sys.maxsize, self._own_slots())
        if size < self._own_slots():
            self._progress.say(f"Warning: `workers` holds the study to {size} of them.")
        nodes = [node for node in allocation.nodes if node.slots(study.run)]
        steps = ray.enter_context(ray_across(allocation, nodes, self._progress.say))
        own = Cluster(study)
        self._require_a_node = lambda: steps.require_a_node(own.excluded)
        return own, size

    def _work(self, ledger: Ledger, cluster: Cluster | None, ray: ExitStack) -> None:
        study, progress, done = self.study, self._progress, ledger.count()
        progress.say(
            f"Resuming {study.name} after {done} runs." if done else f"Starting {study.name}."
        )
        pacer = Pacer(ledger.metadata().elapsed, self._started, study.run.seconds)
        design, loader = design_of(study), ray.enter_context(ThreadPoolExecutor(1))
        history = loader.submit(load_history, self._folder, design.state_type)
        status: Status = "paused"
        error = None
        try:
            cluster, size = self._start_ray(cluster, ray)
            self._interrupts.listen()
            settling = Settling(self._is_terminated) if self._allocation else None
            pool = Pool(study, size, self._environment, cluster, progress.say, settling)
            with closing(pool):
                pool.exchange(0)  # the workers start while the planner is imported
                planner = design.planner(study)
                budget = BudgetEstimator(study, functools.partial(design.test_size, study))
                loop = StudyLoop(
                    study, planner, budget, history.result(), ledger, pacer, pool, progress
                )
                status = "finished" if loop.run(self._should_pause) else "paused"
        except StudyFailed as failure:
            status = "paused" if isinstance(failure, MachineTrouble) else "failed"
            error = str(failure) + (_advice(study, history.result()) if status == "failed" else "")
        finally:
            progress.clear()
        ledger.save(replace(ledger.metadata(), status=status, error=error, elapsed=pacer.elapsed))
        note_new_code(ledger, study)

    def _is_terminated(self) -> bool:
        return self._interrupts.received == signal.SIGTERM

    def _should_pause(self) -> bool:
        late = self.until is not None and time.time() >= self.until
        if late or self._interrupts.received is not None or (self._folder / STOP).exists():
            return True
        self._require_a_node()
        return self._allocation is not None and self._allocation.is_ending()

    def _conclude(self) -> Conclusions:
        from tuner.designs.registry import conclusions_of
        from tuner.report.output.files import write_result_files

        conclusions = conclusions_of(self._folder)
        try:
            write_result_files(conclusions)
        except Exception as error:  # the result is in the ledger, and the user must still get it
            self._progress.say(f"Warning: could not write the report: {error!r}")
        return conclusions


def _advice(study: Study, history: History[Any]) -> str:
    """On the first run, if none has succeeded. The text goes into a sentence."""
    ended = [(run.trial, run.outcome) for run in history.runs if run.outcome]
    if not ended or not all(outcome.failure for _, outcome in ended):
        return ""
    target = study.entries[history.trials[ended[0][0]].entry].target
    advice = advice_on(target, ended[0][1])
    return f".{advice[:-1]}" if advice else ""
