"""The commands for overnight studies: schedule add, list and remove, and scheduler."""

import sys
import time
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.base.errors import InputError, unknown
from tuner.cli.options import (
    Address,
    HomeOption,
    JsonFlag,
    NewName,
    Notify,
    StudySource,
    Webhook,
    Workers,
    print_json,
)

if TYPE_CHECKING:
    from tuner.ledger.home import Home
    from tuner.study.study import Study

commands = typer.Typer()
schedule = typer.Typer(help="Add, list and remove overnight studies.", no_args_is_help=True)
commands.add_typer(schedule, name="schedule")

POLL_SECONDS = 2  # how often `tuner scheduler` checks whether a study is due


@schedule.command()
def add(
    study: StudySource,
    at: Annotated[str | None, typer.Option(metavar="HH:MM", help="When to start.")] = None,
    until: Annotated[str | None, typer.Option(metavar="HH:MM", help="When to pause.")] = None,
    days: Annotated[
        str | None, typer.Option(help="The days on which it starts, such as mon-fri.")
    ] = None,
    cron: Annotated[
        str | None, typer.Option(help="A cron expression, in place of --at and --days.")
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(help="A time zone, such as America/Bogota. Default: this machine's."),
    ] = None,
    repeat: Annotated[
        bool,
        typer.Option("--repeat", help="Start a new study each time, with the date in its name."),
    ] = False,
    notify: Notify = None,
    webhook: Webhook = None,
    workers: Workers = None,
    address: Address = None,
    name: NewName = None,
    home: HomeOption = None,
) -> None:
    """Check a study, try one run of it, and put it in the queue."""
    from tuner.ledger.home import Home
    from tuner.ledger.shared_disks import require_locks
    from tuner.operations.check import estimate
    from tuner.operations.read import open_study
    from tuner.operations.resume import check_resumable
    from tuner.schedule.admission import try_for_the_night
    from tuner.schedule.drivers import portable_source
    from tuner.schedule.notify import read_recipients
    from tuner.schedule.queue import Scheduled, editing_queue
    from tuner.schedule.windows import Timing

    place, timing = Home.at(home), Timing(at, until, days, cron, timezone)
    timing.check(time.time())
    words = list(read_recipients(notify, webhook).command)
    require_locks(place.path)

    def reading() -> "Study":
        read = open_study(study, place, name)
        if not repeat:
            check_resumable(read, place.folder(read.name))
        return read

    tried = try_for_the_night(reading)
    read = tried.study
    duration, seconds = estimate(read, tried.outcomes, workers)
    item = Scheduled(
        read.name,
        portable_source(study),
        timing,
        time.time(),
        workers,
        address,
        repeat,
        words,
        webhook,
        str(Path.cwd()),
        tried.environment,
        expected_seconds=seconds,
    )
    with editing_queue(place) as queue:
        if any(other.name == item.name and not other.done for other in queue):
            raise InputError(f"{item.name} is already scheduled; remove it first, or use --name")
        queue[:] = [*(other for other in queue if other.name != item.name), item]
    print(*read.notes, *read.cautions, *tried.lines, duration, sep="\n")
    print(f"Scheduled {item.name}. Next start: {item.next_start()}.")
    for other, end in _expected_ends(place).items():
        print(f"  {other} is expected to end at {end or 'a time that cannot be told'}.")
    print(
        "It needs a scheduler: `tuner scheduler`, or `tuner scheduler --install` to keep one "
        "running."
    )


def _expected_ends(home: "Home") -> dict[str, str | None]:
    """Returns by name when each study that is still to run is expected to end, as text."""
    from tuner.schedule.queue import read_queue
    from tuner.schedule.turns import expected_ends, need_of

    queue = [item for item in read_queue(home) if not item.done]
    ends = expected_ends([need_of(item, home) for item in queue], time.time())
    return {i.name: i.moment(ends[i.name]) if i.name in ends else None for i in queue}


@schedule.command("list")
def list_scheduled(home: HomeOption = None, as_json: JsonFlag = False) -> None:
    """List the scheduled studies, with each one's next start and how its last night went."""
    from tuner.ledger.home import Home, is_driven
    from tuner.schedule.queue import read_queue

    place, rows = Home.at(home), []
    ends = _expected_ends(place)
    for item in read_queue(place):
        row: dict[str, Any] = {
            "name": item.name,
            "study": item.source,
            "when": item.timing.describe(),
        }
        row |= {"repeat": item.repeat, "next_start": item.next_start(), "last": None}
        row["expected_end"] = ends.get(item.name)
        if last := item.last:
            cut_short = last.status == "running" and not is_driven(place.folder(last.study))
            row["last"] = {
                "study": last.study,
                "began": item.moment(last.began),
                "summary": last.summary,
            }
            row["last"]["status"] = "interrupted" if cut_short else last.status
        rows.append(row)
    if as_json:
        print_json(rows)
        return
    for row in rows:
        night = (
            "{status}, begun {began}. {summary}".format(**row["last"])
            if row["last"]
            else "none yet"
        )
        repeats = ", a fresh study each time" if row["repeat"] else ""
        print(f"{row['name']}: {row['when']}{repeats}")
        print(f"  next start: {row['next_start'] or 'none'}")
        print(f"  expected end: {row['expected_end'] or 'none'}\n  last night: {night}")
    if not rows:
        print("Nothing is scheduled.")


@schedule.command()
def remove(
    name: Annotated[str, typer.Argument(help="A study's name, as `tuner schedule list` shows it.")],
    home: HomeOption = None,
) -> None:
    """Take a study out of the queue. This keeps its results, and does not stop it if it runs."""
    from tuner.ledger.home import Home
    from tuner.schedule.queue import editing_queue

    with editing_queue(Home.at(home)) as queue:
        if name not in (names := [item.name for item in queue]):
            raise InputError(unknown("scheduled study", name, names))
        del queue[names.index(name)]
    print(f"Removed {name} from the schedule.")


@commands.command()
def scheduler(
    once: Annotated[
        bool,
        typer.Option("--once", help="Run the studies that are due and exit, for use with cron."),
    ] = False,
    install: Annotated[
        bool, typer.Option("--install", help="Install the scheduler as a background service.")
    ] = False,
    home: HomeOption = None,
) -> None:
    """Run the scheduled studies when their time comes."""
    from tuner.execution.loop.interrupts import Interrupts
    from tuner.ledger.home import Home
    from tuner.schedule import service
    from tuner.schedule.scheduler import Scheduler

    def say(text: str) -> None:
        print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}", file=sys.stderr, flush=True)

    place = Home.at(home)
    if install:
        print(service.install(place))
        return
    if not once:
        say(f"Watching the schedule in {place.path}.")
    with Interrupts() as interrupts:
        worker = Scheduler(place, say, lambda: interrupts.received is not None)
        worker.work_through()
        while not once and interrupts.received is None:
            time.sleep(POLL_SECONDS)
            worker.work_through()
