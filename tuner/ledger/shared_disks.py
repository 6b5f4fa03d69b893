"""File systems whose locks hold on one host only, which SQLite cannot share between hosts."""

import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

from tuner.base.errors import InputError

LOCAL_LOCKS = {
    "nolock",
    "local_lock=all",
    "local_lock=posix",
    "localflock",
    "noflock",
}  # NFS, Lustre
COPY_SECONDS = 20


def local_locks_option(folder: Path) -> str | None:
    """The mount option that keeps the folder's locks on this host, if there is one."""
    place = folder.resolve()
    above = [m for m in psutil.disk_partitions(all=True) if place.is_relative_to(m.mountpoint)]
    mount = max(reversed(above), key=lambda each: len(each.mountpoint), default=None)
    return min(LOCAL_LOCKS.intersection(mount.opts.split(",")), default=None) if mount else None


def private_copy(path: Path) -> sqlite3.Connection:
    """Returns a copy of the ledger in memory, for a reader who cannot see the writer's locks.

    On the file itself, SQLite would take the writer for a crashed one, and undo its transaction.
    """
    deadline, journal = time.monotonic() + COPY_SECONDS, Path(f"{path}-journal")
    content, undo = None, b""
    while content != (content := path.read_bytes()):
        if time.monotonic() > deadline:
            raise InputError(
                "is being written on another host, and this file system does not share its locks. "
                "Read it there, or once the study has paused",
                path,
            )
        undo = journal.read_bytes() if journal.exists() else b""
    copy = sqlite3.connect(":memory:")
    with tempfile.TemporaryDirectory(prefix="tuner-") as folder:
        Path(folder, path.name).write_bytes(content)
        Path(folder, journal.name).write_bytes(undo)
        with closing(sqlite3.connect(Path(folder, path.name))) as recovered:
            recovered.backup(copy)
    return copy
