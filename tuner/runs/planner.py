"""What the study loop needs from a design, and what it tells the design."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic

from tuner.runs.history import History, Plan
from tuner.runs.records import TEST, Run, State


@dataclass(frozen=True)
class TestSize:
    """The final test's pairs of runs: at first, and at most while its verdict is unclear."""

    first: int = 0
    most: int = 0


@dataclass(frozen=True)
class Running:
    run: Run
    seconds: float  # so far
    overdue: bool  # far beyond what its peers took


@dataclass(frozen=True)
class Workload:
    """What the workers are doing. A repeatable study is never told."""

    workers: int
    idle: int  # those for which no run is waiting
    running: Sequence[Running] = ()


class Urgency(IntEnum):
    """How near the end of a time budget is."""

    NONE = 0
    TEST_IS_DUE = 1
    TIME_IS_UP = 2


@dataclass(frozen=True)
class RunBudget:
    """The budget in runs. For a budget in time it is an estimate, made anew for each batch."""

    runs: int
    test: TestSize
    at_once: int = 1  # the runs of the search to plan now
    workload: Workload | None = None
    urgency: Urgency = Urgency.NONE


class Wait:
    """The design's next step needs more results. A repeatable study waits for all of them."""


def are_in(runs: Sequence[Run], history: History[Any], budget: RunBudget, share: float) -> bool:
    """Whether to go on from these runs: once this share of them has finished or is overdue."""
    if budget.workload is None:
        return history.all_known
    overdue = {each.run.id for each in budget.workload.running if each.overdue}
    missing = {run.id for run in history.unknown_runs} - overdue
    enough = sum(run.id not in missing for run in runs) >= share * len(runs)
    return enough or budget.urgency >= Urgency.TEST_IS_DUE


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
