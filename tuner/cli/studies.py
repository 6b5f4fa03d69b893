"""The commands that run or stop a study: run, stop, finish, ablate, retest, check and rerun."""

import contextlib
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli.options import (
    Address,
    HomeOption,
    JsonFlag,
    NewName,
    StudyName,
    StudySource,
    Until,
    Workers,
)
from tuner.cli.results import print_conclusions

if TYPE_CHECKING:
    from tuner.operations.driver import Driver, Ending
    from tuner.report.conclusions import Conclusions

commands = typer.Typer()
NO_LONGER_HOLDS = 3  # the exit status of a retest that the parameters fail
STOP_SECONDS = 120  # how long `tuner stop` waits for a study to pause


@commands.command()
def run(
    study: StudySource,
    workers: Workers = None,
    address: Address = None,
    until: Until = None,
    name: NewName = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**63 - 1, help="Use this in place of the key `seed`.")
    ] = None,
    home: HomeOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a study, or resume it."""
    from tuner.ledger.home import Home
    from tuner.operations.read import open_study
    from tuner.schedule.windows import parse_deadline

    deadline = None if until is None else parse_deadline(until, time.time())
    read = open_study(study, Home.at(home), name, seed)
    from tuner.operations.driver import Driver

    _end(_drive(Driver(read, Home.at(home), workers, address, deadline), as_json))


def _drive(driver: "Driver", as_json: bool) -> "Ending":
    """Runs the study, and prints its conclusions on standard output.

    Everything else that is printed meanwhile is sent to standard error, because Ray prints its
    warnings to standard output, which must hold only the result.
    """
    results = sys.stdout

    def announce(conclusions: "Conclusions") -> None:
        with contextlib.redirect_stdout(results):
            print_conclusions(conclusions, as_json)

    driver.announce = announce
    with contextlib.redirect_stdout(sys.stderr):
        return driver.drive()


def _end(ending: "Ending", if_paused: int = 0) -> None:
    """Tells the user if the study failed or paused, and then exits with the matching status."""
    status = ending.conclusions.status
    if status == "failed" or ending.conclusions.metadata.error:
        print(
            f"Error: {ending.conclusions.metadata.error}. Once that is fixed, run the same command "
            "to resume.",
            file=sys.stderr,
        )
        raise typer.Exit(1)
    if status == "paused":
        print("Paused. Run the same command to resume.", file=sys.stderr)
        raise typer.Exit(128 + ending.signal if ending.signal else if_paused)


@commands.command()
def stop(name: StudyName, home: HomeOption = None) -> None:
    """Pause a running study, and end its SLURM jobs. To resume it, repeat its command."""
    from tuner.base.errors import StudyFailed
    from tuner.ledger.home import STOP, Home, is_driven
    from tuner.schedule.slurm.record import Queue, find_study
    from tuner.schedule.slurm.submit import cancel, end_chain

    folder = find_study(Home.at(home), name)
    job = end_chain(folder)
    if was_running := is_driven(folder):
        deadline = time.monotonic() + STOP_SECONDS
        (folder / STOP).touch()
        while is_driven(folder):
            if time.monotonic() > deadline:
                raise StudyFailed(f"{folder.name} has been asked to pause, but has not done so yet")
            time.sleep(0.2)
        print(f"Paused {folder.name}.")
    left = Queue().find(job) if job else None
    # A running job whose driver has just paused ends by itself, and need not be cancelled.
    if left and not (was_running and left.state == "RUNNING"):
        cancel(left.job)
        print(f"Cancelled SLURM job {left.job.id} of {folder.name}.")
    elif not was_running:
        print(f"{folder.name} is not running.")


@commands.command()
def finish(
    name: StudyName,
    workers: Workers = None,
    address: Address = None,
    home: HomeOption = None,
    as_json: JsonFlag = False,
) -> None:
    """End a tuning study's search now, and go on to its race and its final test."""
    from tuner.designs.registry import conclusions_of
    from tuner.ledger.home import Home, is_driven
    from tuner.operations.driver import Driver
    from tuner.operations.finish import ask_to_finish, can_be_run
    from tuner.operations.read import with_secrets
    from tuner.schedule.slurm.record import Queue, find_study

    folder = find_study(Home.at(home), name)
    study, news = ask_to_finish(folder)
    if study is None:
        print(news, file=sys.stderr)
        print_conclusions(conclusions_of(folder), as_json)
        return
    if is_driven(folder):
        news += f" It is running, and `tuner show {folder.name}` will give the result."
    elif job := Queue().job_of(folder):
        news += f" {job.describe()} That job will finish the study."
    elif not can_be_run(study):
        news += " Its solver cannot be loaded from here, so the next `tuner.run` will finish it."
    else:
        print(news, file=sys.stderr)
        study = with_secrets(study, Home.at(home))
        _end(_drive(Driver(study, Home.at(home), workers, address), as_json))
        return
    print(news, file=sys.stderr if as_json else sys.stdout)
    if as_json:
        print_conclusions(conclusions_of(folder), as_json)


@commands.command()
def ablate(
    name: StudyName,
    replicates: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            help="How often to run each configuration on each instance. "
            "Default: enough to give each configuration 20 runs.",
        ),
    ] = None,
    workers: Workers = None,
    address: Address = None,
    home: HomeOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure which of a study's changes from the defaults account for its gain."""
    from tuner.designs.ablation.study import ablation_study
    from tuner.designs.registry import conclusions_of, find_conclusions, presentation_of
    from tuner.ledger.home import Home
    from tuner.operations.driver import Driver
    from tuner.operations.read import with_secrets
    from tuner.report.output.files import write_summary_and_report

    conclusions = find_conclusions(Home.at(home), name)
    study = with_secrets(ablation_study(conclusions, replicates), Home.at(home))
    ending = _drive(Driver(study, Home.at(home), workers, address), as_json)
    write_summary_and_report(presentation_of(conclusions_of(conclusions.folder)))
    _end(ending)


@commands.command()
def retest(
    study: Annotated[str, typer.Argument(help="A study file, or a stored study's name.")],
    params: Annotated[
        Path | None,
        typer.Option(help="The parameters, such as a best.yaml. Default: the study's winner."),
    ] = None,
    workers: Workers = None,
    address: Address = None,
    home: HomeOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Test parameters against the defaults again. Exit status 3 says that they no longer hold."""
    from tuner.designs.retest.presentation import RetestConclusions
    from tuner.ledger.home import Home
    from tuner.operations.driver import Driver
    from tuner.operations.retest import open_retest

    read = open_retest(study, params, Home.at(home))
    ending = _drive(Driver(read, Home.at(home), workers, address), as_json)
    _end(ending, if_paused=1)  # a CI job must not take that for a pass
    assert isinstance(ending.conclusions, RetestConclusions)
    raise typer.Exit(0 if ending.conclusions.has_passed else NO_LONGER_HOLDS)


@commands.command()
def check(study: StudySource, workers: Workers = None, home: HomeOption = None) -> None:
    """Show how a study file is understood, try it, and estimate the study's duration."""
    from tuner.base.errors import InputError
    from tuner.ledger.home import Home
    from tuner.operations.check import describe_study, estimate, try_study
    from tuner.operations.read import open_study
    from tuner.operations.resume import check_resumable

    read = open_study(study, Home.at(home))
    print(describe_study(read), flush=True)
    try:
        check_resumable(read, Home.at(home).folder(read.name))
    except InputError as error:
        print(f"\nWarning: `tuner run` would refuse this: {error.cause}", flush=True)
    lines, tries = try_study(read)
    print("", *lines, sep="\n", flush=True)
    print(estimate(read, tries, workers)[0])


@commands.command()
def rerun(
    name: StudyName,
    run: Annotated[
        int, typer.Argument(min=0, help="The run's number, as `tuner export` shows it.")
    ],
    home: HomeOption = None,
) -> None:
    """Repeat one run of a study here, to see why it failed. Nothing is recorded."""
    from tuner.base.errors import InputError
    from tuner.designs.registry import find_conclusions
    from tuner.execution.jobs import job_of
    from tuner.ledger.home import Home
    from tuner.operations.check import try_job
    from tuner.operations.read import with_secrets

    conclusions = find_conclusions(Home.at(home), name)
    if run >= len(conclusions.runs):
        raise InputError(f"study {name!r} has no run {run}")
    planned = conclusions.runs[run]
    trial, study = conclusions.trials[planned.trial], with_secrets(conclusions.study, Home.at(home))
    target = study.entries[trial.entry].target
    if unfilled := study.entries[trial.entry].unfilled_limits(planned.limits):
        raise InputError(f"its command uses {{{unfilled[0]}}}, but {name} has no run.{unfilled[0]}")
    job = job_of(study, trial, planned, detailed=False)
    if not target.can_be_loaded:
        call = f"{target.reference}({job.params}, {job.instance!r}, {job.seed})"
        raise InputError(f"its function was given from Python, so call it there: {call}")
    print(try_job(study, job)[0])
