"""The parts of a study, as they pass from the search to the workers and the ledger."""

from dataclasses import dataclass, field
from typing import Any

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
    wall: float = (
        0.0  # seconds for which it held a worker; `seconds` may be the solver's own figure
    )
    machine: str = ""
    detail: dict[str, Any] | None = None  # output, trace and solution; not kept in memory

    def metric(self, name: str) -> float | None:
        if name in ("cost", "seconds"):
            return self.cost if name == "cost" else self.seconds
        return self.metrics.get(name)


@dataclass(slots=True)
class Run:
    id: int
    batch: int
    phase: str
    trial: int
    instance: int
    seed: int
    outcome: Outcome | None = None


@dataclass(frozen=True, slots=True)
class Batch:
    """`known` batches' results went into planning it. `state` is the design's, for the next one."""

    id: int
    phase: str
    known: int
    first_run: int
    state: dict[str, Any]


def objective_value(study: Study, outcome: Outcome | None, objective: int = 0) -> float | None:
    """The run's objective with penalties applied, or None if it has none and so ranks last."""
    if outcome is None:
        return None
    name, limits = study.objectives[objective], study.run
    if outcome.failure:
        timed = outcome.failure == "timeout" and name == "seconds" and len(study.objectives) == 1
        return limits.timeout * limits.penalty if timed and limits.timeout else None
    value = outcome.metric(name)
    if value is not None and study.cutoff and value >= study.cutoff:
        return study.cutoff * limits.penalty
    return value


def loss(study: Study, outcome: Outcome | None, objective: int = 0) -> float:
    """The objective as something to minimise: infinite for a run that has none."""
    value = objective_value(study, outcome, objective)
    return float("inf") if value is None else study.signs[objective] * value
