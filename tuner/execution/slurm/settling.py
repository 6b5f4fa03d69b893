"""Keeps out of the ledger what a solver answers to SLURM's SIGTERM, such as its best so far.

SLURM signals a job's processes one after another, with no warning on preemption, so that answer can
reach the driver before the signal does. A result therefore counts only once its worker and the
driver have outlived it for a moment. The worker is meanwhile on its next run.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tuner.runs.records import Outcome, Run
from tuner.targets.job import Job

SHORTEST, LONGEST = 0.2, 1.0  # seconds. In between, a result waits as long as its run took


@dataclass(frozen=True)
class Held:
    until: float
    worker: Any
    run: Run
    job: Job
    outcome: Outcome


class Settling:
    def __init__(self, is_terminated: Callable[[], bool]) -> None:
        self._is_terminated, self._held = is_terminated, list[Held]()

    def hold(self, worker: Any, run: Run, job: Job, outcome: Outcome) -> None:
        until = time.monotonic() + min(max(outcome.wall, SHORTEST), LONGEST)
        self._held.append(Held(until, worker, run, job, outcome))

    def withdraw(self, worker: Any) -> list[Held]:
        """What a worker that has died had answered just before."""
        own = [held for held in self._held if held.worker is worker]
        self._held = [held for held in self._held if held.worker is not worker]
        return own

    def release(self, wait: bool = False) -> list[tuple[Run, Outcome]]:
        if wait and self._held and not self._is_terminated():
            time.sleep(max(max(held.until for held in self._held) - time.monotonic(), 0))
        now = time.monotonic()
        settled = [(held.run, held.outcome) for held in self._held if held.until <= now]
        self._held = [held for held in self._held if held.until > now]
        return [] if self._is_terminated() else settled
