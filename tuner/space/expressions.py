"""Compiles the expressions of conditions, bounds and forbidden combinations into functions.

Expressions are evaluated by R's rules, so that irace's conditions work unchanged. A tuple stands
for an R vector. An inactive parameter is None, like R's NA: a result that depends on it is unknown,
and an unknown condition does not hold. The user's text is never run as code.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tuner.base.errors import unknown
from tuner.space.syntax import COMPARISONS, ExpressionError, Node, parse

Evaluate = Callable[[Mapping[str, Any]], Any]  # returns an expression's value for a configuration
LONGEST_RANGE = 10_000  # the widest range `a:b`, and the most characters that `paste` returns
# The relative difference within which two reals are equal. It is far above rounding errors, and far
# below a search's resolution.
TOLERANCE = 1e-12
# R's regular expressions have classes such as [:digit:], which Python's lack.
POSIX_CLASSES = {"digit": "0-9", "alpha": "A-Za-z", "alnum": "0-9A-Za-z", "space": r"\s"}
POSIX_CLASSES |= {"upper": "A-Z", "lower": "a-z"}


def as_text(value: Any) -> str:
    """Returns a value as text, the way R's `as.character` writes it."""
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
    """Returns whether an expression's value counts as true. An unknown value does not."""
    return _truth(value) is True


def _truth(value: Any) -> bool | None:
    """Converts a value to True or False, or to None if its truth is unknown."""
    if isinstance(value, tuple):
        return _truth(value[0]) if len(value) == 1 else None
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
    """Wraps a comparison in R's rules: None is unknown, and text makes both sides text."""

    def apply(left: Any, right: Any) -> bool | None:
        if left is None or right is None:
            return None
        if isinstance(left, str) or isinstance(right, str):
            return compare(as_text(left), as_text(right))
        return compare(left, left if _is_close(left, right) else right)

    return apply


def _is_close(one: float, other: float) -> bool:
    """Returns whether two numbers are equal but for rounding, as 0.7 + 0.2 + 0.1 and 1 are.

    It is false for two whole numbers, so that those are always compared exactly.
    """
    return math.isclose(one, other, rel_tol=TOLERANCE) and bool(one % 1 or other % 1)


def _add(one: float, other: float) -> float:
    """Adds two numbers, and gives exactly 0 where they cancel but for rounding."""
    return 0.0 if _is_close(one, -other) else one + other


def _each(function: Callable[..., Any]) -> Callable[..., Any]:
    """Makes a function apply to vectors item by item, repeating the shorter ones as R does."""

    def apply(*values: Any) -> Any:
        if not any(type(value) is tuple for value in values):
            return function(*values)
        vectors = [_flat(value) for value in values]
        length = max(map(len, vectors)) if all(vectors) else 0
        return tuple(function(*(v[at % len(v)] for v in vectors)) for at in range(length))

    return apply


def _textual(function: Callable[..., Any], unknown: Any = None) -> Callable[..., Any]:
    """Makes a function of texts take any values or vectors, and give `unknown` for None."""
    return _each(lambda *values: unknown if None in values else function(*map(as_text, values)))


def _matches(pattern: str, text: str) -> bool:
    for name, letters in POSIX_CLASSES.items():
        pattern = pattern.replace(f"[:{name}:]", letters)
    try:
        return re.search(pattern, text) is not None
    except (re.error, RecursionError, OverflowError) as error:
        raise ExpressionError(f"{pattern!r} is not a regular expression: {error}") from None


def _substring(text: Any, first: Any, last: Any) -> str | None:
    """Returns characters `first` to `last`, counted from 1, like R's `substr`."""
    if text is None or not all(
        isinstance(end, int | float) and abs(end) < 1e9 for end in (first, last)
    ):
        return None
    return as_text(text)[max(int(first) - 1, 0) : max(int(last), 0)]


_equal = _comparison(operator.eq)


def _flat(*values: Any) -> tuple[Any, ...]:
    """Joins values and vectors into one vector, like R's `c`."""
    return tuple(item for value in values for item in (value if type(value) is tuple else [value]))


def _member(value: Any, options: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_member(item, options) for item in value)
    if value is None:
        return None in _flat(options)
    return any(_equal(value, option) for option in _flat(options))


def _not_member(value: Any, options: Any) -> Any:
    return None if value is None else _each(_not)(_member(value, options))


def _numeric(function: Callable[..., Any]) -> Callable[..., Any]:
    """Makes a function of floats take any values, and give None where it fails or gives NaN."""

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
    if None in parts:
        return None
    return separator.join(map(as_text, parts))[:LONGEST_RANGE]


def _range(first: float, last: float) -> tuple[float, ...]:
    if abs(last - first) > LONGEST_RANGE:
        raise ValueError
    step = 1 if last >= first else -1
    return tuple(first + step * index for index in range(int(abs(last - first)) + 1))


_ORDERINGS = (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)
_ITEMWISE: dict[str, Callable[..., Any]] = {
    "and": _all,
    "or": _any,
    "not": _not,
    **dict(zip(COMPARISONS, map(_comparison, _ORDERINGS), strict=True)),
    "+": _numeric(_add),
    "-": _numeric(lambda one, other: _add(one, -other)),
    "*": _numeric(operator.mul),
    "/": _numeric(_divide),
    "//": _numeric(operator.floordiv),
    "%": _numeric(operator.mod),
    "^": _numeric(math.pow),
}
_OPERATORS = {name: _each(function) for name, function in _ITEMWISE.items()}
_OPERATORS |= {"in": _member, "not in": _not_member, ":": _numeric(_range)}
_OF_A_NUMBER: dict[str, Callable[[float], Any]] = {
    **{name: getattr(math, name) for name in ("floor", "ceil", "trunc", "sqrt", "exp")},
    "ceiling": math.ceil,
    "log2": math.log2,
    "log10": math.log10,
    "abs": abs,
    "sign": lambda value: (value > 0) - (value < 0),
    "as.numeric": float,
    "as.double": float,
    "as.integer": math.trunc,
}
# Maps a function's name to its implementation, and the fewest and most arguments that it takes.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    **{name: (_each(_numeric(function)), 1, 1) for name, function in _OF_A_NUMBER.items()},
    "c": (_flat, 0, math.inf),
    "min": (_numeric(lambda *values: min(values)), 1, math.inf),
    "max": (_numeric(lambda *values: max(values)), 1, math.inf),
    "pmin": (_each(_numeric(min)), 2, math.inf),
    "pmax": (_each(_numeric(max)), 2, math.inf),
    "sum": (_numeric(lambda *values: math.fsum(values)), 1, math.inf),
    "prod": (_numeric(lambda *values: math.prod(values)), 1, math.inf),
    "mean": (_numeric(lambda *values: math.fsum(values) / len(values)), 1, 1),
    "round": (_each(_numeric(lambda value, digits=0: round(value, int(digits)))), 1, 2),
    "log": (_each(_numeric(math.log)), 1, 2),
    "any": (lambda *values: _any(*_flat(*values)), 1, math.inf),
    "all": (lambda *values: _all(*_flat(*values)), 1, math.inf),
    "isTRUE": (lambda value: value is True, 1, 1),
    "isFALSE": (lambda value: value is False, 1, 1),
    "xor": (_each(lambda one, other: _all(_any(one, other), _not(_all(one, other)))), 2, 2),
    "is.element": (_member, 2, 2),
    "grepl": (_textual(_matches, unknown=False), 2, 2),
    "startsWith": (_textual(str.startswith), 2, 2),
    "endsWith": (_textual(str.endswith), 2, 2),
    "nchar": (_textual(len), 1, 1),
    "tolower": (_textual(str.lower), 1, 1),
    "toupper": (_textual(str.upper), 1, 1),
    "substr": (_each(_substring), 3, 3),
    "paste0": (_each(lambda *parts: _joined("", parts)), 1, math.inf),
    "paste": (_each(lambda *parts: _joined(" ", parts)), 1, math.inf),
    "file.path": (_each(lambda *parts: _joined("/", parts)), 1, math.inf),
    "ifelse": (lambda test, yes, no: {True: yes, False: no, None: None}[_truth(test)], 3, 3),
    "is.na": (_each(lambda value: value is None), 1, 1),
    "as.logical": (_each(_truth), 1, 1),
    "as.character": (_textual(str), 1, 1),
}


def compile_expression(text: str, ordinals: Mapping[str, Sequence[Any]] | None = None) -> Evaluate:
    """Returns a function that evaluates the expression for a configuration.

    `ordinals` maps each ordinal parameter to its levels, so that `<` and the like compare them by
    their order. Raises ExpressionError if the expression is invalid.
    """
    return compile_tree(parse(text), ordinals or {})


def compile_tree(node: Node, ordinals: Mapping[str, Sequence[Any]]) -> Evaluate:
    """Does the same for an expression that has been parsed, or for a part of one."""
    if node.kind == "value":
        return lambda config: node.value
    if node.kind == "name":
        return lambda config: config.get(node.value)
    function = _function(node)
    arguments = [compile_tree(argument, ordinals) for argument in node.arguments]
    if node.value == "grepl":
        if node.arguments[0].names:
            raise ExpressionError("the pattern of grepl() should be a constant")
        function(arguments[0]({}), "")  # a wrong pattern fails now, and not during a search
    if node.value in ("<", "<=", ">", ">="):
        named = [side.value for side in node.arguments if side.kind == "name"]
        if levels := next((ordinals[name] for name in named if name in ordinals), None):
            function = _by_level(function, levels)
    if not node.names:
        constant = function(*(argument({}) for argument in arguments))
        return lambda config: constant
    return lambda config: function(*[argument(config) for argument in arguments])


def _function(node: Node) -> Callable[..., Any]:
    """Returns the operator or function that a call names, and checks its number of arguments."""
    if node.value in _OPERATORS:
        return _OPERATORS[node.value]
    if node.value not in _FUNCTIONS:
        raise ExpressionError(unknown("function", node.value, _FUNCTIONS))
    function, fewest, most = _FUNCTIONS[node.value]
    if not fewest <= len(node.arguments) <= most:
        raise ExpressionError(f"{node.value}() cannot take {len(node.arguments)} arguments")
    return function


def _by_level(compare: Callable[..., Any], levels: Sequence[Any]) -> Callable[..., Any]:
    """Makes a comparison order an ordinal's text values by their position in `levels`."""

    def apply(left: Any, right: Any) -> Any:
        if isinstance(left, str) and left in levels and right in levels:
            return compare(levels.index(left), levels.index(right))
        return compare(left, right)

    return apply
