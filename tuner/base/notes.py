"""Passes notes to the user about what was left out, merged or assumed, as in reading a file.

Code at any depth calls `tell`, and its caller gathers the notes with `collecting`. The functions in
between then need not pass the notes along.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
MOST_NAMED = 6  # the number of items that a note lists before it says "and N more"


class Caution(str):
    """A note that is a warning, because it affects how far a result can be trusted."""


def tell(note: str) -> None:
    """Sends a note to the innermost `collecting` block, or issues a Python warning outside one."""
    (_listener.get() or warnings.warn)(note)


@contextlib.contextmanager
def collecting(echo: Callable[[str], None] = lambda note: None) -> Iterator[list[str]]:
    """Yields a list that gathers the notes sent by `tell` inside the block, without repeats.

    Each new note is also passed to `echo` as soon as it arrives.
    """
    notes: list[str] = []

    def listen(note: str) -> None:
        if note not in notes:
            notes.append(note)
            echo(note)

    token = _listener.set(listen)
    try:
        yield notes
    finally:
        _listener.reset(token)


def some(items: Iterable[object], most: int = MOST_NAMED) -> str:
    """Lists the first `most` distinct items for a message, as in "a, b and 3 more"."""
    names = [str(item)[:80] for item in dict.fromkeys(items)]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
