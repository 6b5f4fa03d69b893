"""Keeps two hosts from running the same study, even where file locks work on one host only.

A driver holds a lease: a file in the study's folder that is named after its host. It renews the
lease by updating the file's modification time, and a lease that is not renewed expires. A driver
makes its own file before it looks for others. So if two drivers start together, at least one of
them sees the other.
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
    """A context manager that holds this host's lease, and renews it in a thread.

    Enter it while holding the study's lock, which keeps out the other drivers of this host.
    Entering raises InputError if a driver on another host is running the study.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / f"{PREFIX}{socket.gethostname()}"
        self._released, self._renewed = threading.Event(), 0.0

    def __enter__(self) -> Self:
        self._file = self._path.open("w")
        # SQLite uses this kind of lock too. A reader on another host tests it, to find out whether
        # it can see the locks of this one.
        with contextlib.suppress(OSError):
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        try:
            for other in _other_leases(self._folder):
                self._wait_for_expiry(other)
        except BaseException:
            self.__exit__()
            raise
        threading.Thread(target=self._keep_renewing, daemon=True).start()
        return self

    def _wait_for_expiry(self, other: Path) -> None:
        """Waits until another host's lease expires, and removes it.

        Raises InputError if that lease is locked or gets renewed. Its age is measured by the file
        system's clock, because the hosts' clocks may differ.
        """
        first, deadline = _last_renewed(other), time.monotonic() + EXPIRY_SECONDS
        while first is not None and (touched := _last_renewed(other)) is not None:
            if touched != first or _is_locked(other):
                raise self._already_running(other)
            os.utime(self._file.fileno())
            now = os.fstat(self._file.fileno()).st_mtime
            if now > touched + EXPIRY_SECONDS or time.monotonic() > deadline:
                other.unlink(missing_ok=True)
                return
            time.sleep(RENEW_SECONDS / 10)

    def _already_running(self, other: Path) -> InputError:
        return InputError(
            f"study {self._folder.name!r} is already running on {other.name.removeprefix(PREFIX)}; "
            "wait for it, or start another with --name"
        )

    def _keep_renewing(self) -> None:
        while not self._released.wait(RENEW_SECONDS):
            with contextlib.suppress(OSError, MachineTrouble):
                self._renew()

    def require_held(self) -> None:
        """Raises MachineTrouble if another host has taken the study over.

        Call it before each write, because a driver that was suspended may have lost its lease.
        """
        if time.time() > self._renewed + 2 * RENEW_SECONDS:
            self._renew()

    def _renew(self) -> None:
        began = time.time()
        try:
            os.utime(self._path)
        except FileNotFoundError:
            if not self._folder.exists():
                raise MachineTrouble(was_deleted(self._folder)) from None
            raise MachineTrouble(
                f"a driver on another host took over {self._folder.name} while this one was stalled"
            ) from None
        self._renewed = began

    def __exit__(self, *exception: object) -> None:
        self._released.set()
        self._path.unlink(missing_ok=True)
        self._file.close()


def was_deleted(folder: Path) -> str:
    return f"{folder} was deleted or moved while the study ran. If it was moved, resume it there"


def leases_elsewhere(folder: Path) -> list[Path]:
    """Returns the leases of other hosts that have not expired."""
    return [
        path
        for path in _other_leases(folder)
        if (_last_renewed(path) or 0) > time.time() - EXPIRY_SECONDS
    ]


def has_an_unseen_writer(folder: Path) -> bool:
    """Whether a driver on another host may be writing, under locks that do not reach this one."""
    return not all(map(_is_locked, leases_elsewhere(folder)))


def _other_leases(folder: Path) -> list[Path]:
    own = f"{PREFIX}{socket.gethostname()}"
    return [path for path in folder.glob(f"{PREFIX}*") if path.name != own]


def _last_renewed(lease: Path) -> float | None:
    """Returns the modification time of a lease, or None if it is gone or cannot be read."""
    try:
        with lease.open() as file:  # without opening it, NFS would answer from its cache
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
