"""Copes with file systems whose locks work on one host only, where hosts cannot share SQLite."""

import errno
import fcntl
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

from tuner.base.errors import InputError

# The mount options of NFS and Lustre with which other hosts do not see a lock.
LOCAL_LOCKS = {"nolock", "local_lock=all", "local_lock=posix", "localflock"}
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
COPY_SECONDS = 20  # how long to keep trying to copy a ledger that keeps changing


def local_locks_option(folder: Path) -> str | None:
    """Returns the mount option that hides the folder's locks from other hosts, or None."""
    place = folder.resolve()
    above = [m for m in psutil.disk_partitions(all=True) if place.is_relative_to(m.mountpoint)]
    mount = max(reversed(above), key=lambda each: len(each.mountpoint), default=None)
    return min(LOCAL_LOCKS.intersection(mount.opts.split(",")), default=None) if mount else None


def require_locks(folder: Path) -> None:
    """Raises InputError if the folder's file system has no locks at all."""
    existing = next(each for each in (folder, *folder.parents) if each.exists())
    try:
        with tempfile.TemporaryFile(dir=existing) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.lockf(file, fcntl.LOCK_UN)
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in NO_LOCKS:
            raise InputError(
                f"cannot hold results, since its file system has no locks ({error.strerror}), as "
                "with Lustre's option noflock. Choose another folder with --home",
                folder,
            ) from None


def private_copy(path: Path) -> sqlite3.Connection:
    """Returns a copy of the ledger in memory, for a reader that cannot see the writer's locks.

    If that reader opened the file itself, SQLite would assume that the writer had crashed, and
    would undo the writer's transaction.
    """
    deadline, journal = time.monotonic() + COPY_SECONDS, Path(f"{path}-journal")
    content, undo = None, b""
    # Read until two reads agree. The journal that was read between them then belongs to that
    # content, and lets SQLite undo a half-written transaction in the copy.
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
