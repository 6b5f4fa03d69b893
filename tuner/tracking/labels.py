"""What a design calls its trials in MLflow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from tuner.runs.records import Trial


@dataclass(frozen=True)
class TrialLabel:
    name: str
    role: str  # such as "chosen" or "defaults"; most trials have none

    @classmethod
    def numbered(cls, trial: Trial, roles: list[str]) -> Self:
        role = " and ".join(roles)
        return cls(f"trial {trial.id}" + (f" ({role})" if role else ""), role)


Labeller = Callable[[Trial, bool], TrialLabel]  # of a trial, and whether it is the chosen one
