"""The limits of one run. A solver's process reads them, so this file imports nothing heavy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RunLimits:
    """What a run may use, as the study file's `run` key gives it."""

    evaluations: int | None = None  # passed to the solver, which must stop by itself
    seconds: float | None = None  # passed to the solver, which must stop by itself
    timeout: float | None = None  # the seconds after which the run is ended as a failure
    memory: int | None = None  # the bytes above which the run is ended as a failure
    cores: int = 1
    retries: int = 0  # how many times a run that fails is tried again
    # When time is the objective, a run that times out counts as `penalty * timeout`, as in PAR10.
    penalty: float = 10
