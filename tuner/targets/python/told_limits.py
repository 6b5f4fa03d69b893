"""Passes a run's limits to the function's arguments `evaluations` and `seconds`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any


def argument_names(function: Callable[..., Any]) -> list[str]:
    """Returns the names of a function's arguments, or none if it has no signature."""
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        each.name for each in arguments if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def with_limits(function: Callable[..., Any], limits: Mapping[str, Any]) -> Callable[..., Any]:
    """Returns the function with these arguments filled in, wherever they stand in its signature.

    `functools.partial` would not do, since the later arguments could then not go by position.
    """
    if not limits:
        return function
    whole = inspect.signature(function)
    rest = whole.replace(parameters=[p for p in whole.parameters.values() if p.name not in limits])

    def call(*values: Any, **keywords: Any) -> Any:
        bound = whole.bind_partial()
        bound.arguments.update(rest.bind(*values, **keywords).arguments, **limits)
        return function(*bound.args, **bound.kwargs)

    call.__signature__ = rest  # type: ignore[attr-defined]
    return call
