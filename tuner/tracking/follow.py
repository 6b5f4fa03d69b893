"""Keeps MLflow up to date with a growing ledger. This runs in the mirror's own process.

The mirror follows the ledger until the driver writes to its standard input, or until that input
closes, which happens even if the driver is killed. It then copies what is left, and ends the
summary run.
"""

import os
import select
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import filelock
from threadpoolctl import threadpool_limits

from tuner.base.errors import InputError
from tuner.base.secrets import secrets_in, without_secrets
from tuner.ledger.home import Home
from tuner.tracking.labels import Labeller
from tuner.tracking.store import connect, is_server

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.overview import Overview
    from tuner.report.presentation import Presentation
    from tuner.tracking.artifacts import Upload
    from tuner.tracking.mirror import Mirror
    from tuner.tracking.trials.joined import Board

PAUSE = 2.0  # the least seconds between reads of the ledger
REPORT_SECONDS = 180  # the least time between uploads of the report
IDLE_FACTOR = 20  # either interval is also at least this many times as long as its work took
SERVER_THREADS = 8  # how many trials are written to a server at once
UPLOAD_SECONDS = 20  # how long to wait for the last upload, after the trials are written
RETRY_PAUSE = 5.0  # the seconds between tries after an error, while the study runs
LAST_TRIES = 2  # how many tries are left once the study has stopped
HURRIED_SECONDS = 15  # the time to catch up after a study has paused
ORPHANED_SECONDS = 3  # the same after its driver has died. It is short, as a new one may be waiting


class Follower:
    """Copies the study in `folder` to the MLflow store at `uri`, for as long as the study runs.

    Args:
        label: Names a trial, as the study's design does.
        conclude: Reads the study's conclusions. Its argument says whether the driver is still at
            work.
        present: Returns the design's presentation of those conclusions.
        overview: Returns the study's overview, given that presentation.
        report: Sends a line to the driver, which starts with `left`, `note` or `error`.
    """

    def __init__(
        self,
        folder: Path,
        uri: str,
        label: Labeller,
        conclude: Callable[[bool], "Conclusions"],
        present: Callable[["Conclusions"], "Presentation"],
        overview: Callable[["Presentation"], "Overview"],
        report: Callable[[str], None],
    ) -> None:
        self._label, self._conclude, self._present = label, conclude, present
        self._folder, self._uri, self._overview, self._report = folder, uri, overview, report
        self._deadline: float | None = None  # set when the driver has finished with the ledger
        self._last_word = b""
        self._upload: Upload | None = None
        self._runs_sent, self._has_lost_files = -1, False

    def listen(self, seconds: float) -> None:
        """Waits up to `seconds` for a word from the driver, and sets the deadline if one comes.

        The word `all` allows any time to catch up, `hurry` allows a little, and `now` allows none.
        If the input has closed, the driver is gone.
        """
        if self._last_word == b"gone":
            return
        if select.select([0], [], [], seconds)[0]:
            self._last_word = (os.read(0, 100).split() or [b"gone"])[-1]
            grace = {b"all": float("inf"), b"hurry": HURRIED_SECONDS, b"now": 0}
            self.stop_within(grace.get(self._last_word, ORPHANED_SECONDS))

    def stop_within(self, seconds: float) -> None:
        """Sets the deadline for catching up, unless an earlier one is already set."""
        self._deadline = min(time.monotonic() + seconds, self._deadline or float("inf"))

    def follow(self) -> bool:
        """Calls `copy`, again after each error, and returns whether MLflow has everything.

        It reports only the first error, and gives up after LAST_TRIES once there is a deadline.
        """
        tries, complained = 0, False
        while tries < LAST_TRIES:
            tries += self._deadline is not None
            try:
                return self.copy()
            except Exception as error:  # no error from MLflow may harm the study
                if not complained:
                    self._report(f"error {self._cause(error)}")
                complained = True
                self.listen(RETRY_PAUSE if self._deadline is None else 0.5)
        return False

    def _cause(self, error: Exception) -> str:
        """Returns an error as one short line, without secrets."""
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return " ".join(without_secrets(f"{kind}{error}", secrets_in(self._uri)).split())[:400]

    def copy(self) -> bool:
        """Connects to MLflow, keeps up with the study until it stops, and then copies the rest.

        Returns whether MLflow has everything. Unlike `follow`, it lets errors through.
        """
        home = Home(self._folder.parents[1])
        client = connect(self._uri, home, lambda text: self._report(f"note {text}"))
        from tuner.tracking.mirror import Mirror  # after connect has set MLflow's environment

        with filelock.FileLock(self._folder / "mirror.lock"), threadpool_limits(1):
            self.listen(0)
            mirror = Mirror(client, self._uri, self._read_leaderboard())
            if self._deadline is None:
                self._keep_up(mirror)
                mirror.board = self._read_leaderboard()
            return self._catch_up(mirror)

    def _read_leaderboard(self) -> "Board":
        from tuner.tracking.trials.joined import leaderboard_of

        return leaderboard_of(self._conclude(self._deadline is None), self._label)

    def _keep_up(self, mirror: "Mirror") -> None:
        """Writes the new results to MLflow at intervals, until there is a deadline."""
        next_report = 0.0
        while self._deadline is None:
            began = time.monotonic()
            mirror.board = self._read_leaderboard()
            if outdated := mirror.outdated(final=False):
                with mirror.decorating():
                    mirror.summary.write_progress(mirror.board.conclusions)
                mirror.save_views()
            mirror.describe(self._overview(self._present(mirror.board.conclusions)))
            turn = max(PAUSE, IDLE_FACTOR * (time.monotonic() - began))
            for _ in self._write(mirror, outdated):
                if self._deadline is not None or time.monotonic() > began + 2 * turn:
                    break
            if (now := time.monotonic()) >= next_report and self._needs_new_files(mirror):
                self._send_files(mirror)
                next_report = now + max(REPORT_SECONDS, IDLE_FACTOR * (time.monotonic() - now))
            if self._deadline is None:
                self.listen(max(began + turn - time.monotonic(), 0))

    def _write(self, mirror: "Mirror", keys: list[str]) -> Iterator[int]:
        """Writes the trials with these keys in small groups.

        Before each group it yields how many trials are left, so that the caller can stop. A server
        is written to from several threads, because most of that time is spent waiting for it.
        """
        threads = SERVER_THREADS if is_server(self._uri) else 1
        with ThreadPoolExecutor(threads) as pool:
            for start in range(0, len(keys), 4 * threads):
                self.listen(0)
                yield len(keys) - start
                list(pool.map(mirror.write_trial, keys[start : start + 4 * threads]))

    def _needs_new_files(self, mirror: "Mirror") -> bool:
        """Whether the study still runs, has new results, and has no upload in progress."""
        is_sending = self._upload is not None and self._upload.is_alive()
        is_new = len(mirror.board.conclusions.all_finished) != self._runs_sent
        return is_new and not is_sending and self._deadline is None

    def _send_files(self, mirror: "Mirror") -> "Upload":
        from tuner.tracking.artifacts import Upload, files_of

        conclusions = mirror.board.conclusions
        self._runs_sent, files = len(conclusions.all_finished), files_of(self._present(conclusions))
        self._upload = Upload(
            mirror.client, mirror.summary.id, files, self._upload, self._report_lost_files
        )
        return self._upload

    def _report_lost_files(self, error: Exception) -> None:
        if not self._has_lost_files:
            self._report(f"note MLflow gets the trials, but not the report. {self._cause(error)}")
        self._has_lost_files = True

    def _catch_up(self, mirror: "Mirror") -> bool:
        """Writes all that MLflow still lacks, and returns whether it did so before the deadline."""
        conclusions = mirror.board.conclusions
        mirror.refusal = None
        with mirror.decorating():
            mirror.summary.write_progress(conclusions)
        mirror.describe(self._overview(presentation := self._present(conclusions)))
        with mirror.decorating():
            mirror.summary.write_result(presentation)
        upload = self._send_files(mirror)
        for left in self._write(mirror, mirror.outdated(final=conclusions.status == "finished")):
            self._report(f"left {left}")
            if self._is_late():
                return False
        mirror.save_views()
        if mirror.refusal:
            mirror.client.get_run(mirror.summary.id)  # this raises if the store is down
            self._report(
                f"note MLflow has the trials, but not all else. {self._cause(mirror.refusal)}"
            )
        patience = time.monotonic() + UPLOAD_SECONDS
        while upload.is_alive() and not self._is_late() and time.monotonic() < patience:
            upload.join(0.1)
            self.listen(0)
        if upload.is_alive() and not self._is_late():
            self._report_lost_files(TimeoutError("its artifact store does not answer"))
        return upload.succeeded

    def _is_late(self) -> bool:
        return self._deadline is not None and time.monotonic() > self._deadline
