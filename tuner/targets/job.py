"""What a worker needs to know for one run, what a target answers, and how a run fails."""

from dataclasses import dataclass, field
from typing import Any

from tuner.base.caps import Cap
from tuner.base.curves import Points
from tuner.base.limits import RunLimits
from tuner.base.units import TIMES

CAP_MARGIN = 1.1  # so that the solver's own figure has surely reached the bound


@dataclass(frozen=True, slots=True)
class Job:
    entry: int
    params: dict[str, Any]
    instance: str  # a path, or a plain name
    instance_args: tuple[str, ...]
    instance_id: int | str
    trial: int
    seed: int
    detailed: bool = False  # whether to return the solution and the trace
    cap: Cap | None = None
    bound: float | None = None  # what a solver that asks is told: its cap, or the study's limit
    sign: int = 1  # makes its cost a loss
    objectives: tuple[str, ...] = ("cost",)
    wants_curve: bool = False
    limits: RunLimits = RunLimits()  # this run's own

    @property
    def wants_area(self) -> bool:
        return "area" in self.objectives

    @property
    def is_only_timed(self) -> bool:
        return set(self.objectives) <= set(TIMES)

    def kill_after(self, grace: float) -> float | None:
        """The seconds after which it is ended: for its timeout, or for its cap."""
        timeout = self.limits.timeout
        if self.cap is None or self.cap.wall is None:
            return timeout
        return min(CAP_MARGIN * self.cap.wall + grace, timeout or float("inf"))


@dataclass(frozen=True, slots=True)
class Reply:
    metrics: dict[str, float]
    cpu_seconds: float
    detail: dict[str, Any] = field(default_factory=dict)  # the solution and the trace
    curve: Points = ()
    capped: float | None = None  # what it counts as, if its envelope stopped it
    knew_its_bound: bool = False
    warning: str | None = None


class RunFailure(Exception):
    """`kind` is one word that groups failures; `cause` explains this one."""

    def __init__(self, kind: str, cause: str) -> None:
        super().__init__(kind, cause)
        self.kind, self.cause = kind, cause
