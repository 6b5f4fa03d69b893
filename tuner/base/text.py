"""Reads a user's file as text, with a size limit and in any of the usual encodings.

The readers of all text formats use this module, so they accept the same files and give the same
errors.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from tuner.base.binary_files import binary_kind
from tuner.base.errors import InputError

MEGABYTE = 2**20

# Byte-order marks with their encodings. UTF-32 is tried first, because its little-endian mark
# begins with the little-endian mark of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_READ: ContextVar[list[Path]] = ContextVar("read")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")


@contextmanager
def noting_reads() -> Iterator[list[Path]]:
    """Yields a list that gets each file which is read through this module during the block."""
    token = _READ.set(read := list[Path]())
    try:
        yield read
    finally:
        _READ.reset(token)


def read_text(path: Path, limit: int = 64 * MEGABYTE) -> str:
    """Returns the text of a file of at most `limit` bytes, decoded by `as_text`."""
    return as_text(read_bytes(path, limit), path)


def read_bytes(path: Path, limit: int = 64 * MEGABYTE) -> bytes:
    """Returns a file's bytes. Raises InputError if it is unreadable or over `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except IsADirectoryError:
        raise InputError("is a folder, not a file", path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {error}", path) from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // MEGABYTE} MB", path)
    _READ.get([]).append(path)
    return data


def as_text(data: bytes, path: Path) -> str:
    """Decodes a file's bytes, or raises InputError if they are not text.

    Every line end becomes a newline, and every no-break space a plain space. Byte-order marks and
    the end-of-file character of DOS are removed. `path` only names the file in errors.
    """
    if kind := binary_kind(data):
        raise InputError(f"is not a text file: it is {kind}", path)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        cause = f"is not valid {error.encoding} text at byte {error.start}; save it as UTF-8"
        if error.encoding == "charmap" and b"\0" in data:
            cause = "is not a text file: it holds binary data of a kind that is not known"
        raise InputError(cause, path) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    text = text.replace("\xa0", " ").rstrip("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError("is not a text file: it holds a control character", path, line)
    return text


def _decode(data: bytes) -> str:
    """Decodes by the byte-order mark if there is one, or else as UTF-16, UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:2000]
    # In UTF-16, every other byte of ASCII text is zero. Which one it is gives the byte order.
    if head.count(0) > len(head) / 4:
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # These files are nearly all ASCII, so they have too few other letters to detect a code page
        # from. The Western European one is assumed.
        return data.decode("cp1252")
