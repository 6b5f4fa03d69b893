"""What every design provides, and when it may be asked for its next batch."""

from dataclasses import dataclass
from typing import Protocol

from tuner.search.history import History, Plan


@dataclass(frozen=True)
class Allowance:
    """The budget in runs. For a budget in time it is an estimate, made anew for each batch."""

    runs: int
    test_pairs: int
    at_once: int | None = None  # a smaller batch, while the length of a run is not known


class Wait:
    """The design's next step needs the results of everything that it has planned."""


class Design(Protocol):
    def plan(self, history: History, allowance: Allowance) -> Plan | Wait | None:
        """The next batch, or None when the study is complete."""


class Turns:
    """Batch b is planned from batches up to b − lag, whatever else has finished by then."""

    def __init__(self, history: History, lag: int) -> None:
        self._history, self._lag = history, lag
        self._finished = 0  # every run before this one has finished
        self.waiting_for_all = False

    def may_plan(self) -> bool:
        """If so, this also tells the history which results are known."""
        history = self._history
        while self._finished < len(history.runs) and history.runs[self._finished].outcome:
            self._finished += 1
        needed = len(history.batches) - (0 if self.waiting_for_all else self._lag - 1)
        needed = max(needed, history.known)
        if self._finished < history.first_run_of(needed):
            return False
        history.known, self.waiting_for_all = needed, False
        return True
