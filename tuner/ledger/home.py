"""Manages the home, which holds a folder for each study and MLflow's store, and locks a study."""

import os
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import filelock

from tuner.base.errors import InputError, unknown
from tuner.ledger.lease import Lease, leases_elsewhere
from tuner.ledger.shared_disks import require_locks

RAY_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"  # a variable that only a job of `ray job submit` has
LEDGER = "ledger.sqlite"
STOP = "stop"  # a file that asks the driver to pause. Unlike a signal, it works across machines
FINISH = "finish"  # a file that asks it to end the search. It stays until the study has ended
# The seconds that a driver waits for a study's lock, which `is_driven` may hold for a moment.
LOCK_PATIENCE = 0.5


@dataclass(frozen=True)
class Home:
    """The folder that holds all results."""

    path: Path

    @classmethod
    def at(cls, given: str | os.PathLike[str] | None = None) -> "Home":
        """Returns the home at `given`, or else at $TUNER_HOME, or else at `./tuner-results`.

        A Ray job runs in a folder that Ray later deletes, so there it is `~/tuner-results`.
        """
        usual = "~/tuner-results" if RAY_JOB in os.environ else "tuner-results"
        chosen = given or os.environ.get("TUNER_HOME") or usual
        return cls(Path(chosen).expanduser().absolute())

    def folder(self, name: str) -> Path:
        """Returns the folder for the study of this name, whether it exists or not."""
        return self.path / "studies" / name

    def names(self) -> list[str]:
        """Returns the sorted names of the studies that have a ledger."""
        return sorted(file.parent.name for file in self.path.glob(f"studies/*/{LEDGER}"))

    def find(self, name: str, without_ledger: Collection[str] = ()) -> Path:
        """Returns the folder of an existing study, or raises InputError.

        `name` may also be the path of the study's file or of its folder. `without_ledger` names
        further studies that exist, although they have not begun.
        """
        name, names = os.fspath(name), sorted({*self.names(), *without_ledger})
        meant = name if name in names else self._name_behind(Path(name)) or name
        if meant in names:
            return self.folder(meant)
        cause = unknown("study", meant, names) if names else "holds no studies yet"
        raise InputError(cause, self.path)

    def study_around(self, name: str) -> str | None:
        """Returns the study that a name such as NAME/ENTRY is part of, unless it is a path."""
        study, _, part = name.partition("/")
        return study if part and study in self.names() and not os.path.exists(name) else None

    def _name_behind(self, path: Path) -> str | None:
        """Returns the name of the study that a file or a folder stands for, or None."""
        from tuner.study.formats.read import name_of_file

        own = self.folder(path.name)
        if os.path.exists(path / LEDGER) and os.path.realpath(path) != os.path.realpath(own):
            return None  # a study of another home, which only shares its name with ours
        if any(os.path.isdir(base / path) for base in (Path(), self.path, own.parent)):
            return path.name
        return name_of_file(path)


@contextmanager
def driver_lock(folder: Path) -> Iterator[Lease]:
    """Locks a study for one driver, or raises InputError if another driver is running it.

    It creates the study's folder if needed, and removes any old request to pause. If the driver is
    killed, the operating system releases the lock.
    """
    require_locks(folder)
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
    """Whether a driver is running the study in this folder, on this host or on another."""
    if not folder.is_dir():
        return False
    try:
        with filelock.FileLock(folder / "driver.lock", timeout=0.05):
            return bool(leases_elsewhere(folder))
    except filelock.Timeout:
        return True
    except OSError:  # the folder is a read-only copy, in which no driver can run
        return False


def write_atomically(path: Path, text: str, mode: int = 0o666) -> None:
    """Writes a file in one step, so that neither a reader nor a crash can find it half written."""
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
