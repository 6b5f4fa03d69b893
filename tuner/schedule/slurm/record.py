"""Which job has a study, in slurm.json. The chain of jobs ends when that file goes."""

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

RECORD, VERSION = "slurm.json", 1


@dataclass(frozen=True)
class Job:
    id: str
    cluster: str | None = None  # if it was sent to another with --clusters

    @property
    def options(self) -> tuple[str, ...]:
        """For SLURM's commands."""
        return (f"--clusters={self.cluster}",) if self.cluster else ()


@dataclass(frozen=True)
class QueuedJob:
    job: Job
    state: str
    reason: str  # why it waits

    @property
    def is_pending(self) -> bool:
        return self.state.startswith(("PENDING", "CONFIGURING", "REQUEUE", "SUSPENDED"))

    def fields(self, status: str) -> dict[str, str]:
        """For `tuner list` and `show`, of a study that by its ledger has this status."""
        if self.is_pending:
            status = "pending"
        elif status == "paused" and self.state == "RUNNING":  # its driver is starting, or ending
            status = "running"
        return {"status": status, "job": self.job.id}

    def describe(self) -> str:
        why = f" ({self.reason})" * (self.is_pending and self.reason != "None")
        return f"SLURM job {self.job.id} is {self.state.lower()}{why}."


def record_lock(folder: Path) -> filelock.BaseFileLock:
    return filelock.FileLock(folder / "slurm.lock")


def recorded_job(folder: Path) -> Job | None:
    if not (path := folder / RECORD).exists():
        return None
    document = read_json(path)
    version = document.get("version") if isinstance(document, dict) else None
    if version != VERSION or not str(document.get("id")).isdigit():
        raise InputError(f"is not a job's record of format {VERSION}", path)
    return Job(str(document["id"]), document.get("cluster"))


def record_job(folder: Path, job: Job) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / RECORD, json.dumps({"version": VERSION, **asdict(job)}))


def forget_job(folder: Path) -> None:
    (folder / RECORD).unlink(missing_ok=True)


def find_study(home: Home, name: str) -> Path:
    """As `Home.find`, but also one whose first job has yet to start."""
    found = [each for each in (name, Path(name).stem) if each in submitted_names(home)]
    return home.folder(found[0]) if found and name not in home.names() else home.find(name)


def submitted_names(home: Home) -> list[str]:
    """Among them are the studies whose first job has yet to make a ledger."""
    return sorted(file.parent.name for file in home.path.glob(f"studies/*/{RECORD}"))


class Queue:
    """The user's jobs at one moment. SLURM is asked once, and only about a submitted study."""

    def __init__(self) -> None:
        self._lines = functools.cache(_queue_lines)

    def job_of(self, folder: Path) -> QueuedJob | None:
        job = recorded_job(folder)
        return self.find(job) if job else None

    def find(self, job: Job) -> QueuedJob | None:
        for line in self._lines(job.options):
            if line.startswith(f"{job.id}|"):
                return QueuedJob(job, *line.split("|", 2)[1:])
        return None


def _queue_lines(options: tuple[str, ...]) -> list[str]:
    unfiltered = {name: value for name, value in os.environ.items() if "SQUEUE_" not in name}
    words = ["--noheader", "--all", f"--user={os.getuid()}", "--format=%A|%T|%r"]
    return call("squeue", *options, *words, environment=unfiltered).stdout.splitlines()
