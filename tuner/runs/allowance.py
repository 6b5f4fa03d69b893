"""What a planner is told about the budget, the clock and the workers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from tuner.runs.records import Run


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
    mean: float = 0  # their mean
    slowest: float = 0  # the seconds of the slowest recent run


class Urgency(IntEnum):
    """How near the end of a time budget is."""

    NONE = 0
    TEST_IS_DUE = 1
    TIME_IS_UP = 2


@dataclass(frozen=True)
class Purse:
    """What is left of one budget in time. Its seconds are summed over the runs."""

    measure: Literal["seconds", "wall"]  # the solver's own time, or the time on our clock
    whole: float
    left: float  # beyond the runs that are planned, and the final test
    per_run: float | None  # of a recent run; None until one has been timed
    overhead: float = 0  # the part of that which is our own work


@dataclass(frozen=True)
class Allowance:
    """What a search has left to spend, in runs and in seconds. It is made anew for each batch."""

    runs: int  # the whole budget in runs, which for a budget in time is an estimate
    spent: int  # the runs of it that have been planned
    test: TestSize  # the final test comes on top of `runs`
    reserved: int = 0  # the runs of it that later stages need
    at_once: int = 1  # how many runs of the search to plan now; with 0 or less, it must wait
    purses: tuple[Purse, ...] = ()
    longest_run: float = math.inf  # the seconds within which a run must end, to be of any use
    pace: Pace | None = None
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
    def seconds(self) -> float | None:
        """The whole budget in seconds, summed over the runs, or None if it is in runs alone."""
        return min((purse.whole for purse in self.purses), default=None)

    @property
    def idle_workers(self) -> int:
        return self.workload.idle if self.workload else 0

    def runs_in(self, share: float) -> float:
        """Returns how many runs like the recent ones make up this share of the budget."""
        in_time = [purse.whole / purse.per_run for purse in self.purses if purse.per_run]
        return share * min([self.runs, *in_time])
