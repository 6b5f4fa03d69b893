"""Submits and cancels a study's SLURM jobs."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from tuner.base.errors import InputError
from tuner.execution.slurm.commands import SlurmError, call
from tuner.ledger.home import is_driven
from tuner.ledger.shared_disks import local_locks_option
from tuner.schedule.slurm.record import (
    Job,
    Queue,
    forget_job,
    record_job,
    record_lock,
    recorded_job,
)
from tuner.schedule.slurm.script import WEBHOOK, Order, job_script

# The environment variables that describe the present job, and would mislead the next one. The
# exceptions are kept because they say how to reach SLURM's controller.
OF_THIS_JOB = re.compile(rf"SLURM_(?!CONF|JWT|CLUSTERS)|SLURMD_|{WEBHOOK}")
LOCAL_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")  # each node usually has its own copy of these


def sbatch(script: str, options: Sequence[str], say: Callable[[str], None]) -> Job | None:
    """Submits a script, and returns the new job. Anything else that sbatch prints goes to `say`.

    Returns None if sbatch succeeded without creating a job, as it does with --test-only.
    """
    stale = OF_THIS_JOB.match if "SLURM_JOB_ID" in os.environ else re.compile(WEBHOOK).match
    environment = {name: value for name, value in os.environ.items() if not stale(name)}
    done = call("sbatch", "--parsable", *options, text=script, environment=environment)
    found = re.search(r"^(\d+)(?:;(\S+))?$", done.stdout, re.MULTILINE)
    if said := (done.stderr + ("" if found else done.stdout)).strip():
        say(said)
    return Job(found[1], found[2]) if found else None


def submit(order: Order, say: Callable[[str], None]) -> Job | None:
    """Submits the first job of a study and records it. Returns None if sbatch created no job.

    Raises InputError if the study is already queued or running.
    """
    folder = order.home.folder(order.name)
    if queued := Queue().job_of(folder):
        raise InputError(
            f"study {order.name!r} is already submitted. {queued.describe()} `tuner stop` ends it"
        )
    if is_driven(folder):
        raise InputError(f"study {order.name!r} is already running")
    job = sbatch(job_script(order, standalone=False), ["--export=ALL", *order.sbatch_options], say)
    if job is None:
        return None
    try:
        record_job(folder, job)
    except OSError as error:
        cancel(job)
        raise InputError(f"cannot hold results: {error.strerror}", folder) from None
    return job


def cancel(job: Job) -> None:
    """Cancels a job. It is not an error if the job has already ended."""
    try:
        call("scancel", *job.options, job.id)
    except SlurmError:
        if Queue().find(job):
            raise


def disk_warnings(home: Path) -> list[str]:
    """Returns warnings about a home that the nodes may not share, or whose locks they do not."""
    warnings = []
    if any(home.resolve().is_relative_to(folder) for folder in LOCAL_FOLDERS):
        warnings.append(
            f"{home} is seldom shared with the nodes, but they must be able to reach the results. "
            "Choose a shared folder with --home."
        )
    if option := local_locks_option(home):
        warnings.append(
            f"{home} is mounted with {option}, so hosts do not see each other's locks. Ledgers are "
            "safe, but use its MLflow store from one host at a time."
        )
    return warnings


def end_chain(folder: Path) -> Job | None:
    """Makes sure that no further job is queued for the study.

    Returns the study's present job if that is still in the queue. The job is not cancelled.
    """
    if recorded_job(folder) is None:
        return None
    with record_lock(folder):
        queued = Queue().job_of(folder)
        forget_job(folder)
    return queued.job if queued else None
