"""Turns Ctrl-C and SIGTERM into a request to pause, which the loop takes up at a safe moment."""

import signal
import threading
from types import FrameType
from typing import Any, Self

PAUSING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interrupts:
    def __init__(self) -> None:
        self.received: int | None = None
        self.count = 0
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            handlers = {name: signal.getsignal(name) for name in PAUSING}
            if handlers[signal.SIGHUP] == signal.SIG_IGN:  # under nohup
                del handlers[signal.SIGHUP]
            self._previous = handlers
        self.listen()
        return self

    def listen(self) -> None:
        """Call it again after starting Ray, which takes SIGTERM for itself."""
        for name in self._previous:
            signal.signal(name, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.received = self.received or number
        self.count += 1

    def __exit__(self, *exception: object) -> None:
        for name, handler in self._previous.items():
            signal.signal(name, handler if handler is not None else signal.SIG_DFL)
