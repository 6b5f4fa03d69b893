"""Finds the instances that are really one: copies, links, and twins of another encoding.

A twin has the same content once gzip, bzip2 or xz is undone, whatever its line ends and its
byte-order mark. A file with nothing in it is a marker, which only its path tells from another.
"""

import bz2
import codecs
import contextlib
import gzip
import hashlib
import io
import lzma
import time
import zlib
from collections import defaultdict
from collections.abc import Generator, Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tuner.base.digests import digest_of
from tuner.study.study import Instance

CHUNK = 2**14  # files are read past their first chunk only if another begins the same way
MOST_BYTES = 2**29  # the most that is unpacked of one file
MOST_SECONDS = 20.0  # for all of a study's files together

_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_UNREADABLE = (OSError, EOFError, UnicodeError, MemoryError, zlib.error, lzma.LZMAError)


class _OverLimit(Exception):
    """Raised when reading a file takes more bytes or more time than is allowed."""


class _TimedFile(io.FileIO):
    """A file that cannot be read after a deadline, even by an unpacker that yields nothing."""

    def __init__(self, path: str, deadline: float) -> None:
        super().__init__(path)
        self._deadline = deadline

    def readinto(self, buffer: Any) -> Any:
        if time.monotonic() > self._deadline:
            raise _OverLimit
        return super().readinto(buffer)


class Contents:
    """Compares the contents of some instances, which may come from a stored study.

    A file that is gone, has changed or cannot be unpacked is known by its `digest` alone.

    Attributes:
        markers: The paths of the files that are empty or blank.
        unchecked: The paths of the files that a limit kept from being compared in full.
    """

    def __init__(self, instances: Sequence[Instance], seconds: float | None = None) -> None:
        self._deadline = time.monotonic() + (MOST_SECONDS if seconds is None else seconds)
        self._paths = {each.digest: each.path for each in instances if each.digest and each.path}
        self._unpacked: dict[str, str] = {}  # the content's digest, by the file's
        self._blank = {
            hashlib.sha256().hexdigest()
        }  # the digests of the files with nothing in them
        self.unchecked: list[str] = []
        by_start: dict[bytes | None, list[str]] = defaultdict(list)
        for digest in self._paths:
            by_start[self._start(digest)].append(digest)
        for start, digests in by_start.items():
            # A file that is gone may have been packed since, so it could be any other's twin.
            if start is not None and (len(digests) > 1 or None in by_start):
                for digest in digests:
                    self._unpack(digest)
        self.markers = [str(each.path) for each in instances if each.digest in self._blank]

    def identity(self, instance: Instance) -> Hashable:
        """Returns a value that is equal for instances which give the solver the same problem."""
        if not (instance.digest and instance.path):
            return instance.text or instance.name, instance.args
        content = self._unpacked.get(instance.digest, instance.digest)
        if instance.digest in self._blank:
            content = instance.path
        # The text of `as` tells instances apart, unless it is only another way to name the file.
        is_own_path = Path(instance.text or "").name == Path(instance.path).name
        return content, instance.args, None if is_own_path else instance.text

    def _start(self, digest: str) -> bytes | None:
        """Returns a hash of a file's first chunk, or None if that cannot be read."""
        with self._reading(digest) as chunks:
            first = next(chunks, b"")
            if len(first) < CHUNK and not first.strip():
                self._blank.add(digest)
            return hashlib.sha256(first).digest()
        return None

    def _unpack(self, digest: str) -> None:
        """Notes the digest of a file's whole content, if the file is still as it was."""
        with self._reading(digest) as chunks:
            content = hashlib.sha256()
            for chunk in chunks:
                content.update(chunk)
            if content.hexdigest() != digest and digest_of(Path(self._paths[digest])) == digest:
                self._unpacked[digest] = content.hexdigest()

    @contextlib.contextmanager
    def _reading(self, digest: str) -> Iterator[Iterator[bytes]]:
        """Yields a file's chunks to a block, which ends early if they cannot all be read."""
        try:
            with contextlib.closing(_chunks(self._paths[digest], self._deadline)) as chunks:
                yield chunks
        except _OverLimit:
            self.unchecked.append(self._paths[digest])
        except _UNREADABLE:
            pass


def _chunks(path: str, deadline: float) -> Generator[bytes, None, None]:
    """Yields a file's unpacked content. Text comes as UTF-8 with Unix line ends and no mark."""
    with contextlib.ExitStack() as stack:
        stream: Any = stack.enter_context(io.BufferedReader(_TimedFile(path, deadline)))
        for signature, unpacker in _UNPACKERS.items():
            if stream.peek(len(signature)).startswith(signature):
                stream = stack.enter_context(unpacker(stream))
                break
        start = stream.read(CHUNK)
        stream.seek(0)
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            stream = io.TextIOWrapper(stream, "utf-16")
        elif b"\0" not in start:
            stream = io.TextIOWrapper(stream, "utf-8-sig", "surrogateescape")
        size = 0
        while chunk := stream.read(CHUNK):
            size += len(chunk)
            if size > MOST_BYTES or time.monotonic() > deadline:
                raise _OverLimit
            yield chunk if isinstance(chunk, bytes) else chunk.encode(errors="surrogateescape")
