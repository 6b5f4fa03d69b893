"""Shows a study's progress: in a live panel on a terminal or in a notebook, or as plain lines."""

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
from tuner.execution.loop.planning import SearchPlanning
from tuner.execution.loop.stopping import FailureCount
from tuner.runs.allowance import Pace, Running
from tuner.runs.history import full_runs
from tuner.space.parameter import Config, format_config
from tuner.study.study import Study

# The seconds between plain lines. The interval grows, so that a long study does not flood its log.
FIRST_INTERVAL, LONGEST_INTERVAL = 2.0, 60.0


@dataclass(frozen=True)
class ProgressUpdate:
    """How far a study has come, as it is shown to the user."""

    activity: str
    done: int
    total: int
    failures: int
    busy: int
    workers: int
    seconds_left: float | None
    best: Config | None
    overdue: Sequence[Running]  # the longest first

    def line(self) -> str:
        """Returns a line with the counts of runs and workers, the time left and overdue runs."""
        if not self.workers:
            return f"{self.done}/{self.total} runs, starting workers"
        left = "" if self.seconds_left is None else f", {format_duration(self.seconds_left)} left"
        state = f"{self.busy}/{self.workers} workers busy, {self.failures} failed"
        return (
            f"{self.done}/{self.total} runs{left}, {state} ({self.activity}){self._overdue_text()}"
        )

    def _overdue_text(self) -> str:
        if not self.overdue:
            return ""
        first, others = self.overdue[0], len(self.overdue) - 1
        text = f"; run {first.run.id} is overdue after {format_duration(first.seconds)}"
        return f"{text}, with {others} more" if others else text

    def best_line(self) -> str:
        return f"best so far: {format_config(self.best)}" if self.best else ""


def progress_of(
    study: Study,
    searches: Sequence[SearchPlanning],
    count: FailureCount,
    pace: Pace,
    running: Sequence[Running],
    workers: int,
) -> ProgressUpdate:
    """Returns a study's progress. `running` has the runs in progress, the longest first."""
    total = sum(search.expected_runs for search in searches) - count.withdrawn
    left = (total - count.done) / pace.rate if pace.rate else None
    done = count.done
    if study.shortest_run or study.small:  # counted in full runs, as the budget is
        ended = [run for search in searches for run in search.history.runs if run.outcome]
        done, total = full_runs(ended), sum(search.expected_runs for search in searches)
        left = pace.elapsed * max(total - done, 0) / done if done else None
    if limit := study.budget.time:
        left = max(min(left or limit, limit - pace.elapsed), 0)
    first = searches[0].history
    last = first.runs or searches[-1].history.runs
    latest = running[-1].run if running else last[-1] if last else None
    best = first.findings.best if len(searches) == 1 else None
    return ProgressUpdate(
        activity=latest.phase.activity if latest else "",
        done=done,
        total=total,
        failures=count.failures,
        busy=len(running),
        workers=workers,
        seconds_left=left,
        best=study.space.shown(best) if best else None,
        overdue=[each for each in running if each.overdue],
    )


class Progress:
    """Shows the progress of the study called `name`, and any messages, on standard error.

    In a notebook, the progress goes to the cell's output. If `shown` is false, nothing is shown.
    """

    def __init__(self, name: str, shown: bool = True) -> None:
        self._name = name
        self._console = Console(stderr=True, quiet=not shown, markup=False, highlight=False)
        live = shown and sys.stderr.isatty() and not self._console.is_dumb_terminal
        self._live = (
            Live(console=self._console, transient=True, auto_refresh=False) if live else None
        )
        self._shown, self._in_notebook = shown, shown and _is_in_notebook()
        self._display: Any = None
        self._next_update = 0.0
        self._interval = FIRST_INTERVAL

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def clear(self) -> None:
        """Removes the live panel."""
        if self._display:
            self._show_in_notebook("")
        if self._live:
            with contextlib.suppress(OSError):
                self._live.stop()

    def say(self, text: str) -> None:
        """Prints a message that stays, above the live panel if there is one."""
        with contextlib.suppress(OSError):  # a closed terminal is no reason to stop a study
            if self._live:
                self._console.print(text, soft_wrap=True)
            elif self._shown:
                print(text, file=sys.stderr, flush=True)

    def due(self) -> bool:
        """Whether it is time for the next call of `update`."""
        return self._shown and time.monotonic() >= self._next_update

    def update(self, now: ProgressUpdate) -> None:
        if self._in_notebook:
            self._show_in_notebook(f"{self._name}: {now.line()}\n{now.best_line()}")
            self._next_update = time.monotonic() + 1
            return
        if self._live is None:
            self.say("; ".join(filter(None, [f"{self._name}: {now.line()}", now.best_line()])))
            self._next_update = time.monotonic() + self._interval
            self._interval = min(1.3 * self._interval, LONGEST_INTERVAL)
            return
        bar = ProgressBar(total=now.total, completed=now.done, width=60)
        panel = Group(
            Text(self._name, "bold"), bar, Text(), Text(now.line()), Text(now.best_line())
        )
        with contextlib.suppress(OSError):
            self._live.start()
            self._live.update(panel, refresh=True)
        self._next_update = time.monotonic() + 0.5

    def _show_in_notebook(self, text: str) -> None:
        if self._display is None:
            display = sys.modules["IPython.display"].display
            self._display = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._display.update({"text/plain": text}, raw=True)


def _is_in_notebook() -> bool:
    is_loaded = {"IPython", "IPython.display"} <= sys.modules.keys()
    return is_loaded and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
