"""Decides what to blame when a worker or a solver dies: the run, its node or a lack of memory."""

import time
from collections import defaultdict

from tuner.base.errors import MachineTrouble
from tuner.runs.records import Outcome, Run

MOST_LOSSES = 3  # a run that has lost this many workers is taken to be the cause
# The weight of a loss for which the run is seldom to blame: its node died, or memory was short.
UNLIKELY = 0.25
MOST_FAILED_STARTS = 5  # in a row. Two more are allowed for each worker
FIRST_REST, LONGEST_REST = 2, 300  # the seconds to wait after a death for lack of memory
NO_MEMORY = "its machine was short of memory"


class LostWorkers:
    """Counts the workers that died, to decide when to retry, when to wait and when to give up."""

    def __init__(self) -> None:
        self._losses_by_run: defaultdict[tuple[int, int], float] = defaultdict(float)
        self._failed_starts = 0
        self._rest, self._rested_until = 0.0, 0.0

    def blames(self, run: Run, weight: float) -> bool:
        """Counts a loss of this weight against the run, and returns whether it should now fail."""
        self._losses_by_run[run.key] += weight
        return self._losses_by_run[run.key] >= MOST_LOSSES

    def note_start(self, error: Exception | None, workers: int) -> None:
        """Notes that a worker has started, or that it failed to start with `error`.

        Raises MachineTrouble after too many failures in a row for a pool of `workers` workers.
        """
        self._failed_starts = self._failed_starts + 1 if error else 0
        if error and self._failed_starts >= MOST_FAILED_STARTS + 2 * workers:
            raise MachineTrouble(f"workers keep failing to start: {_without_process_list(error)}")

    def back_off(self) -> float:
        """Returns the monotonic time until which to wait after a death for lack of memory.

        The wait doubles if the death comes soon after the previous wait has ended.
        """
        now = time.monotonic()
        if now >= self._rested_until:
            is_repeated = now < self._rested_until + max(self._rest, 30)
            self._rest = min(2 * self._rest, LONGEST_REST) if is_repeated else FIRST_REST
            self._rested_until = now + self._rest
        return self._rested_until


def died_with_its_node(error: Exception) -> bool:
    return "its node has died" in str(error) or "node was terminated" in str(error)


def killed_by_ray_for_memory(error: Exception) -> bool:
    return "running low on memory" in str(error)


def lost_outcome(error: Exception, for_memory: bool) -> Outcome:
    """Returns the failure to record for a run that has lost too many workers."""
    cause = NO_MEMORY if for_memory else "its worker kept dying"
    detail = None if for_memory else {"output": _without_process_list(error)[-2000:]}
    return Outcome(failure="lost", error=cause, started=time.time(), detail=detail)


def _without_process_list(error: Exception) -> str:
    """Returns Ray's error without its list of processes, which may show those of other users."""
    return str(error).partition("Top 10 memory users")[0]
