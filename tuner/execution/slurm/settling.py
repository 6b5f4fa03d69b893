"""Holds outcomes back for a moment, so that a run which SLURM cut short is not recorded.

When SLURM sends SIGTERM, a solver may answer with its best result so far, which looks like a normal
outcome. SLURM signals a job's processes one after another, and gives no warning when it preempts a
job. So that answer can reach the driver before the signal does.

An outcome therefore counts only if its worker and the driver are still running a moment later. The
worker does not wait for that, but starts its next run.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tuner.runs.records import Outcome, Run
from tuner.targets.job import Job

SHORTEST, LONGEST = 0.2, 1.0  # an outcome is held as long as its run took, within these seconds


@dataclass(frozen=True)
class Held:
    """An outcome that is held back, with what is needed to repeat its run."""

    until: float  # monotonic time
    worker: Any
    run: Run
    job: Job
    outcome: Outcome


class Settling:
    """The outcomes that are held back. `is_terminated` says if the driver has had a SIGTERM."""

    def __init__(self, is_terminated: Callable[[], bool]) -> None:
        self._is_terminated, self._held = is_terminated, list[Held]()

    def hold(self, worker: Any, run: Run, job: Job, outcome: Outcome) -> None:
        until = time.monotonic() + min(max(outcome.wall, SHORTEST), LONGEST)
        self._held.append(Held(until, worker, run, job, outcome))

    def withdraw(self, worker: Any) -> list[Held]:
        """Removes and returns the held outcomes of a worker that has died, so they can be rerun."""
        own = [held for held in self._held if held.worker is worker]
        self._held = [held for held in self._held if held.worker is not worker]
        return own

    def release(self, wait: bool = False) -> list[tuple[Run, Outcome]]:
        """Removes and returns the outcomes that have been held long enough.

        With `wait`, it first sleeps until all of them have. After a SIGTERM it returns none.
        """
        if wait and self._held and not self._is_terminated():
            time.sleep(max(max(held.until for held in self._held) - time.monotonic(), 0))
        now = time.monotonic()
        settled = [(held.run, held.outcome) for held in self._held if held.until <= now]
        self._held = [held for held in self._held if held.until > now]
        return [] if self._is_terminated() else settled
