"""Lists a home's studies with their jobs and windows, for `tuner list` and the front page."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError
from tuner.execution.slurm.commands import SlurmError
from tuner.ledger.damage import DamagedLedger
from tuner.ledger.home import LEDGER, Home
from tuner.report.overview import Overview
from tuner.schedule.queue import read_queue
from tuner.schedule.slurm.record import Queue, QueuedJob, submitted_names

SCHEDULED = "scheduled"  # the status of a study that waits for its first window
DAMAGED = "damaged"


@dataclass(frozen=True)
class Listed:
    """A study's overview, with its SLURM job and the start of its next window, if it has those."""

    overview: Overview
    job: QueuedJob | None = None
    next_start: str | None = None

    @property
    def status(self) -> str:
        own = self.overview.status
        return self.job.fields(own)["status"] if self.job else own

    @property
    def outlook(self) -> str:
        """The time left, and when a study that is not running goes on."""
        is_waiting = self.next_start and self.status != "running"
        window = f"next window {str(self.next_start)[:16]}" if is_waiting else ""
        job = f"SLURM job {self.job.job.id}" if self.job else ""
        return "; ".join(filter(None, [self.overview.time_left, window, job]))

    @property
    def so_far(self) -> str:
        """A sentence on how far the study has come, or on when it ended."""
        own = self.overview
        if own.status == "finished":
            return f"Its last run ended on {self.when}."
        return f"{'; '.join(filter(None, [own.done, self.outlook]))}."

    @property
    def when(self) -> str:
        updated = self.overview.updated
        return f"{datetime.fromtimestamp(updated):%Y-%m-%d %H:%M}" if updated else ""

    def json(self) -> dict[str, Any]:
        """Returns the study's fields in `tuner list --json`."""
        own, answer = self.overview, self.overview.answer
        fields = {
            name: getattr(own, name) for name in ("name", "design", "status", "runs", "solver")
        }
        fields |= self.job.fields(own.status) if self.job else {}
        moment = own.updated and datetime.fromtimestamp(own.updated).astimezone()
        return fields | {
            "failed_runs": own.failures,
            "progress": own.share,
            "seconds_left": own.seconds_left,
            "next_start": self.next_start,
            "verdict": answer.verdict if answer else None,
            "gain": asdict(answer)["gain"] if answer else None,
            "updated": moment.isoformat(" ", "seconds") if moment else None,
        }


def listed_studies(
    home: Home,
    read: Callable[[Path], Overview],
    warn: Callable[[str], None],
    only: str | None = None,
) -> list[Listed]:
    """Returns the studies in the order of their names, or `only` the one of that name.

    `read` gives the overview of a study that has a ledger. What cannot be read goes to `warn`.
    """
    queue, windows, found = Queue(), _next_starts(home, warn), []
    for name in [only] if only else sorted({*home.names(), *submitted_names(home), *windows}):
        folder, job = home.folder(name), None
        try:
            job = queue.job_of(folder)
        except (SlurmError, InputError) as error:
            warn(f"cannot tell whether {name} has a job: {error}")
        overview = Overview(name, "paused" if job else SCHEDULED)
        try:
            if (folder / LEDGER).exists():
                overview = read(folder)
            elif not (job or name in windows):
                continue
        except (InputError, OSError) as error:
            warn(str(error))
            if not isinstance(error, DamagedLedger):
                continue
            overview = replace(overview, status=DAMAGED)
        found.append(Listed(overview, job, windows.get(name)))
    return found


def _next_starts(home: Home, warn: Callable[[str], None]) -> dict[str, str]:
    try:
        return {item.name: start for item in read_queue(home) if (start := item.next_start())}
    except InputError as error:
        warn(str(error))
        return {}
