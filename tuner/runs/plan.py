"""What a planner answers when it is asked for the next batch."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from tuner.base.caps import Cap
from tuner.base.limits import RunLimits
from tuner.runs.records import Findings, Phase, Task
from tuner.space.parameter import Config

State = TypeVar("State")


@dataclass(frozen=True)
class Request:
    """A run that a planner asks for."""

    params: Config
    task: Task
    entry: int = 0  # among the entries that the search sees
    cap: Cap | None = None
    limits: RunLimits | None = None  # None for the study's, shortened by the task's length


@dataclass(frozen=True)
class Plan(Generic[State]):
    """The next batch. It may have no runs, if it only records a decision."""

    phase: Phase
    requests: list[Request]
    state: State  # a dataclass or None. It is stored with the batch, and given back for the next
    findings: Findings | None = None  # None leaves them as they are


class Wait:
    """The next batch needs more results. A repeatable study then waits for all of them."""


@dataclass(frozen=True)
class Done:
    """There is nothing more to plan."""

    findings: Findings | None = None  # what a stage leaves to the next, if that has changed
