"""Says how far one run lies outside a constraint. `tuner check` needs it, so it is light.

A run that failed, or that we capped or stopped, says nothing about a constraint. But an infeasible
run breaks every constraint on single runs, and a timeout any limit on `seconds` that it has passed.
"""

import math
from collections.abc import Iterable

from tuner.base.units import SET_CONSTRAINT
from tuner.runs.records import Outcome
from tuner.study.constraints import Constraint, constraint_from, set_by_objective
from tuner.study.study import Study


def constraints_of(study: Study, outcomes: Iterable[Outcome | None]) -> list[Constraint]:
    """Returns the study's constraints, and those that an Optuna objective set in these runs."""
    is_function = any(entry.target.kind == "python" for entry in study.entries)
    ended = filter(None, outcomes if is_function else ())
    names = {name for end in ended for name in end.metrics if name.startswith(SET_CONSTRAINT)}
    return [*map(constraint_from, study.constraints), *map(set_by_objective, sorted(names))]


def excess_of(study: Study, constraint: Constraint, outcome: Outcome | None) -> float:
    """Returns `Constraint.excess` for a run, or NaN if the run says nothing about it."""
    if outcome is None or outcome.capped is not None:
        return math.nan
    if outcome.failure == "infeasible" and not constraint.is_on_mean:
        return math.inf
    if outcome.failure:
        excess = constraint.excess({"seconds": outcome.seconds})
        return excess if outcome.failure == "timeout" and excess and excess > 0 else math.nan
    excess = constraint.excess({name: outcome.metric(name) for name in constraint.condition.names})
    if excess is not None:
        return excess
    # As in Optuna, a constraint that a run did not set is kept. Earlier releases stored none.
    return -math.inf if study.entries[0].target.by_name else math.nan
