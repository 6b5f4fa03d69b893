"""Drives a study from its start, or from where it stopped, to its end or its next pause."""

import os
import sqlite3
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from tuner.errors import StudyFailed
from tuner.execution.admission import admit
from tuner.execution.interrupts import Interrupts
from tuner.execution.loop import StudyLoop
from tuner.execution.pacing import Pacer
from tuner.execution.pool import Pool, local_cores
from tuner.execution.progress import Progress
from tuner.execution.ray_runtime import local_ray
from tuner.findings import Findings
from tuner.ledger.home import Home, driving
from tuner.ledger.ledger import Ledger
from tuner.report.files import write_best, write_report
from tuner.search.designs import design_for
from tuner.study.model import Study
from tuner.targets.function import portable
from tuner.tracking.process import MirrorProcess
from tuner.tracking.store import tracking_uri


@dataclass(frozen=True)
class Ending:
    findings: Findings
    signal: int | None  # the one that paused it


def drive(study: Study, home: Home, workers: int | None, show_progress: bool = True) -> Ending:
    started = time.monotonic()
    workers = workers or study.workers or local_cores()
    folder = home.folder(study.name)
    for entry in study.entries:
        portable(entry)  # refuses a callable that cannot travel, before anything is stored
    with ExitStack() as stack:
        interrupts = stack.enter_context(Interrupts())
        progress = stack.enter_context(Progress(study.name, show_progress))
        stack.enter_context(driving(folder))
        ledger, study, warnings = admit(study, folder, workers)
        stack.enter_context(ledger)
        for text in [*study.notes, *(f"Warning: {warning}" for warning in warnings)]:
            progress.say(text)
        if unfinished := ledger.get("status") != "finished":
            ledger.set(status="running", error=None)
        mirror = stack.enter_context(MirrorProcess(folder, tracking_uri(study, home), progress.say))
        if unfinished:
            pacer = Pacer(ledger.get("elapsed"), started, study.run.seconds)
            _work(study, ledger, workers, pacer, progress, interrupts)
        findings = _conclude(folder, progress)
        mirror.finish(patient=findings.status == "finished", hurry=lambda: interrupts.count)
    return Ending(findings, interrupts.received)


def _work(
    study: Study,
    ledger: Ledger,
    workers: int,
    pacer: Pacer,
    progress: Progress,
    interrupts: Interrupts,
) -> None:
    done = ledger.count()
    progress.say(f"Resuming {study.name} after {done} runs." if done else f"Starting {study.name}.")
    environment = dict(os.environ)
    status, error = "paused", None
    try:
        loop = StudyLoop(study, design_for(study), ledger, pacer)
        with local_ray(workers), closing(Pool(study, workers, environment)) as pool:
            interrupts.listen()
            if loop.run(pool, progress, lambda: interrupts.received is not None):
                status = "finished"
    except StudyFailed as failure:
        status, error = "failed", str(failure)
    except sqlite3.OperationalError as failure:
        raise StudyFailed(_cannot_write(ledger.path, failure)) from None
    finally:
        progress.clear()
        interrupts.listen()
    ledger.set(status=status, error=error, elapsed=pacer.elapsed)


def _cannot_write(path: Path, cause: Exception) -> str:
    return (
        f"cannot write to {path}: {cause}. The runs recorded so far are intact. "
        "Make room on the disk, and the same command goes on."
    )


def _conclude(folder: Path, progress: Progress) -> Findings:
    findings = Findings(folder)
    try:
        write_best(findings)
        write_report(findings)
    except Exception as error:  # the result is in the ledger, and the user must still get it
        progress.say(f"Warning: could not write the report: {error!r}")
    return findings
