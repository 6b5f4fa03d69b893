"""Whose fault it is when a worker or a solver dies: the run's, the node's or the memory's."""

import time
from collections import defaultdict

from tuner.base.errors import MachineTrouble
from tuner.runs.records import Outcome, Run

MOST_LOSSES = 3  # a run that has lost this many workers is taken to be the cause
# What a loss counts for, where the run is seldom to blame: with its node, or for lack of memory.
UNLIKELY = 0.25
MOST_FAILED_STARTS = 5
FIRST_REST, LONGEST_REST = 2, 300  # seconds
NO_MEMORY = "its machine was short of memory"


class LostWorkers:
    def __init__(self) -> None:
        self._of_run: defaultdict[tuple[int, int], float] = defaultdict(float)
        self._failed_starts = 0
        self._rest, self._rested_until = 0.0, 0.0

    def blames(self, run: Run, weight: float) -> bool:
        self._of_run[run.key] += weight
        return self._of_run[run.key] >= MOST_LOSSES

    def note_start(self, error: Exception | None, workers: int) -> None:
        self._failed_starts = self._failed_starts + 1 if error else 0
        if error and self._failed_starts >= MOST_FAILED_STARTS + 2 * workers:
            raise MachineTrouble(f"workers keep failing to start: {_without_others(error)}")

    def back_off(self) -> float:
        """Until when to rest after a death for lack of memory. It doubles while they go on."""
        now = time.monotonic()
        if now >= self._rested_until:
            goes_on = now < self._rested_until + max(self._rest, 30)
            self._rest = min(2 * self._rest, LONGEST_REST) if goes_on else FIRST_REST
            self._rested_until = now + self._rest
        return self._rested_until


def died_with_its_node(error: Exception) -> bool:
    return "its node has died" in str(error) or "node was terminated" in str(error)


def killed_by_ray_for_memory(error: Exception) -> bool:
    return "running low on memory" in str(error)


def lost_outcome(error: Exception, for_memory: bool) -> Outcome:
    cause = NO_MEMORY if for_memory else "its worker kept dying"
    detail = None if for_memory else {"output": _without_others(error)[-2000:]}
    return Outcome(failure="lost", error=cause, started=time.time(), detail=detail)


def _without_others(error: Exception) -> str:
    """Ray's account of a death may go on to list the machine's processes, whoever owns them."""
    return str(error).partition("Top 10 memory users")[0]
