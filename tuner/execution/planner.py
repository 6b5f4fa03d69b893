"""What the study loop needs from a design, and when it may ask for the next batch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic

from tuner.execution.history import History, Plan
from tuner.ledger.records import TEST, Run, State

LAG = 2  # of a new study: one batch runs while the next is planned


@dataclass(frozen=True)
class TestSize:
    """The final test's pairs of runs: at first, and at most while its verdict is unclear."""

    first: int = 0
    most: int = 0


@dataclass(frozen=True)
class RunBudget:
    """The budget in runs. For a budget in time it is an estimate, made anew for each batch."""

    runs: int
    test: TestSize
    at_once: int | None = None  # a smaller batch, while the length of a run is not known


class Wait:
    """The design's next step needs the results of everything that it has planned."""


class Planner(ABC, Generic[State]):
    """The part of a design that says what to run. The study loop makes one at each start.

    It may keep caches, but must plan the same from the history alone, or resuming would differ.
    """

    @abstractmethod
    def plan(self, history: History[State], budget: RunBudget) -> Plan[State] | Wait | None:
        """The next batch, or None when the study is complete. Called in the planning thread."""

    def keeps_details(self, run: Run) -> bool:
        """Whether the ledger keeps this run's solution and trace."""
        return run.phase == TEST


class PlanningLag:
    """Batch b is planned from batches up to b − lag, whatever else has finished by then."""

    def __init__(self, history: History[Any], lag: int) -> None:
        self._history, self._lag = history, lag
        self._finished = 0  # every run before this one has finished
        self.waiting_for_all = False

    def may_plan(self) -> bool:
        """Whether the next batch may be planned. If so, it sets the history's `known`."""
        history = self._history
        while self._finished < len(history.runs) and history.runs[self._finished].outcome:
            self._finished += 1
        needed = len(history.batches) - (0 if self.waiting_for_all else self._lag - 1)
        needed = max(needed, history.known)
        if self._finished < history.first_run_of(needed):
            return False
        history.known, self.waiting_for_all = needed, False
        return True
