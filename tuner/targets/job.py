"""What a worker needs to know for one run, what a target answers, and how a run fails."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Job:
    entry: int
    params: dict[str, Any]
    instance: str  # a path, or a plain name
    instance_args: tuple[str, ...]
    instance_id: int
    trial: int
    seed: int
    detailed: bool = False  # whether to return the solution and the trace


@dataclass(frozen=True, slots=True)
class Reply:
    metrics: dict[str, float]
    cpu_seconds: float
    detail: dict[str, Any] = field(default_factory=dict)  # the solution and the trace


class RunFailure(Exception):
    """`kind` is one word that groups failures; `cause` explains this one."""

    def __init__(self, kind: str, cause: str) -> None:
        super().__init__(kind, cause)
        self.kind, self.cause = kind, cause
