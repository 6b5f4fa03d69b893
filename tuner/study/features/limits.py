"""Works out the run limits that are expressions of an instance's features."""

import functools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from tuner.base.limits import RunLimits
from tuner.base.units import LONGEST_DURATION
from tuner.space.expressions import compile_expression
from tuner.space.rule import Features
from tuner.space.syntax import parse

LARGEST = {"seconds": LONGEST_DURATION, "evaluations": 10**18}
_compiled = functools.lru_cache(maxsize=128)(compile_expression)


def limits_on(limits: RunLimits, features: Features) -> RunLimits:
    """Returns the limits on one instance. Raises ValueError if an expression gives none there."""
    values: dict[str, Any] = {}
    for name, text in limits.formulas:
        value = _compiled(text)(features)
        if type(value) not in (int, float) or not 0 < value <= LARGEST[name]:
            lacking = sorted(parse(text).names - features.keys())
            raise ValueError(f"{lacking[0]} is missing" if lacking else f"{text} is {value}")
        values[name] = float(f"{value:.6g}") if name == "seconds" else max(round(value), 1)
    return replace(limits, formulas=(), **values)


def with_largest(limits: RunLimits, instances: Iterable[Features]) -> RunLimits:
    """Returns the limits, with the largest value that each expression has on these instances."""
    each = [limits_on(limits, own) for own in instances if own] or [limits]
    return replace(limits, **{n: max(getattr(own, n) for own in each) for n, _ in limits.formulas})
