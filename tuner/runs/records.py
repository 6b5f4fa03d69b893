"""The parts of a study, as they pass from the search to the workers and the ledger."""

from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from tuner.base.caps import Cap
from tuner.base.curves import Points
from tuner.base.units import TIMES
from tuner.space.parameter import Config
from tuner.study.study import Study

SEARCH, CONFIRM, DESIGN, TEST = "search", "confirm", "design", "test"


@dataclass(frozen=True, slots=True)
class Trial:
    """A configuration of one of the study's entries."""

    id: int
    entry: int
    params: Config


@dataclass(slots=True)
class Outcome:
    """How a run ended. `failure` is None, or one word for its kind, which `error` explains."""

    cost: float | None = None
    seconds: float = 0.0
    metrics: dict[str, float] = field(default_factory=dict)
    failure: str | None = None
    error: str | None = None
    started: float = 0.0  # Unix time
    wall: float = 0.0  # how long it held a worker; `seconds` may be the solver's own figure
    machine: str = ""
    cpu_seconds: float | None = None  # as measured; None if it failed, or before format 3
    # If its cap stopped it, what it counts as: a lower bound of a time, or an estimate of a cost.
    capped: float | None = None
    curve: Points = ()  # its progress, in a study that caps costs
    detail: dict[str, Any] | None = None  # output, trace and solution; not kept in memory
    warning: str | None = None  # "its kind: an example". The study stores the first of each kind

    def metric(self, name: str) -> float | None:
        if name in ("cost", "seconds"):
            return self.cost if name == "cost" else self.seconds
        return self.metrics.get(name, self.cpu_seconds if name == "cpu_seconds" else None)


@dataclass(slots=True)
class Run:
    id: int
    batch: int
    phase: str
    trial: int
    instance: int
    seed: int
    cap: Cap | None = None
    outcome: Outcome | None = None

    @property
    def was_capped(self) -> bool:
        return self.outcome is not None and self.outcome.capped is not None


@dataclass(frozen=True)
class BatchState:
    """What a design carries from one batch to the next. Each design's subclass adds its own."""

    best: Config | None = None  # the incumbent, and in the end the winner


State = TypeVar("State", bound=BatchState)


@dataclass(frozen=True, slots=True)
class Batch(Generic[State]):
    """Runs that were planned together, from the results of the first `known` batches."""

    id: int
    phase: str
    known: int
    first_run: int
    state: State


Status = Literal["running", "paused", "finished", "failed"]


@dataclass(frozen=True)
class Metadata:
    """A ledger's `meta` table, but for the study itself."""

    id: str
    created: float  # Unix time
    status: Status
    lag: int  # batch b is planned from the batches up to b − lag
    code: dict[str, str]  # the digest of each of the solver's files, by path
    versions: dict[str, str]
    elapsed: float = 0.0  # seconds of running, over all starts
    error: str | None = None  # why it failed
    false_starts: int = 0  # times in a row that it stopped, unchanged, without a successful run
    callables: dict[str, str] = field(default_factory=dict)  # digests of their code and values
    overdue: dict[int, float] = field(default_factory=dict)  # runs, and the seconds they reached


def objective_value(study: Study, outcome: Outcome | None, objective: int = 0) -> float | None:
    """The run's objective with penalties applied, or None if it has none and so ranks last."""
    if outcome is None:
        return None
    if outcome.capped is not None:
        return outcome.capped
    name, limits = study.objectives[objective], study.run
    if outcome.failure:
        timed = outcome.failure == "timeout" and name in TIMES and len(study.objectives) == 1
        return limits.timeout * limits.penalty if timed and limits.timeout else None
    value = outcome.metric(name)
    if value is not None and study.cutoff and value >= study.cutoff:
        return study.cutoff * limits.penalty
    return value


def loss(study: Study, outcome: Outcome | None, objective: int = 0) -> float:
    """The objective as something to minimise: infinite for a run that has none."""
    value = objective_value(study, outcome, objective)
    return float("inf") if value is None else study.signs[objective] * value
