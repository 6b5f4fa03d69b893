"""The scheduled studies of a home, in schedule.json. docs/architecture.md describes the format."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field

import filelock
from pydantic import TypeAdapter, ValidationError

from tuner.base.documents import dotted, read_json
from tuner.base.errors import InputError
from tuner.ledger.home import Home, write_atomically
from tuner.schedule.windows import Timing

VERSION = 1


@dataclass
class Night:
    """`status` is running, interrupted (and so to be tried again), paused, finished or failed."""

    start: float  # of its window
    began: float
    study: str
    status: str = "running"
    tries: int = 1
    summary: str = ""


@dataclass
class Scheduled:
    name: str
    source: str  # a file's full path, or a bundled study's name
    timing: Timing
    added: float
    workers: int | None = None
    address: str | None = None
    repeat: bool = False
    notify: list[str] = field(default_factory=list)
    webhook: str | None = None
    folder: str = "."  # where it was added from
    environment: dict[str, str] = field(default_factory=dict)
    last: Night | None = None

    @property
    def done(self) -> bool:
        return not self.repeat and self.last is not None and self.last.status == "finished"


def read_queue(home: Home) -> list[Scheduled]:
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
    home.path.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(home.path / "schedule.lock"):
        queue = read_queue(home)
        yield queue
        text = json.dumps({"version": VERSION, "studies": list(map(asdict, queue))}, indent=2)
        # Private, since a webhook's address or a tracking URI may be a secret.
        write_atomically(home.path / "schedule.json", text, mode=0o600)
