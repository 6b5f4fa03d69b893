"""Reads and writes the queue of scheduled studies, which is `schedule.json` in the home.

The manual's page on the architecture describes the format.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import datetime

import filelock
from pydantic import TypeAdapter, ValidationError

from tuner.base.documents import dotted, read_json
from tuner.base.errors import InputError
from tuner.ledger.home import Home, write_atomically
from tuner.schedule.windows import Timing

VERSION = 1  # the version of the format of schedule.json


@dataclass
class Night:
    """The record of a scheduled study's latest try in one window.

    `status` is running, interrupted (to be tried again in the same window), paused, finished or
    failed.
    """

    start: float  # when the window opened, as a Unix time
    began: float  # when the latest try began
    study: str  # the stored study's name, which has the date in it with --repeat
    status: str = "running"
    tries: int = 1
    summary: str = ""


@dataclass
class Scheduled:
    """A study in the queue, with the options that were given to `tuner schedule add`."""

    name: str
    source: str  # a file's full path, or a bundled study's name
    timing: Timing
    added: float  # when it was added to the queue, as a Unix time
    workers: int | None = None
    address: str | None = None
    repeat: bool = False
    notify: list[str] = field(default_factory=list)  # the words of the notify command
    webhook: str | None = None
    folder: str = "."  # the working directory of `tuner schedule add`, in which it also runs
    environment: dict[str, str] = field(default_factory=dict)
    last: Night | None = None
    expected_seconds: float | None = None  # of the whole study, as `tuner schedule add` estimated

    @property
    def done(self) -> bool:
        """Whether the study has finished and does not repeat, so that it never starts again."""
        return not self.repeat and self.last is not None and self.last.status == "finished"

    def next_start(self) -> str | None:
        """Returns when the study will next start, as text, or None if it never will."""
        now = time.time()
        window = self.timing.open_at(now, self.added)
        if window is None or (self.last and self.last.start >= window.start):
            window = self.timing.following(now)
        return None if self.done or window is None else self.moment(max(window.start, now))

    def moment(self, moment: float) -> str:
        """Formats a Unix time in the study's time zone."""
        return datetime.fromtimestamp(moment, self.timing.zone).isoformat(" ", "seconds")


def read_queue(home: Home) -> list[Scheduled]:
    """Returns the home's scheduled studies. Raises InputError if the file is not valid."""
    path = home.path / "schedule.json"
    if not path.exists():
        return []
    document = read_json(path)
    version = document.get("version") if isinstance(document, dict) else None
    if version != VERSION:
        raise InputError(f"has format {version}, which this heuristic-tuner cannot read", path)
    try:
        return TypeAdapter(list[Scheduled]).validate_python(document.get("studies"))
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(error["msg"], path, key=dotted(["studies", *error["loc"]])) from None


@contextmanager
def editing_queue(home: Home) -> Iterator[list[Scheduled]]:
    """Yields the queue as a list to change in place, and saves it if the block succeeds.

    A lock keeps other processes from editing the queue at the same time.
    """
    home.path.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(home.path / "schedule.lock"):
        queue = read_queue(home)
        yield queue
        text = json.dumps({"version": VERSION, "studies": list(map(asdict, queue))}, indent=2)
        # Only the owner may read it, since a webhook's address or a tracking URI may be a secret.
        write_atomically(home.path / "schedule.json", text, mode=0o600)
