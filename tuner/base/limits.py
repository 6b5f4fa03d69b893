"""The limits of one run. A solver's process reads them, so this file imports nothing heavy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RunLimits:
    """What a run may use, as the study file's `run` key gives it."""

    evaluations: int | None = None  # the solver is told this, and stops by itself
    seconds: float | None = None  # the solver is told this too
    timeout: float | None = None  # the seconds after which we end the run as a failure
    memory: int | None = None  # the bytes above which we end the run as a failure
    cores: int = 1
    retries: int = 0  # how often a run that fails is tried again
    penalty: float = 10  # where time is the objective, a timeout counts as so many timeouts
