"""Where results live: a folder for each study, and MLflow's store beside them."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import filelock

from tuner.base.errors import InputError, unknown
from tuner.ledger.lease import Lease, leases_elsewhere

LEDGER = "ledger.sqlite"
STOP = "stop"  # a file that asks the driver to pause, which works across machines too
# Long enough to outlast a reader that is only testing the lock.
LOCK_PATIENCE = 0.5


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def at(cls, given: str | os.PathLike[str] | None = None) -> "Home":
        chosen = given or os.environ.get("TUNER_HOME") or "tuner-results"
        return cls(Path(chosen).expanduser().absolute())

    def folder(self, name: str) -> Path:
        return self.path / "studies" / name

    def names(self) -> list[str]:
        return sorted(file.parent.name for file in self.path.glob(f"studies/*/{LEDGER}"))

    def find(self, name: str) -> Path:
        """The folder of an existing study. Its file's name does for its name."""
        names = self.names()
        for candidate in (name, Path(name).stem):
            if candidate in names:
                return self.folder(candidate)
        cause = unknown("study", name, names) if names else "holds no studies yet"
        raise InputError(cause, self.path)


@contextmanager
def driver_lock(folder: Path) -> Iterator[Lease]:
    """Holds the study for one driver. The system lets go of the lock if the driver is killed."""
    lock = filelock.FileLock(folder / "driver.lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=LOCK_PATIENCE)
    except filelock.Timeout:
        cause = (
            f"study {folder.name!r} is already running; wait for it, or start another with --name"
        )
        raise InputError(cause) from None
    except OSError as error:
        raise InputError(f"cannot hold results: {error.strerror}", folder) from None
    with ExitStack() as stack:
        stack.callback(lock.release)
        lease = stack.enter_context(Lease(folder))
        stack.callback((folder / STOP).unlink, missing_ok=True)
        (folder / STOP).unlink(missing_ok=True)
        yield lease


def is_driven(folder: Path) -> bool:
    if not folder.is_dir():
        return False
    try:
        with filelock.FileLock(folder / "driver.lock", timeout=0.05):
            return bool(leases_elsewhere(folder))
    except filelock.Timeout:
        return True
    except OSError:  # a read-only copy
        return False


def write_atomically(path: Path, text: str, mode: int = 0o666) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.touch(mode)
        with draft.open("w", encoding="utf-8", errors="replace") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
