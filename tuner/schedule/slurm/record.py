"""Records which SLURM job has a study, in `slurm.json` in the study's folder.

Removing that file ends the chain, because a job queues a next one only while the file exists.
"""

import functools
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import filelock

from tuner.base.documents import read_json
from tuner.base.errors import InputError
from tuner.execution.slurm.commands import call
from tuner.ledger.home import Home, write_atomically

RECORD = "slurm.json"
VERSION = 1  # the version of the format of slurm.json


@dataclass(frozen=True)
class Job:
    """Identifies a SLURM job."""

    id: str
    cluster: str | None = None  # set if the job was sent to another cluster with --clusters

    @property
    def options(self) -> tuple[str, ...]:
        """The options that SLURM's commands need in order to find this job's cluster."""
        return (f"--clusters={self.cluster}",) if self.cluster else ()


@dataclass(frozen=True)
class QueuedJob:
    """A job with its state, as squeue shows it."""

    job: Job
    state: str
    reason: str  # why the job is waiting, or "None"

    @property
    def is_pending(self) -> bool:
        """Whether the job is waiting to start or to continue."""
        return self.state.startswith(("PENDING", "CONFIGURING", "REQUEUE", "SUSPENDED"))

    def fields(self, status: str) -> dict[str, str]:
        """Returns the `status` and `job` fields that `tuner list` and `tuner show` print.

        `status` is the study's status by its ledger, which the job's state may override.
        """
        if self.is_pending:
            status = "pending"
        elif status == "paused" and self.state == "RUNNING":  # its driver is starting, or ending
            status = "running"
        return {"status": status, "job": self.job.id}

    def describe(self) -> str:
        """Returns a sentence on the job's state, with the reason if it is waiting."""
        why = f" ({self.reason})" if self.is_pending and self.reason != "None" else ""
        return f"SLURM job {self.job.id} is {self.state.lower()}{why}."


def record_lock(folder: Path) -> filelock.BaseFileLock:
    """Returns the lock that keeps `tuner stop` and the queueing of a next job from overlapping."""
    return filelock.FileLock(folder / "slurm.lock")


def recorded_job(folder: Path) -> Job | None:
    """Returns the job that is recorded in a study's folder, or None. It may have ended since."""
    if not (path := folder / RECORD).exists():
        return None
    document = read_json(path)
    version = document.get("version") if isinstance(document, dict) else None
    if version != VERSION or not str(document.get("id")).isdigit():
        raise InputError(f"is not a record of a SLURM job in format {VERSION}", path)
    return Job(str(document["id"]), document.get("cluster"))


def record_job(folder: Path, job: Job) -> None:
    """Records the study's job, and creates the study's folder if necessary."""
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / RECORD, json.dumps({"version": VERSION, **asdict(job)}))


def forget_job(folder: Path) -> None:
    """Removes the record of the study's job, so that no further job is queued."""
    (folder / RECORD).unlink(missing_ok=True)


def find_study(home: Home, name: str) -> Path:
    """Returns a study's folder like `Home.find`, even if its first job has not started yet."""
    return home.find(name, submitted_names(home))


def submitted_names(home: Home) -> list[str]:
    """Returns the names of the studies with a recorded job, even those without a ledger yet."""
    return sorted(file.parent.name for file in home.path.glob(f"studies/*/{RECORD}"))


class Queue:
    """A snapshot of the user's jobs in SLURM's queue.

    It calls squeue only when a job is looked up, and at most once for each cluster. So a machine
    without SLURM can use it for studies that were never submitted.
    """

    def __init__(self) -> None:
        self._lines = functools.cache(_queue_lines)

    def job_of(self, folder: Path) -> QueuedJob | None:
        """Returns the job of the study in this folder, or None if it has none in the queue."""
        job = recorded_job(folder)
        return self.find(job) if job else None

    def find(self, job: Job) -> QueuedJob | None:
        """Returns the job with its state, or None if it is not in the queue."""
        for line in self._lines(job.options):
            if line.startswith(f"{job.id}|"):
                return QueuedJob(job, *line.split("|", 2)[1:])
        return None


def _queue_lines(options: tuple[str, ...]) -> list[str]:
    """Returns an `id|state|reason` line for each job of the user, whatever SQUEUE_* filters say."""
    unfiltered = {name: value for name, value in os.environ.items() if "SQUEUE_" not in name}
    words = ["--noheader", "--all", f"--user={os.getuid()}", "--format=%A|%T|%r"]
    return call("squeue", *options, *words, environment=unfiltered).stdout.splitlines()
