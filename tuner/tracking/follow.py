"""Follows a growing ledger into MLflow, in the mirror's own process.

It follows until its standard input closes, which happens even if the driver is killed. Then it
catches up, and closes the summary run.
"""

import os
import select
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import filelock

from tuner.base.secrets import without_password
from tuner.ledger.home import Home
from tuner.ledger.ledger import Ledger
from tuner.tracking.labels import Labeller
from tuner.tracking.store import connect

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.tracking.mirror import Mirror

PAUSE = 2.0  # seconds between looks at the ledger, which grows with the time that a look takes
RETRY_PAUSE = 5.0
LAST_TRIES = 2
HURRIED_SECONDS = 15  # to catch up, once a study has paused
ORPHANED_SECONDS = 3  # the same, once its driver has died: a new one may be waiting


class Follower:
    """`label` and `conclude` come from the study's design. `report` sends the driver a line."""

    def __init__(
        self,
        folder: Path,
        uri: str,
        label: Labeller,
        conclude: Callable[[], "Conclusions"],
        report: Callable[[str], None],
    ) -> None:
        self._label, self._conclude = label, conclude
        self._folder, self._uri, self._report = folder, uri, report
        self._deadline: float | None = None  # set when the driver has finished with the ledger
        self._said = b""

    def listen(self, seconds: float) -> None:
        """Waits for the driver's death, or its word on catching up: `all`, `hurry` or `now`."""
        if self._said == b"gone":
            return
        if select.select([0], [], [], seconds)[0]:
            self._said = (os.read(0, 100).split() or [b"gone"])[-1]
            grace = {b"all": float("inf"), b"hurry": HURRIED_SECONDS, b"now": 0}
            self.stop_within(grace.get(self._said, ORPHANED_SECONDS))

    def stop_within(self, seconds: float) -> None:
        self._deadline = min(time.monotonic() + seconds, self._deadline or float("inf"))

    def follow(self) -> bool:
        """Whether MLflow has everything."""
        tries, complained = 0, False
        while tries < LAST_TRIES:
            tries += self._deadline is not None
            try:
                return self.copy()
            except Exception as error:  # whatever it is, the study must not suffer from it
                if not complained:
                    cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
                    self._report(f"error {without_password(cause)}")
                complained = True
                self.listen(RETRY_PAUSE if self._deadline is None else 0.5)
        return False

    def copy(self) -> bool:
        client = connect(self._uri, Home(self._folder.parents[1]))
        from tuner.tracking.mirror import Mirror  # after connect has set MLflow's environment

        with filelock.FileLock(self._folder / "mirror.lock"), Ledger(self._folder) as ledger:
            mirror = Mirror(client, self._uri, ledger, self._label)
            self._keep_up(mirror)
            return self._catch_up(mirror)

    def _keep_up(self, mirror: "Mirror") -> None:
        self.listen(0)
        while self._deadline is None:
            began = time.monotonic()
            mirror.leaderboard.refresh(None)
            outdated = mirror.outdated(final=False)
            if outdated:
                mirror.write_progress()
            turn = max(PAUSE, 20 * (time.monotonic() - began))
            for key, trial in outdated:
                mirror.write_trial(key, trial)
                self.listen(0)
                if self._deadline is not None or time.monotonic() > began + 2 * turn:
                    break
            else:
                self.listen(turn)

    def _catch_up(self, mirror: "Mirror") -> bool:
        from tuner.tracking.conclusion import write_conclusion

        conclusions = self._conclude()
        finished = conclusions.status == "finished"
        mirror.leaderboard.refresh(
            conclusions.best.trial if finished and conclusions.best else None
        )
        mirror.write_progress()
        write_conclusion(mirror.client, mirror.summary, conclusions)
        mirror.set_status(conclusions.status)
        outdated = mirror.outdated(final=finished)
        for done, (key, trial) in enumerate(outdated):
            self._report(f"left {len(outdated) - done}")
            self.listen(0)
            if self._deadline is not None and time.monotonic() > self._deadline:
                return False
            mirror.write_trial(key, trial)
        return True
