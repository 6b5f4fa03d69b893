"""Gives parsed conditions their meaning, which is R's, so that irace's conditions carry over.

An inactive parameter is None, like R's NA: what depends on it is unknown, and an unknown condition
does not hold. Nothing here runs the user's text as code.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tuner.base.errors import unknown
from tuner.space.syntax import COMPARISONS, ExpressionError, Node, parse

Evaluate = Callable[[Mapping[str, Any]], Any]
LONGEST_RANGE = 10_000


def as_text(value: Any) -> str:
    """A value as R's as.character writes it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    plain = f"{value:.15g}"
    if not math.isfinite(value):
        return plain
    digits, exponent = f"{value:.14e}".split("e")
    return min(plain, f"{digits.rstrip('0').rstrip('.')}e{exponent}", key=len)


def holds(value: Any) -> bool:
    return _truth(value) is True


def _truth(value: Any) -> bool | None:
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower())
    return None if value is None else bool(value)


def _all(*values: Any) -> bool | None:
    truths = [_truth(value) for value in values]
    return False if False in truths else None if None in truths else True


def _any(*values: Any) -> bool | None:
    truths = [_truth(value) for value in values]
    return True if True in truths else None if None in truths else False


def _not(value: Any) -> bool | None:
    return None if (truth := _truth(value)) is None else not truth


def _comparison(compare: Callable[[Any, Any], bool]) -> Callable[..., Any]:
    def apply(left: Any, right: Any) -> bool | None:
        if left is None or right is None or isinstance(left, tuple) or isinstance(right, tuple):
            return None
        if isinstance(left, str) or isinstance(right, str):
            return compare(as_text(left), as_text(right))
        return compare(left, right)

    return apply


_equal = _comparison(operator.eq)


def _flat(*values: Any) -> tuple[Any, ...]:
    return tuple(item for value in values for item in (value if type(value) is tuple else [value]))


def _member(value: Any, options: Any) -> bool:
    if value is None:
        return None in _flat(options)
    return any(_equal(value, option) for option in _flat(options))


def _not_member(value: Any, options: Any) -> bool | None:
    return None if value is None else not _member(value, options)


def _numeric(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*values: Any) -> Any:
        try:
            result = function(*map(float, _flat(*values)))
        except (ArithmeticError, TypeError, ValueError):
            return None
        return result if result == result else None

    return apply


def _divide(top: float, bottom: float) -> float:
    return top / bottom if bottom else top * math.inf


def _joined(separator: str, parts: tuple[Any, ...]) -> str | None:
    if any(part is None or isinstance(part, tuple) for part in parts):
        return None
    return separator.join(map(as_text, parts))[:LONGEST_RANGE]


def _range(first: float, last: float) -> tuple[float, ...]:
    if abs(last - first) > LONGEST_RANGE:
        raise ValueError
    step = 1 if last >= first else -1
    return tuple(first + step * index for index in range(int(abs(last - first)) + 1))


_ORDERINGS = (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)
_OPERATORS: dict[str, Callable[..., Any]] = {
    "and": _all,
    "or": _any,
    "not": _not,
    "in": _member,
    "not in": _not_member,
    **dict(zip(COMPARISONS, map(_comparison, _ORDERINGS), strict=True)),
    "+": _numeric(operator.add),
    "-": _numeric(operator.sub),
    "*": _numeric(operator.mul),
    "/": _numeric(_divide),
    "//": _numeric(operator.floordiv),
    "%": _numeric(operator.mod),
    "^": _numeric(math.pow),
    ":": _numeric(_range),
}
# Each with the fewest and the most arguments that it takes.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    "c": (_flat, 0, math.inf),
    "min": (_numeric(lambda *values: min(values)), 1, math.inf),
    "max": (_numeric(lambda *values: max(values)), 1, math.inf),
    "abs": (_numeric(abs), 1, 1),
    "round": (_numeric(lambda value, digits=0: round(value, int(digits))), 1, 2),
    "floor": (_numeric(math.floor), 1, 1),
    "ceil": (_numeric(math.ceil), 1, 1),
    "ceiling": (_numeric(math.ceil), 1, 1),
    "trunc": (_numeric(math.trunc), 1, 1),
    "sqrt": (_numeric(math.sqrt), 1, 1),
    "exp": (_numeric(math.exp), 1, 1),
    "log": (_numeric(math.log), 1, 2),
    "log2": (_numeric(math.log2), 1, 1),
    "log10": (_numeric(math.log10), 1, 1),
    "xor": (lambda one, other: _all(_any(one, other), _not(_all(one, other))), 2, 2),
    "paste0": (lambda *parts: _joined("", parts), 1, math.inf),
    "paste": (lambda *parts: _joined(" ", parts), 1, math.inf),
    "file.path": (lambda *parts: _joined("/", parts), 1, math.inf),
    "ifelse": (lambda test, yes, no: {True: yes, False: no, None: None}[_truth(test)], 3, 3),
    "is.na": (lambda value: value is None, 1, 1),
    "as.numeric": (_numeric(float), 1, 1),
    "as.integer": (_numeric(math.trunc), 1, 1),
    "as.logical": (_truth, 1, 1),
    "as.character": (lambda value: None if _equal(value, value) is None else as_text(value), 1, 1),
}


def compile_expression(text: str, ordinals: Mapping[str, Sequence[Any]] | None = None) -> Evaluate:
    """`ordinals` gives the levels of the parameters that compare by their order."""
    return _compile(parse(text), ordinals or {})


def _compile(node: Node, ordinals: Mapping[str, Sequence[Any]]) -> Evaluate:
    if node.kind == "value":
        return lambda config: node.value
    if node.kind == "name":
        return lambda config: config.get(node.value)
    function = _function(node)
    arguments = [_compile(argument, ordinals) for argument in node.arguments]
    if node.value in ("<", "<=", ">", ">="):
        named = [side.value for side in node.arguments if side.kind == "name"]
        if levels := next((ordinals[name] for name in named if name in ordinals), None):
            function = _by_level(function, levels)
    if not node.names:
        constant = function(*(argument({}) for argument in arguments))
        return lambda config: constant
    return lambda config: function(*[argument(config) for argument in arguments])


def _function(node: Node) -> Callable[..., Any]:
    if node.value in _OPERATORS:
        return _OPERATORS[node.value]
    if node.value not in _FUNCTIONS:
        raise ExpressionError(unknown("function", node.value, _FUNCTIONS))
    function, fewest, most = _FUNCTIONS[node.value]
    if not fewest <= len(node.arguments) <= most:
        raise ExpressionError(f"{node.value}() cannot take {len(node.arguments)} arguments")
    return function


def _by_level(compare: Callable[..., Any], levels: Sequence[Any]) -> Callable[..., Any]:
    def apply(left: Any, right: Any) -> Any:
        if isinstance(left, str) and left in levels and right in levels:
            return compare(levels.index(left), levels.index(right))
        return compare(left, right)

    return apply
