"""The limits of one run. A solver's process reads them, so this file imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

LENGTHS = ("evaluations", "seconds")  # the limits that a solver is told, and must keep itself
LEAST: dict[str, Any] = {"evaluations": 1, "seconds": 1e-9}


@dataclass(frozen=True)
class RunLimits:
    """What a run may use, as the study file's `run` key gives it."""

    evaluations: int | None = None  # passed to the solver, which must stop by itself
    seconds: float | None = None  # passed to the solver, which must stop by itself
    timeout: float | None = None  # the seconds after which the run is ended as a failure
    memory: int | None = None  # the bytes above which the run is ended as a failure
    cores: int = 1
    gpus: float = 0  # that a run has to itself, or its share of one
    retries: int = 0  # how many times a run that fails is tried again
    # When time is the objective, a run that times out counts as `penalty * timeout`, as in PAR10.
    penalty: float = 10
    # The lengths that are expressions of an instance's features. Such a length's own field has its
    # largest value. A run's limits have no expressions, but the values on its instance.
    formulas: tuple[tuple[str, str], ...] = ()

    def written(self, name: str) -> Any:
        """Returns a limit as the study file has it: a number, an expression or None."""
        return dict(self.formulas).get(name, getattr(self, name))

    def changed(self, written: dict[str, Any]) -> RunLimits:
        """Returns the limits with these in their place. An expression gets a stand-in value."""
        formulas = {name: self.written(name) for name in LENGTHS} | written
        formulas = {name: text for name, text in formulas.items() if isinstance(text, str)}
        values = written | {name: LEAST[name] for name in written if name in formulas}
        return replace(self, formulas=tuple(formulas.items()), **values) if written else self

    @property
    def given(self) -> list[str]:
        """The names of those of LENGTHS that are set."""
        return [name for name in LENGTHS if getattr(self, name)]

    @property
    def length(self) -> str:
        """The limits that the solver is told, in words. It is empty if there are none."""
        parts, formulas = [], dict(self.formulas)
        if "evaluations" in formulas:
            parts.append(f"{formulas['evaluations']} evaluations")
        elif self.evaluations:
            parts.append(f"{self.evaluations:,} evaluation{'s' if self.evaluations > 1 else ''}")
        if self.seconds:
            parts.append(
                f"{formulas['seconds']} seconds" if "seconds" in formulas else f"{self.seconds:g} s"
            )
        return " or ".join(parts)

    def shortened(self, share: float) -> RunLimits:
        """Returns the limits of a run that has this share of the evaluations and the seconds."""
        if share == 1:
            return self
        seconds = self.seconds and self.seconds * share
        if seconds and seconds > 1 and self.seconds == int(self.seconds or 0):
            seconds = float(round(seconds))  # a command may be unable to read a fraction
        return replace(
            self,
            evaluations=self.evaluations and max(round(self.evaluations * share), 1),
            seconds=seconds and float(f"{seconds:.4g}"),
        )
