"""Shows a running study: a live panel on a terminal or in a notebook, plain lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from tuner.base.units import format_duration
from tuner.runs.planner import Running
from tuner.space.parameter import Config, format_config

PHASES = {"search": "searching", "confirm": "confirming the finalists", "test": "final test"}
PHASES["design"] = "running the design"
FIRST_INTERVAL, LONGEST_INTERVAL = 2.0, 60.0  # seconds between plain lines


@dataclass(frozen=True)
class ProgressUpdate:
    phase: str
    done: int
    total: int
    failures: int
    busy: int
    workers: int
    seconds_left: float | None
    best: Config | None
    overdue: Sequence[Running]  # the longest first

    def line(self) -> str:
        if not self.workers:
            return f"{self.done}/{self.total} runs, starting workers"
        left = "" if self.seconds_left is None else f", {format_duration(self.seconds_left)} left"
        state = f"{self.busy}/{self.workers} workers busy, {self.failures} failed"
        phase = PHASES.get(self.phase, self.phase)
        return f"{self.done}/{self.total} runs{left}, {state} ({phase}){self._overdue()}"

    def _overdue(self) -> str:
        if not self.overdue:
            return ""
        first, others = self.overdue[0], len(self.overdue) - 1
        text = f"; run {first.run.id} is overdue after {format_duration(first.seconds)}"
        return text + f", with {others} more" * bool(others)

    def best_line(self) -> str:
        return f"best so far: {format_config(self.best)}" if self.best else ""


class Progress:
    def __init__(self, name: str, shown: bool = True) -> None:
        self._name = name
        self._console = Console(stderr=True, quiet=not shown, markup=False, highlight=False)
        live = shown and sys.stderr.isatty() and not self._console.is_dumb_terminal
        self._live = (
            Live(console=self._console, transient=True, auto_refresh=False) if live else None
        )
        self._shown, self._in_notebook = shown, shown and _has_a_kernel()
        self._display: Any = None
        self._next = 0.0
        self._interval = FIRST_INTERVAL

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def clear(self) -> None:
        if self._display:
            self._show_in_notebook("")
        if self._live:
            with contextlib.suppress(OSError):
                self._live.stop()

    def say(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal is no reason to stop a study
            if self._live:
                self._console.print(text, soft_wrap=True)
            elif self._shown:
                print(text, file=sys.stderr, flush=True)

    def due(self) -> bool:
        return self._shown and time.monotonic() >= self._next

    def update(self, now: ProgressUpdate) -> None:
        if self._in_notebook:
            self._show_in_notebook(f"{self._name}: {now.line()}\n{now.best_line()}")
            self._next = time.monotonic() + 1
            return
        if self._live is None:
            self.say("; ".join(filter(None, [f"{self._name}: {now.line()}", now.best_line()])))
            self._next = time.monotonic() + self._interval
            self._interval = min(1.3 * self._interval, LONGEST_INTERVAL)
            return
        bar = ProgressBar(total=now.total, completed=now.done, width=60)
        panel = Group(
            Text(self._name, "bold"), bar, Text(), Text(now.line()), Text(now.best_line())
        )
        with contextlib.suppress(OSError):
            self._live.start()
            self._live.update(panel, refresh=True)
        self._next = time.monotonic() + 0.5

    def _show_in_notebook(self, text: str) -> None:
        if self._display is None:
            display = sys.modules["IPython.display"].display
            self._display = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._display.update({"text/plain": text}, raw=True)


def _has_a_kernel() -> bool:
    is_loaded = {"IPython", "IPython.display"} <= sys.modules.keys()
    return is_loaded and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
