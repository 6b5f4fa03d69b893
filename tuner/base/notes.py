"""What a reader dropped, joined or assumed, on its way to whoever asked for the reading."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
MOST_NAMED = 6


class Caution(str):
    """A note that bears on how far a result can be trusted."""


def tell(note: str) -> None:
    """With nobody listening, it is a Python warning."""
    (_listener.get() or warnings.warn)(note)


@contextlib.contextmanager
def collecting(echo: Callable[[str], None] = lambda note: None) -> Iterator[list[str]]:
    """Gathers each note once, and passes it to `echo` as it comes."""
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
    """The first few, for a note."""
    names = [str(item)[:80] for item in dict.fromkeys(items)]
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
