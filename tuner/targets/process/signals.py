"""A solver starts with every signal at its default, whatever its parent does with them.

Ray blocks SIGINT in its workers, and `nohup` and a shell's `&` ignore signals. Children inherit it.
"""

import functools
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

RESTORED_BY_SUBPROCESS = (signal.SIGPIPE, signal.SIGXFSZ)


@contextmanager
def default_signals_for_children() -> Iterator[None]:
    """`preexec_fn` would do this too, but needs a slow fork that is unsafe beside Ray's threads."""
    ignored = _ignored() if threading.current_thread() is threading.main_thread() else []
    for number in ignored:  # a handler, unlike SIG_IGN, becomes the default in a new program
        signal.signal(number, lambda *_: None)
    blocked = signal.pthread_sigmask(signal.SIG_SETMASK, ())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        for number in ignored:
            signal.signal(number, signal.SIG_IGN)


def _ignored() -> list[int]:
    return [number for number in _numbers() if signal.getsignal(number) == signal.SIG_IGN]


@functools.cache
def _numbers() -> list[int]:
    return [number for number in signal.Signals if number not in RESTORED_BY_SUBPROCESS]
