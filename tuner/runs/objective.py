"""Turns a run's outcome into the value that the study optimises."""

from tuner.base.units import TIMES
from tuner.runs.records import Outcome
from tuner.study.study import Study


def objective_value(study: Study, outcome: Outcome | None, objective: int = 0) -> float | None:
    """Returns the run's objective with penalties applied, or None if it has none."""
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
    """Returns the objective as a value to minimise. It is infinite for a run that has none."""
    value = objective_value(study, outcome, objective)
    return float("inf") if value is None else study.signs[objective] * value
