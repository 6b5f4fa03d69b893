"""Defines `TrialLabel`, with which a design names its trials in MLflow."""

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
        """Returns a label with the trial's id and its roles, such as `trial 7 (chosen)`."""
        role = " and ".join(roles)
        return cls(f"trial {trial.id}" + (f" ({role})" if role else ""), role)


# Returns the label of a trial. The second argument says whether that trial is the chosen one.
Labeller = Callable[[Trial, bool], TrialLabel]
