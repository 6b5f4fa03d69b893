"""The errors that reach the user as messages, and helpers for their wording."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Raised when something that the user gave is wrong, such as a study file or an argument.

    The message reads `file, line N: key: cause`, without the parts that were not given. Each
    argument is also an attribute.

    Args:
        cause: What is wrong, as a phrase that can follow the key, such as "is missing".
        file: The file that holds the fault.
        line: The line of that file, counted from 1. It is shown only together with a file.
        key: The key, column or argument whose value is wrong.

    Example:
        >>> from tuner import InputError
        >>> print(InputError("should be above 0", "study.yaml", 7, "budget.runs"))
        study.yaml, line 7: budget.runs: should be above 0
    """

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
    """Raised when a study cannot go on as it is, for example because all its runs fail.

    No finished run is lost: each one is in the study's ledger.

    Args:
        *args: The message, which says why the study stopped.

    Example:
        >>> import tuner
        >>> study = {
        ...     "command": "false {x}",  # a program that always fails
        ...     "parameters": {"x": {"float": [0, 1]}},
        ...     "budget": {"runs": 50},
        ... }
        >>> try:
        ...     tuner.run(study, name="broken", workers=1, progress=False)
        ... except tuner.StudyFailed:
        ...     print(tuner.load("broken").status)
        failed
    """


class BudgetTooSmall(StudyFailed):
    """Raised when a study's budget is used up before it has any answer."""

    def __str__(self) -> str:
        return f"its budget is too small: {super().__str__()}"


class MachineTrouble(StudyFailed):
    """Raised when the machine, and not the study, is the reason that the study cannot go on.

    The study is paused instead of failed, because a later attempt may succeed.
    """


def closest(name: object, known: Iterable[object]) -> str | None:
    """Returns the known name most like `name`, ignoring letter case, or None if none is close."""
    by_lower_case = {str(option).lower(): str(option) for option in known}
    matches = difflib.get_close_matches(str(name).lower()[:200], by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def unknown(what: str, name: object, known: Iterable[object]) -> str:
    """Returns the message for a name that is not among the known ones.

    `what` is the kind of name, such as "key". The message suggests the closest known name, or else
    lists the first 20.
    """
    options = [str(option) for option in known]
    cause = f"unknown {what} {brief(name)}"
    if match := closest(name, options):
        return f"{cause}; did you mean {match!r}?"
    if not options:
        return cause
    more = ", ..." if len(options) > 20 else ""
    return f"{cause}; choose from {', '.join(options[:20])}{more}"


def brief(value: object) -> str:
    """Returns the value's repr, cut to 80 characters so that it fits in a message."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
