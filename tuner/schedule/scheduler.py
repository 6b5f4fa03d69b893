"""Runs the scheduled studies that are due, one at a time, each in its own `tuner run` process."""

import contextlib
import os
import subprocess
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import filelock

from tuner.base.errors import InputError
from tuner.ledger.home import LEDGER, Home, is_driven
from tuner.ledger.ledger import Ledger
from tuner.operations.finish import ask_to_finish
from tuner.runs.seeds import derive_seed
from tuner.schedule.drivers import last_error, summarise, tuner_command
from tuner.schedule.notify import Recipients, notify
from tuner.schedule.queue import Night, Scheduled, editing_queue, read_queue
from tuner.schedule.turns import end_of_turn, first_of, must_hurry, need_of
from tuner.schedule.windows import Window
from tuner.study.study import Study

# A study whose driver dies is tried again in the same window. These are the least seconds from the
# start of each try to the start of the next.
RETRY_AFTER = (0, 60, 300, 900, 1800)
MOST_TRIES = len(RETRY_AFTER) + 1  # the most tries of one study in one window
# How long a driver gets to pause, after its window ends or the scheduler is told to stop, before it
# is killed.
GRACE_SECONDS = 55
SEARCH_SHARE = 0.7  # of a shortened turn. The rest is for a repeating study's race and final test


class Scheduler:
    """Starts a home's scheduled studies in their windows, and records and reports how they went.

    `say` prints a line of the scheduler's log. When `should_stop()` becomes true, the running study
    is paused and no other is started.
    """

    def __init__(
        self,
        home: Home,
        say: Callable[[str], None],
        should_stop: Callable[[], bool] = lambda: False,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._home, self._say, self._should_stop, self._clock = home, say, should_stop, clock

    def work_through(self) -> bool:
        """Runs studies until none is due. Returns False at once if another scheduler is busy."""
        self._home.path.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self._home.path / "scheduler.lock")
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            return False
        try:
            while not self._should_stop() and (turn := self.next_due()):
                self._run_window(*turn)
        finally:
            lock.release()
        return True

    def next_due(self) -> tuple[Scheduled, Window, float | None, bool] | None:
        """Returns the next study if any is due, its window, its end, and if it must hurry."""
        queue = read_queue(self._home)
        windows = {item.name: window for item in queue if (window := self._due(item))}
        if not windows:
            return None
        needs = [need_of(item, self._home) for item in queue]
        due = [(each, windows[each.item.name]) for each in needs if each.item.name in windows]
        need, window = first_of(due, needs)
        end = end_of_turn(need, window, due, now := self._clock())
        return need.item, window, end, must_hurry(need, end, now)

    def _due(self, item: Scheduled) -> Window | None:
        """Returns the study's open window if it should start or be retried now, or else None."""
        window, last = item.timing.open_at(self._clock(), item.added), item.last
        if item.done or window is None or is_driven(self._home.folder(study_name(item, window))):
            return None
        if last is None or window.start > last.start:
            return window
        # We hold the scheduler's lock, so a night still marked as running was cut short.
        again = last.status in ("running", "interrupted") and last.tries < MOST_TRIES
        again = again and self._clock() >= last.began + _wait_after(last)
        return window if again and window.start == last.start else None

    def _run_window(
        self, item: Scheduled, window: Window, end: float | None, must_end: bool
    ) -> None:
        """Runs one try of a study and records it. Notifies the user unless a retry will follow."""
        tries = item.last.tries + 1 if item.last and item.last.start == window.start else 1
        night = Night(window.start, self._clock(), study_name(item, window), tries=tries)
        self._record(item, night)
        share = (
            f" It shares the window, until {item.moment(end)}." if end and end != window.end else ""
        )
        hurry = " Its budget does not fit, so its search will be ended early." * must_end
        self._say(f"Starting {night.study}.{share}{hurry}")
        status, output = self._drive(item, night.study, end, must_end)
        if self._should_stop():
            night.tries -= 1  # the machine is going down, which is not the study's fault
        night.status, night.summary = self._status_of_night(night.study, status, output, end)
        over = night.status != "interrupted" or not self._may_try_again(night, window)
        if over and night.status == "interrupted":
            night.status = "failed"
        self._record(item, night)
        self._say(night.summary)
        if over:
            to = Recipients(item.notify, item.webhook, item.folder, item.environment)
            for problem in notify(to, self._home.folder(night.study), night.status, night.summary):
                self._say(f"Warning: {problem}")

    def _may_try_again(self, night: Night, window: Window) -> bool:
        """Returns whether an interrupted study has a try left that would start in its window."""
        if night.tries >= MOST_TRIES:
            return False
        wait = _wait_after(night)
        return not wait or window.end is None or night.began + wait < window.end

    def _record(self, item: Scheduled, night: Night) -> None:
        """Saves `night` in the queue, unless the study has been removed or added anew since."""
        with editing_queue(self._home) as queue:
            for stored in queue:
                if (stored.name, stored.added) == (item.name, item.added):
                    stored.last = night

    def _drive(
        self, item: Scheduled, name: str, until: float | None, must_end: bool
    ) -> tuple[int, str]:
        """Runs `tuner run` for the study, and returns its exit status and the end of its output.

        With `must_end`, no later window takes it up, so its search is ended in time for a result.
        """
        end = until and time.time() + until - self._clock()
        hurry_at = time.time() + SEARCH_SHARE * (end - time.time()) if end and must_end else None
        command = tuner_command(
            "run",
            item.source,
            end,
            name=name,
            home=self._home.path,
            workers=item.workers,
            address=item.address,
            seed=_seed_of(self._home.folder(name)) if item.repeat else None,
        )
        path = self._home.path / "logs" / f"{item.name}.log"
        path.parent.mkdir(exist_ok=True)
        with path.open("a+b") as log:
            start = log.tell()
            driver = subprocess.Popen(
                command,
                cwd=item.folder if os.path.isdir(item.folder) else None,
                env={**os.environ, **item.environment},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
            self._watch(driver, end, hurry_at, self._home.folder(name))
            log.seek(max(start, log.seek(0, os.SEEK_END) - 4000))
            return driver.returncode, log.read().decode(errors="replace")

    def _watch(
        self,
        driver: "subprocess.Popen[bytes]",
        end: float | None,
        hurry_at: float | None,
        folder: Path,
    ) -> None:
        """Waits for the driver to exit, and kills it if it does not pause when it should.

        The driver pauses by itself at `end`, and is sent SIGTERM if the scheduler is told to stop.
        From `hurry_at` on, the study in `folder` is asked to end its search.
        """
        # This uses the monotonic clock, which stands still while the machine sleeps, so that the
        # driver still has its time to pause after the machine wakes.
        overdue_since = None
        while driver.poll() is None:
            time.sleep(0.2)
            if hurry_at and time.time() > hurry_at:
                with contextlib.suppress(InputError):  # it may have no result yet
                    ask_to_finish(folder)
                    hurry_at = None
            if overdue_since is None and (self._should_stop() or (end and time.time() > end)):
                overdue_since = time.monotonic()
                if self._should_stop():
                    driver.terminate()
            if overdue_since and time.monotonic() > overdue_since + GRACE_SECONDS:
                driver.kill()

    def _status_of_night(
        self, name: str, status: int, output: str, end: float | None
    ) -> tuple[str, str]:
        """Returns the night's status and summary, from the driver's exit status and the ledger."""
        folder = self._home.folder(name)
        refusal = f"{name}: failed. {last_error(output)}"
        if status == 2 or not (folder / LEDGER).exists():
            return "interrupted" if status not in (1, 2) else "failed", refusal
        try:
            state, summary = summarise(folder, write=status != 0)
        except (InputError, OSError) as error:
            return "failed", f"{name}: failed. {error}"
        ended = end is not None and self._clock() >= end
        if state == "paused" and status != 0 and not ended:
            why = (
                refusal
                if status == 1 and "Error: " in output
                else f"Its driver ended with status {status}."
            )
            return "interrupted", f"{summary} {why}"
        return state, summary


def _seed_of(folder: Path) -> int:
    """Returns the seed of one window's study: the one that it began with, or else a new one."""
    with contextlib.suppress(InputError), Ledger(folder) as ledger:
        return ledger.study(Study).seed
    return derive_seed(folder.name)


def _wait_after(night: Night) -> float:
    """Returns the least seconds from the start of this try to the start of the next."""
    return RETRY_AFTER[max(night.tries - 1, 0)]


def study_name(item: Scheduled, window: Window) -> str:
    """Returns the name under which the study of this window is stored.

    A repeating study has the window's date added to its name, and the time too if it uses cron.
    """
    if not item.repeat:
        return item.name
    start = datetime.fromtimestamp(window.start, item.timing.zone)
    return f"{item.name}-{start:%Y-%m-%d}" + (f"-{start:%H%M}" if item.timing.cron else "")
