"""Turns Ctrl-C, SIGTERM and SIGHUP into a request to pause, which the study loop checks for."""

import signal
import threading
from types import FrameType
from typing import Any, Self

PAUSING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interrupts:
    """A context manager that records these signals, so that they do not end the process.

    It does nothing outside the main thread, where Python allows no signal handlers to be set.

    Attributes:
        received: The number of the first signal, or None if none has come.
        count: How many signals have come.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self.count = 0
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            handlers = {name: signal.getsignal(name) for name in PAUSING}
            if handlers[signal.SIGHUP] == signal.SIG_IGN:  # `nohup` asks for it to be ignored
                del handlers[signal.SIGHUP]
            self._previous = handlers
        self.listen()
        return self

    def listen(self) -> None:
        """Installs the handlers. Call it again after starting Ray, which replaces SIGTERM's."""
        for name in self._previous:
            signal.signal(name, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.received = self.received or number
        self.count += 1

    def __exit__(self, *exception: object) -> None:
        for name, handler in self._previous.items():
            signal.signal(name, handler if handler is not None else signal.SIG_DFL)
