"""Hashes a file's content, so that the file is recognised after it is moved or renamed."""

import hashlib
from pathlib import Path


def digest_of(path: Path) -> str:
    """Returns the SHA-256 of the file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
