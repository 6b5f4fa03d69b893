"""The command that submits a study to SLURM."""

import os
import shlex
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.base.errors import InputError
from tuner.cli.options import (
    HomeOption,
    JsonFlag,
    NewName,
    Notify,
    StudySource,
    Until,
    Webhook,
    Workers,
    print_json,
)

if TYPE_CHECKING:
    from tuner.schedule.slurm.script import Order

commands = typer.Typer()


@commands.command()
def slurm(
    study: StudySource,
    sbatch_options: Annotated[
        list[str] | None, typer.Argument(metavar="[-- SBATCH OPTIONS]", show_default=False)
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the job script.")] = False,
    notify: Notify = None,
    webhook: Webhook = None,
    workers: Workers = None,
    until: Until = None,
    name: NewName = None,
    home: HomeOption = None,
    as_json: JsonFlag = False,
    # The job script passes its own path here, to run the study inside the job and not submit it.
    in_job: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Submit a study to SLURM. It continues in further jobs until it is finished."""
    from tuner.ledger.home import Home
    from tuner.schedule.drivers import portable_source
    from tuner.schedule.notify import read_recipients
    from tuner.schedule.slurm.script import WEBHOOK, Order, check_options, job_script
    from tuner.schedule.windows import parse_deadline

    place, source, options = Home.at(home), portable_source(study), sbatch_options or []
    deadline = None if until is None else parse_deadline(until, time.time())
    if in_job:
        from tuner.schedule.notify import Recipients
        from tuner.schedule.slurm.chain import ChainedJob

        if name is None or "SLURM_JOB_ID" not in os.environ:
            cause = "works only inside a SLURM job. Submit the script from --dry-run with sbatch"
            raise InputError(cause, key="--in-job")
        to = Recipients(shlex.split(notify or ""), webhook or os.environ.pop(WEBHOOK, None))
        order = Order(source, name, place, workers, deadline, notify, to.webhook, options)
        raise typer.Exit(ChainedJob(order, in_job, to).run())

    from tuner.ledger.shared_disks import require_locks
    from tuner.operations.read import open_study
    from tuner.operations.resume import check_resumable
    from tuner.schedule.slurm.submit import disk_warnings

    check_options(options)
    require_locks(place.path)
    read_recipients(notify, webhook)
    read = open_study(study, place, name)
    check_resumable(read, place.folder(read.name))
    for text in [
        *read.notes,
        *(f"Warning: {w}" for w in [*read.cautions, *disk_warnings(place.path)]),
    ]:
        _say(text)
    order = Order(source, read.name, place, workers, deadline, notify, webhook, options)
    if dry_run:
        print(job_script(order, standalone=True), end="")
    else:
        _submit(order, as_json)


def _submit(order: "Order", as_json: bool) -> None:
    """Submits the study's first job, and prints the job's number and the path of its log."""
    from tuner.execution.slurm.commands import SlurmError, job_facts
    from tuner.schedule.slurm.submit import submit

    if (job := submit(order, _say)) is None:
        _say("No job was submitted.")
        return
    try:
        log = job_facts(job.id, *job.options).log
    except SlurmError:
        log = None
    if as_json:
        print_json({"name": order.name, "job": job.id, "log": log})
        return
    print(f"Submitted {order.name} as SLURM job {job.id}.")
    if log:
        print(f"Log: {log}")
    print(f"`tuner show {order.name}` shows its progress, and `tuner stop {order.name}` ends it.")


def _say(text: str) -> None:
    print(text, file=sys.stderr)
