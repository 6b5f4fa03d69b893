"""Reads a cost and further metrics from whatever a solver returned or printed."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from tuner.base.errors import brief
from tuner.base.units import TIMES
from tuner.targets.job import RunFailure

MAX_METRICS = 100


def _number(value: Any) -> float | None:
    try:
        return None if getattr(value, "ndim", 0) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def metrics_of(reply: Any) -> dict[str, float]:
    """A number is the cost. Of a mapping, the numbers count and the rest is left out."""
    if not isinstance(reply, Mapping):
        if isinstance(reply, bool) or _number(reply) is None:
            raise RunFailure("no-cost", f"gave {brief(reply)}, not a number or a dict with a cost")
        return {"cost": float(reply)}
    numbers = {str(name): _number(value) for name, value in reply.items()}
    return {name: number for name, number in numbers.items() if number is not None}


def metrics_in_line(line: str) -> dict[str, float]:
    if not line:
        raise RunFailure("no-cost", "printed nothing")
    if (number := _number(line)) is not None:
        return {"cost": number}
    try:
        reply = json.loads(line)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        cause = f"its last line is neither a number nor JSON with a cost: {brief(line)}"
        raise RunFailure("no-cost", cause)
    return metrics_of(reply)


def unnamed_group(pattern: re.Pattern[str]) -> int | None:
    """The first group without a name, or the whole match if the pattern has no groups."""
    named = pattern.groupindex.values()
    others = (group for group in range(1, pattern.groups + 1) if group not in named)
    return next(others, None if named else 0)


def metrics_in_match(match: re.Match[str] | None) -> dict[str, float]:
    """Named groups are metrics. Without one named cost, the first other group is the cost."""
    if match is None:
        raise RunFailure("no-cost", "nothing in its output matches cost_pattern")
    texts = {name: text for name, text in match.groupdict().items() if text is not None}
    if "cost" not in match.re.groupindex and (group := unnamed_group(match.re)) is not None:
        texts["cost"] = match[group]
    if "cost" in texts and _number(texts["cost"]) is None:
        raise RunFailure("no-cost", f"cost_pattern matched {brief(texts['cost'])}, not a number")
    return metrics_of(texts)


def checked(metrics: dict[str, float], objectives: tuple[str, ...]) -> dict[str, float]:
    """The finite metrics, provided that the objectives are among them."""
    for name in dict.fromkeys([*objectives, "cost"]):
        if name not in metrics:
            if name in objectives and name not in TIMES:
                raise RunFailure("no-cost", f"gave no {name}, only {brief(list(metrics))}")
        elif math.isnan(metrics[name]):
            raise RunFailure("nan", f"its {name} is NaN")
        elif math.isinf(metrics[name]):
            raise RunFailure("infeasible", f"its {name} is infinite")
    names = dict.fromkeys([*objectives, "cost", "seconds", *list(metrics)[:MAX_METRICS]])
    return {name: metrics[name] for name in names if math.isfinite(metrics.get(name, math.nan))}
