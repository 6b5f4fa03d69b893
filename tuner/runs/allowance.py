"""What a planner is told about the budget, the clock and the workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from tuner.runs.records import Run, Task


@dataclass(frozen=True)
class TestSize:
    """The final test's pairs of runs: at first, and at most while its verdict is unclear."""

    first: int = 0
    most: int = 0


@dataclass(frozen=True)
class Running:
    """A run in progress."""

    run: Run
    seconds: float  # since it started
    overdue: bool  # whether it has taken far longer than other runs did


@dataclass(frozen=True)
class Workload:
    """What the workers are doing. A repeatable study is not told, since timing would change it."""

    workers: int
    idle: int  # the workers for which no run is waiting
    running: Sequence[Running] = ()  # only the runs of the search that is being planned


@dataclass(frozen=True)
class Pace:
    """How fast the study is going."""

    elapsed: float  # seconds, over all its starts
    unfinished: int  # runs that are planned or in progress
    workers: int
    rate: float | None = None  # runs a second; None until it is known
    typical: float = 0  # the median seconds of a recent run
    slowest: float = 0  # the seconds of the slowest recent run


class Urgency(IntEnum):
    """How near the end of a time budget is."""

    NONE = 0
    TEST_IS_DUE = 1
    TIME_IS_UP = 2


@dataclass(frozen=True)
class Allowance:
    """What a search has left to spend, in runs and in seconds. It is made anew for each batch."""

    runs: int  # the whole budget in runs, which for a budget in time is an estimate
    spent: int  # the runs of it that have been planned
    test: TestSize  # the final test comes on top of `runs`
    seconds_left: float | None = None  # summed over the workers; None for a budget in runs alone
    seconds_per_run: float | None = None  # of a full run; None also until one has been timed
    reserved: int = 0  # the runs of it that later stages need
    at_once: int = 1  # how many runs of the search to plan now
    workload: Workload | None = None
    urgency: Urgency = Urgency.NONE
    is_finishing: bool = False  # whether the user has asked to end the search now

    @property
    def runs_left(self) -> int:
        """The runs that the present stage may still plan.

        It is negative if the estimate of a time budget has fallen below what was planned.
        """
        return self.runs - self.spent - self.reserved

    @property
    def idle_workers(self) -> int:
        return self.workload.idle if self.workload else 0

    def expected_seconds(self, task: Task) -> float | None:
        """Returns what a run on this task is expected to take, if that is known."""
        return None if self.seconds_per_run is None else self.seconds_per_run * task.length
