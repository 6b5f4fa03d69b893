"""Drives a study from its start, or from where it stopped, to its end or its next pause."""

from __future__ import annotations

import os
import shutil
import signal
import socket
import sqlite3
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tuner.base.errors import InputError, StudyFailed
from tuner.designs.registry import conclusions_of, design_of, presentation_of
from tuner.execution.loop.interrupts import Interrupts
from tuner.execution.loop.pacing import Pacer
from tuner.execution.loop.progress import Progress
from tuner.execution.pool.pool import Pool
from tuner.execution.pool.worker import FULL_DISK
from tuner.execution.site import Site
from tuner.ledger.home import RAY_JOB, STOP, Home, driver_lock
from tuner.ledger.lease import was_deleted
from tuner.ledger.ledger import Ledger
from tuner.operations.mirror_process import MirrorProcess
from tuner.operations.overview import overview_of, stamp_of, write_overview
from tuner.operations.resume import check_resumable, note_new_code, open_ledger
from tuner.operations.work import work
from tuner.study.study import Study
from tuner.targets.python.function import with_pickled_function
from tuner.tracking.store import tracking_uri

if TYPE_CHECKING:  # the statistics take seconds to import, and are not needed until the end
    from tuner.report.conclusions import Conclusions


@dataclass(frozen=True)
class Ending:
    """The state of a study when its driver has stopped, whether it finished, paused or failed."""

    conclusions: Conclusions
    signal: int | None  # the signal that paused it, if one did


@dataclass
class Driver:
    """Runs or resumes a study: takes its lock, opens its ledger, makes its runs, and reports.

    Attributes:
        workers: The most runs at once, or None to leave that to the study and the machine.
        address: The address of a Ray cluster to join.
        until: The Unix time at which to pause.
        announce: Is called with the result as soon as it is known, before the wait for MLflow.
    """

    study: Study
    home: Home
    workers: int | None = None
    address: str | None = None
    until: float | None = None
    show_progress: bool = True
    announce: Callable[[Conclusions], None] = lambda conclusions: None

    def drive(self) -> Ending:
        """Runs the study until it finishes, pauses or fails, and returns how it ended."""
        self._started, self._environment = time.monotonic(), dict(os.environ)
        self._folder = self.home.folder(self.study.name)
        self.workers = self.workers or self.study.workers
        # A function that cannot be sent to the workers is refused before anything is stored.
        for entry in self.study.entries:
            with_pickled_function(entry)
        with (
            driver_lock(self._folder) as self._lease,
            Interrupts() as self._interrupts,
            Progress(self.study.name, self.show_progress) as self._progress,
        ):
            try:
                return Ending(self._run_and_conclude(), self._interrupts.received)
            except (sqlite3.OperationalError, OSError, InputError) as failure:
                if not self._folder.exists():
                    raise StudyFailed(was_deleted(self._folder)) from None
                if not isinstance(failure, sqlite3.OperationalError):
                    raise
                is_full = shutil.disk_usage(self._folder).free < FULL_DISK or "full" in str(failure)
                raise StudyFailed(
                    f"cannot write the ledger in {self._folder}: {failure}. The runs recorded so "
                    f"far are intact. {'Make room on' if is_full else 'Check your quota, and'} the "
                    "disk, and run the same command to resume."
                ) from None

    def _run_and_conclude(self) -> Conclusions:
        check_resumable(self.study, self._folder)
        say = self._progress.say
        if RAY_JOB in os.environ:
            say(f"The results of this Ray job go to {self._folder} on {socket.gethostname()}.")
            if "runtime_resources" in self._folder.parts:
                say("Warning: Ray deletes that folder. Choose a lasting one with --home.")
        with ExitStack() as stack, closing(Site(self._environment, say)) as site:
            slots = site.find(self.study, self.address, self.workers)
            ledger, self.study, news = open_ledger(self.study, self._folder, self.workers or slots)
            stack.enter_context(ledger)
            ledger.before_writing = self._lease.require_held
            cautions = (f"Warning: {text}" for text in self.study.cautions)
            for text in [*self.study.notes, *news, *cautions]:
                say(text)
            if is_unfinished := ledger.metadata().status != "finished":
                ledger.save(replace(ledger.metadata(), status="running", error=None))
            uri = tracking_uri(self.study, self.home)
            mirror = stack.enter_context(MirrorProcess(self._folder, uri, say, is_unfinished))
            if is_unfinished:
                self._work(ledger, site)
            site.close()
            self._interrupts.listen()
            conclusions = self._conclude()
            self.announce(conclusions)
            until = min(filter(None, [self.until, site.pause_at]), default=None)
            is_over = conclusions.status == "finished"
            if not mirror.finish(is_over, lambda: self._interrupts.count, until):
                say(f"MLflow is behind. `tuner sync {self._folder.name}` brings it up to date.")
        return conclusions

    def _work(self, ledger: Ledger, site: Site) -> None:
        """Makes the runs, until there are none left or it is time to pause."""
        study, interrupts, done = self.study, self._interrupts, ledger.count()
        self._progress.say(
            f"Resuming {study.name} after {done} runs." if done else f"Starting {study.name}."
        )

        def start_pool() -> Pool:
            usable = design_of(study).usable_workers(study)
            pool = site.start_pool(
                study, self.workers, usable, lambda: interrupts.received == signal.SIGTERM
            )
            interrupts.listen()
            return pool

        def should_pause() -> bool:
            is_late = self.until is not None and time.time() >= self.until
            was_asked = interrupts.received is not None or (self._folder / STOP).exists()
            return is_late or was_asked or site.is_ending()

        pacer = Pacer(ledger.metadata().elapsed, self._started, study.run.seconds)
        work(study, ledger, pacer, self._progress, start_pool, should_pause)
        note_new_code(ledger, study, has_run=True)

    def _conclude(self) -> Conclusions:
        """Reads the conclusions from the ledger, and writes the study's result files."""
        from tuner.report.output.files import write_result_files

        conclusions = conclusions_of(self._folder)
        try:
            write_result_files(presentation := presentation_of(conclusions))
            write_overview(self._folder, overview_of(presentation), stamp_of(self._folder))
        except Exception as error:  # the result is in the ledger, and the user must still get it
            self._progress.say(f"Warning: could not write the report: {error!r}")
        return conclusions
