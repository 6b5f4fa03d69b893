"""Keeps drivers on different hosts apart, even where file locks hold on one host only.

A driver keeps touching a file that is named after its host. It makes that file before it looks for
the others, so of two drivers that start together at least one sees the other.
"""

import contextlib
import fcntl
import os
import socket
import threading
import time
from pathlib import Path
from typing import Self

from tuner.base.errors import InputError, MachineTrouble

PREFIX = "driver-on-"
RENEW_SECONDS, EXPIRY_SECONDS = 5.0, 60.0


class Lease:
    """Take it while holding the study's lock, which keeps out the drivers of this host."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / f"{PREFIX}{socket.gethostname()}"
        self._released, self._renewed = threading.Event(), 0.0

    def __enter__(self) -> Self:
        self._file = self._path.open("w")
        with contextlib.suppress(OSError):  # SQLite's kind of lock, for readers to look for
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        try:
            for other in _others(self._folder):
                self._outlast(other)
        except BaseException:
            self.__exit__()
            raise
        threading.Thread(target=self._keep, daemon=True).start()
        return self

    def _outlast(self, other: Path) -> None:
        """Waits for a lease to expire, by the file system's clock. Raises if it is renewed."""
        first, deadline = _touched(other), time.monotonic() + EXPIRY_SECONDS
        while first is not None and (touched := _touched(other)) is not None:
            if touched != first or _is_locked(other):
                raise self._taken(other)
            os.utime(self._file.fileno())
            now = os.fstat(self._file.fileno()).st_mtime
            if now > touched + EXPIRY_SECONDS or time.monotonic() > deadline:
                other.unlink(missing_ok=True)
                return
            time.sleep(RENEW_SECONDS / 10)

    def _taken(self, other: Path) -> InputError:
        return InputError(
            f"study {self._folder.name!r} is already running on {other.name.removeprefix(PREFIX)}; "
            "wait for it, or start another with --name"
        )

    def _keep(self) -> None:
        while not self._released.wait(RENEW_SECONDS):
            with contextlib.suppress(OSError, MachineTrouble):
                self._renew()

    def require_held(self) -> None:
        """Call it before each write: a driver that was suspended may have been replaced."""
        if time.time() > self._renewed + 2 * RENEW_SECONDS:
            self._renew()

    def _renew(self) -> None:
        began = time.time()
        try:
            os.utime(self._path)
        except FileNotFoundError:
            raise MachineTrouble(
                f"a driver on another host took over {self._folder.name} while this one stood still"
            ) from None
        self._renewed = began

    def __exit__(self, *exception: object) -> None:
        self._released.set()
        self._path.unlink(missing_ok=True)
        self._file.close()


def leases_elsewhere(folder: Path) -> list[Path]:
    """Those of other hosts that have not expired."""
    return [
        path for path in _others(folder) if (_touched(path) or 0) > time.time() - EXPIRY_SECONDS
    ]


def has_an_unseen_writer(folder: Path) -> bool:
    """Whether a driver on another host may be writing, under locks that do not reach this one."""
    return not all(map(_is_locked, leases_elsewhere(folder)))


def _others(folder: Path) -> list[Path]:
    own = f"{PREFIX}{socket.gethostname()}"
    return [path for path in folder.glob(f"{PREFIX}*") if path.name != own]


def _touched(lease: Path) -> float | None:
    try:
        with lease.open() as file:  # NFS answers a plain `stat` from its cache
            return os.fstat(file.fileno()).st_mtime
    except OSError:
        return None


def _is_locked(lease: Path) -> bool:
    try:
        with lease.open() as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
