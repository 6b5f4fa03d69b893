"""Works out the objectives that are expressions, and checks that the constraints can be judged."""

import math

from tuner.base.errors import brief
from tuner.study.constraints import constraint_from, metrics_in, worked_out
from tuner.targets.job import Job, RunFailure


def with_formulas(
    metrics: dict[str, float], job: Job, seconds: float, cpu_seconds: float
) -> dict[str, float]:
    """Returns a run's metrics, with one for each objective that is an expression of the others.

    A metric that the solver gave under that very name stays as it is. Raises RunFailure if such an
    objective, or a constraint, has no value.
    """
    known = {"cpu_seconds": cpu_seconds} | metrics | {"seconds": seconds}
    formulas = [each for each in job.objectives if each not in known and metrics_in(each) != {each}]
    values = {text: (metrics_in(text), worked_out(text, known)) for text in formulas}
    for each in map(constraint_from, job.constraints):
        values[each.text] = each.condition.names, each.excess(known)
    for text, (names, value) in values.items():
        for name in sorted(names & known.keys()):
            if math.isnan(known[name]):
                raise RunFailure("nan", f"its {name} is NaN")
            if math.isinf(known[name]):
                raise RunFailure("infeasible", f"its {name} is infinite")
        if value is None and (missing := sorted(names - known.keys())):
            cause = f"gave no {missing[0]} for {brief(text)}, only {brief(list(metrics))}"
            raise RunFailure("no-cost", cause)
        if value is None:
            raise RunFailure("nan", f"{brief(text)} has no value")
    return {text: values[text][1] or 0.0 for text in formulas} | metrics
