"""Reads a cost and further metrics from whatever a solver returned."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from tuner.base.errors import brief
from tuner.base.units import TIMES
from tuner.targets.job import RunFailure

MAX_METRICS = 100  # how many of a run's metrics are kept; those that judge it always are


def _number(value: Any) -> float | None:
    """Converts a value to a float, or returns None if it is not a number.

    A sequence of one number counts as that number, because DEAP gives a cost as a tuple of one and
    pymoo as an array of one.
    """
    if getattr(value, "ndim", 0) and len(value) == 1:
        return _number(next(iter(value)))
    if isinstance(value, (list, tuple)) and len(value) == 1:
        return _number(value[0])
    try:
        return None if getattr(value, "ndim", 0) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def metrics_of(reply: Any, objectives: Sequence[str] = ()) -> dict[str, float]:
    """Converts what a solver returned into a dict of metrics.

    A single number is the cost. A sequence with one value for each of several objectives is matched
    to them in order. From a mapping, the numbers are kept and other values are dropped. Anything
    else raises RunFailure, unless every objective is a time, which the runner measures itself.
    """
    is_several = isinstance(reply, (list, tuple)) or getattr(reply, "ndim", 0) == 1
    if is_several and len(reply) == len(objectives) > 1:
        reply = dict(zip(objectives, reply))
    if not isinstance(reply, Mapping):
        if isinstance(reply, bool) or (cost := _number(reply)) is None:
            if objectives and set(objectives) <= set(TIMES):
                return {}
            raise RunFailure("no-cost", f"gave {brief(reply)}, not a number or a dict with a cost")
        return {"cost": cost}
    numbers = {str(name): _number(value) for name, value in reply.items()}
    return {name: number for name, number in numbers.items() if number is not None}


def checked(
    metrics: dict[str, float], objectives: Sequence[str], kept: Sequence[str] = ()
) -> dict[str, float]:
    """Validates a run's metrics, and returns the finite ones.

    Raises RunFailure if an objective other than a time is missing, or if an objective or the cost
    is NaN or infinite. An infinite value is how a solver says that it found no feasible solution.
    """
    for name in dict.fromkeys([*objectives, "cost"]):
        if name not in metrics:
            if name in objectives and name not in TIMES:
                raise RunFailure("no-cost", f"gave no {name}, only {brief(list(metrics))}")
        elif math.isnan(metrics[name]):
            raise RunFailure("nan", f"its {name} is NaN")
        elif math.isinf(metrics[name]):
            raise RunFailure("infeasible", f"its {name} is infinite")
    names = dict.fromkeys([*objectives, *kept, "cost", "seconds", *list(metrics)[:MAX_METRICS]])
    return {name: metrics[name] for name in names if math.isfinite(metrics.get(name, math.nan))}
