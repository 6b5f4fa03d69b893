"""Finds what must stay out of a pack, beyond the secrets that no ledger stores."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tuner.base.secrets import ADDRESS, LEFT_OUT, MASK, SHORTEST_SECRET, secrets_in
from tuner.study.formats.command_files import CODE

LARGEST_TEXT = 2**20  # bytes. A larger file is not searched
# Files and folders that hold logins, or a history that may.
PRIVATE = re.compile(
    r"\.(env(\..*)?|netrc|pgpass|pypirc|git|ssh|aws|gnupg)|id_[a-z0-9]+|credentials(\.json)?"
    r"|.*\.(pem|key|p12|pfx|lic)",
    re.IGNORECASE,
)
NAME = r"(?:passw(?:or)?d|secret|(?:api|access|licen[sc]e)[-_]?key|[a-z][-_]token)\w*"
VALUE = rf"[^\s\"'(),;{{}}\[\]$<>]{{{SHORTEST_SECRET},200}}"
QUOTED = re.compile(rf"{NAME}[\"']?\s*[:=]\s*[\"']({VALUE})[\"']", re.IGNORECASE)
BARE = re.compile(rf"{NAME}[ \t]*[:=][ \t]*({VALUE})(?![^\s,}}\"'])", re.IGNORECASE)
OPTION = re.compile(rf"--(?:[\w-]{{0,30}}{NAME}|token)[ =]+[\"']?(?!-)({VALUE})", re.IGNORECASE)


def is_private(path: Path, within: Path) -> bool:
    """Whether a file, or a folder between it and `within`, is of a kind that holds logins."""
    parts = path.relative_to(within).parts if path.is_relative_to(within) else [path.name]
    return any(map(PRIVATE.fullmatch, parts))


def small_text(path: Path) -> str | None:
    """Returns a file's content if it is small and text. Any other bytes survive writing it back."""
    data = path.read_bytes() if path.stat().st_size <= LARGEST_TEXT else b"\0"
    return None if b"\0" in data else data.decode(errors="surrogateescape")


def written_secrets(text: str, name: str) -> Iterator[str]:
    """Yields the passwords and keys in the text of the file `name`. In code, only quoted ones."""
    is_code = CODE.search(name) and not name.endswith("sh")
    for pattern in (QUOTED, OPTION) if is_code else (QUOTED, OPTION, BARE):
        yield from (each for each in pattern.findall(text) if not each.startswith((MASK, LEFT_OUT)))
    for address in ADDRESS.findall(text):
        yield from (each for each in secrets_in(address.rstrip("\"',)]}")) if each != MASK)


def without(text: str, secrets: Iterable[str]) -> str:
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, LEFT_OUT) if len(secret) >= SHORTEST_SECRET else text
    return text
