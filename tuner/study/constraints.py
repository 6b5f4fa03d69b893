"""Reads constraints, and objectives that are expressions. Both are formulas of a run's metrics."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tuner.space.expressions import Evaluate, compile_tree, holds
from tuner.space.syntax import COMPARISONS, ExpressionError, Node, parse

USUAL_SHARE = 0.95  # of a configuration's runs must keep a constraint that is on each run
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_MEAN_FORM = "should compare mean() with a number, as in mean(megabytes) <= 300"

Metrics = Mapping[str, float | None]


@dataclass(frozen=True)
class Constraint:
    """A condition on the metrics of each run, or on their mean.

    Attributes:
        text: As the user wrote it.
        condition: What it asks of one run. For a mean, that is the comparison without `mean`.
        limit: The share of runs that must meet the condition, or else the bound on the mean.
        side: 0 for a share. For a mean, 1 if the limit is its most, and −1 if it is its least.
    """

    text: str
    condition: Node = field(compare=False)
    limit: float = USUAL_SHARE
    side: int = 0

    @property
    def is_on_mean(self) -> bool:
        return self.side != 0

    def excess(self, metrics: Metrics) -> float | None:
        """Returns how far a run lies outside the condition: 0 or less if it meets it.

        It is infinite for a condition that has no distance, and None if a metric is missing.
        """
        return _excess(self.condition, metrics)


@functools.lru_cache(maxsize=1024)
def constraint_from(text: str) -> Constraint:
    """Returns the constraint that a text states. Raises ExpressionError if it states none."""
    tree = parse(text)
    _compiled(tree)
    if not tree.names:
        raise ExpressionError("names no metric")
    if name := next((n.value for n in tree.walk() if _is_over_runs(n) and n.value != "mean"), None):
        raise ExpressionError(
            f"{name}() does not go over the runs: only mean() does. For a limit that every run "
            "must keep, write mean(gap <= 0.01) >= 1"
        )
    if not any(map(_is_mean, tree.walk())):
        if not _is_condition(tree):
            raise ExpressionError("should be a comparison, as in gap <= 0.01")
        return Constraint(text, tree)
    if tree.kind != "call" or tree.value not in _MIRRORED:
        raise ExpressionError(f"{_MEAN_FORM}; write one constraint for each bound")
    (mean, bound), operator = tree.arguments, tree.value
    if _is_mean(bound):
        mean, bound, operator = bound, mean, _MIRRORED[operator]
    limit = None if bound.names else _compiled(bound)({})
    if not _is_mean(mean) or not isinstance(limit, float) or not math.isfinite(limit):
        raise ExpressionError(_MEAN_FORM)
    [inner], is_most = mean.arguments, operator.startswith("<")
    if any(map(_is_mean, inner.walk())):
        raise ExpressionError("has a mean() inside another")
    if not _is_condition(inner):
        return Constraint(text, Node("call", operator, (inner, bound)), limit, 2 * is_most - 1)
    if not 0 <= limit <= 1:
        raise ExpressionError(f"is about a share of the runs, which is from 0 to 1, not {limit:g}")
    if is_most:
        return Constraint(text, Node("call", "not", (inner,)), round(1 - limit, 12))
    return Constraint(text, inner, limit)


def set_by_objective(metric: str) -> Constraint:
    """Returns the constraint behind a metric whose name starts with `set_constraint.`."""
    condition = Node("call", "<=", (Node("name", metric), Node("value", 0.0)))
    return Constraint(f"{metric} <= 0", condition)


def metrics_in(objective: str) -> set[str]:
    """Returns the metrics that an objective is made of. A plain name is made of itself."""
    try:
        tree = parse(objective)
        _compiled(tree)
    except ExpressionError:
        return {objective}
    return tree.names or {objective}


def worked_out(objective: str, metrics: Metrics) -> float | None:
    """Returns the value of an objective that is an expression, or None if it has none."""
    if metrics_in(objective) == {objective}:
        return None
    value = _compiled(parse(objective))(metrics)
    return float(value) if isinstance(value, int | float) else None


@functools.lru_cache(maxsize=4096)
def _compiled(tree: Node) -> Evaluate:
    return compile_tree(tree, {})


def _is_mean(node: Node) -> bool:
    return _is_over_runs(node) and node.value == "mean"


def _is_over_runs(node: Node) -> bool:
    """Whether it sums up one value. `max(a, b)` and `mean(c(a, b))` are of two, within a run."""
    if node.kind != "call" or node.value not in ("mean", "max", "min", "sum", "prod", "all", "any"):
        return False
    return len(node.arguments) == 1 and not any(
        n.kind == "call" and n.value == "c" for n in node.walk()
    )


def _is_condition(node: Node) -> bool:
    logical = ("and", "or", "not", "in", "not in", "all", "any", "xor", "is.na")
    return node.kind == "call" and node.value in (*COMPARISONS, *logical)


def _excess(node: Node, metrics: Metrics) -> float | None:
    if (truth := _compiled(node)(metrics)) is None:
        return None
    distance = math.inf
    if node.kind == "call" and node.value in COMPARISONS:
        left, right = (_compiled(side)(metrics) for side in node.arguments)
        if isinstance(left, int | float) and isinstance(right, int | float):
            distance = abs(left - right) if left != right else 0.0
    elif node.kind == "call" and node.value in ("and", "or", "not"):
        parts = [own for each in node.arguments if (own := _excess(each, metrics)) is not None]
        distance = abs((min if node.value == "or" else max)(parts, default=math.inf))
    # A run that lies just on a strict limit breaks it, though at no distance.
    return -distance if holds(truth) else max(distance, math.ulp(0))
