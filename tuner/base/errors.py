"""The errors that reach the user as messages, and helpers for their wording."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Something that the user gave is wrong. Reads as `file, line N: key: cause`."""

    def __init__(
        self,
        cause: str,
        file: Path | str | None = None,
        line: int | None = None,
        key: str | None = None,
    ) -> None:
        super().__init__(cause, file, line, key)
        self.cause, self.file, self.line, self.key = cause, file, line, key

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.file and self.line else self.file
        return ": ".join(str(part) for part in (place, self.key, self.cause) if part)


class StudyFailed(RuntimeError):
    """The study cannot go on as it is. Every finished run is in its ledger."""


class MachineTrouble(StudyFailed):
    """The machine is the cause, so the study only pauses, and a later try may succeed."""


def closest(name: object, known: Iterable[object]) -> str | None:
    by_lower_case = {str(option).lower(): str(option) for option in known}
    matches = difflib.get_close_matches(str(name).lower()[:200], by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def unknown(what: str, name: object, known: Iterable[object]) -> str:
    """The cause for a name that is not among `known`, with the likeliest fix."""
    options = [str(option) for option in known]
    cause = f"unknown {what} {brief(name)}"
    if match := closest(name, options):
        return f"{cause}; did you mean {match!r}?"
    if not options:
        return cause
    return f"{cause}; choose from {', '.join(options[:20])}{', ...' * (len(options) > 20)}"


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
