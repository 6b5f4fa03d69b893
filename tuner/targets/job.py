"""Defines the input of one run (`Job`), its result (`Reply`) and its failure (`RunFailure`)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from tuner.base.caps import Cap
from tuner.base.curves import Points
from tuner.base.limits import RunLimits
from tuner.base.units import TIMES

# A run with a cap on time is killed only at this multiple of the cap, so that the time which the
# solver itself measures has surely reached the cap too.
CAP_MARGIN = 1.1


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs to know to carry out one run."""

    entry: int  # the index of the target among the study's entries
    params: dict[str, Any]
    instance: str  # a path, or a plain name
    instance_args: tuple[str, ...]  # further words that follow the instance on a command line
    instance_id: int | str
    trial: int
    seed: int
    detailed: bool = False  # whether to return the solution and the trace
    cap: Cap | None = None
    # The time limit that is passed to a solver which takes `bound`: the cap, or the study's limit.
    bound: float | None = None
    sign: int = 1  # -1 when maximising, so that sign * cost is always lower for a better run
    objectives: tuple[str, ...] = ("cost",)
    constraints: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()  # those that the objectives and the constraints are made of
    wants_curve: bool = False  # whether to keep the progress curve in the outcome
    limits: RunLimits = RunLimits()  # the limits of this run, which may differ from the study's
    shows_call: bool = False  # whether a function's reply says how it was called, as `call`

    @property
    def needed(self) -> tuple[str, ...]:
        """The names of the objectives, and of all other metrics that judge the run."""
        return self.metrics or self.objectives

    @property
    def wants_area(self) -> bool:
        """Whether the area under the run's progress curve is needed."""
        return "area" in self.needed

    @property
    def is_only_timed(self) -> bool:
        """Whether every objective is a time, in which case the target need not report a cost."""
        return set(self.objectives) <= set(TIMES)

    @property
    def depends_on_the_clock(self) -> bool:
        """Whether the run is judged by its time, or is told or made to stop after some time."""
        is_bounded = self.limits.seconds or self.bound or (self.cap and self.cap.wall)
        return bool(is_bounded or set(self.needed) & set(TIMES))

    def kill_after(self, grace: float) -> float | None:
        """Returns the seconds after which the run is killed, or None if there is no such limit.

        That is the run's timeout, or its cap on time plus a margin and `grace` seconds if that
        comes first. A cap on CPU time is left to `cpu_cap`.
        """
        timeout = self.limits.timeout
        if self.cap is None or self.cap.wall is None or self.cpu_cap(grace):
            return timeout
        return min(CAP_MARGIN * self.cap.wall + grace, timeout or float("inf"))

    def cpu_cap(self, grace: float) -> float | None:
        """Returns the CPU seconds after which the run is killed, if its cap is on those.

        The clock cannot stand in for them: a configuration may wait more, or use fewer threads.
        """
        if self.cap is None or self.cap.bound is None or self.objectives[0] != "cpu_seconds":
            return None
        return CAP_MARGIN * self.cap.bound + grace


@dataclass(frozen=True)
class Reply:
    """What a target reports for a run that did not fail. `Runner` turns it into an `Outcome`."""

    metrics: dict[str, float]
    cpu_seconds: float
    detail: dict[str, Any] = field(default_factory=dict)  # the solution and the trace
    curve: Points = ()  # the best loss so far against the effort spent
    capped: float | None = None  # the estimated final cost, if capping stopped the run early
    knew_its_bound: bool = False  # whether the solver was passed `Job.bound`
    warning: str | None = None


class RunFailure(Exception):
    """Raised when a run fails. `Runner` turns it into a failed `Outcome`.

    `kind` is one word by which failures are grouped, such as "timeout" or "no-cost". `cause`
    explains this particular failure to the user. `never_ran` says that the solver itself did not
    get to work, and `may_be_inherited` that earlier runs in the same process could be the cause.
    """

    def __init__(
        self, kind: str, cause: str, *, never_ran: bool = False, may_be_inherited: bool = False
    ) -> None:
        super().__init__(kind, cause)
        self.kind, self.cause = kind, cause
        self.never_ran = never_ran or kind == "start"
        # The pool itself repeats a run that was killed from outside.
        self.may_be_inherited = may_be_inherited or kind in ("memory", "crash", "exit")
