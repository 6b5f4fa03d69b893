"""Makes a solver start with the default handling of every signal.

A child process inherits the signals that its parent blocks or ignores. Ray blocks SIGINT in its
workers, and `nohup` and a shell's `&` ignore some signals, so a solver would otherwise behave
differently from when it is started by hand.
"""

import functools
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Python ignores these signals, and `subprocess` already resets them in every child.
RESTORED_BY_SUBPROCESS = (signal.SIGPIPE, signal.SIGXFSZ)


@contextmanager
def default_signals_for_children() -> Iterator[None]:
    """Makes processes that are started inside the block have no signal blocked or ignored.

    Popen's `preexec_fn` could do this too, but it needs a slow fork that is unsafe beside Ray's
    threads. Ignored signals are reset only in the main thread, where Python allows handlers to be
    set.
    """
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
    """Returns the signals that this process ignores, except those that `subprocess` resets."""
    return [number for number in _signals_to_check() if signal.getsignal(number) == signal.SIG_IGN]


@functools.cache
def _signals_to_check() -> list[int]:
    return [number for number in signal.Signals if number not in RESTORED_BY_SUBPROCESS]
