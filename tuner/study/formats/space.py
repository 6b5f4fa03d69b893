"""Checks a space as a whole, and works out its default and starting configurations."""

import graphlib
import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tuner.base.documents import ErrorAt, KeyPath
from tuner.base.errors import brief, closest, unknown
from tuner.space.expressions import compile_expression
from tuner.space.parameter import Bounds, Config, Parameter, Value, format_config
from tuner.space.space import Space
from tuner.space.syntax import COMPARISONS, ExpressionError, Node, parse
from tuner.study.formats.parameters import stored_value
from tuner.study.formats.wholes import values_of_parts

NARROW = 0.01  # a space gets a warning if less than this share of it is allowed
SEARCH_EFFORT = 100_000  # about how many values are drawn to find an allowed configuration


def check_space(space: Space, error_at: ErrorAt) -> None:
    """Checks the space's conditions, dependent bounds and `forbid` rules.

    Raises InputError for an invalid expression, an unknown name, a misspelt value, parameters that
    depend on each other in a cycle, or a rule that only an exact sum of reals can satisfy.
    """
    for keys, text in _expressions(space):
        try:
            compile_expression(text)
            if unknown_names := parse(text).names - space.by_name.keys():
                raise ExpressionError(_unknown_name(min(unknown_names), space))
            if cause := next(misspelt_values(parse(text), space.by_name), None):
                raise ExpressionError(cause)
        except ExpressionError as error:
            raise error_at(keys, f"in {brief(text)}: {error}") from None
    try:
        space.ordered  # noqa: B018
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        cause = f"depends on itself, in a cycle: {' needs '.join(cycle)}"
        raise error_at(["parameters", cycle[0]], cause) from None
    for index, rule in enumerate(space.forbid):
        if _wants_an_exact_sum(space, rule):
            raise error_at(
                ["forbid", index],
                "allows only an exact sum of reals, which a search never hits. For probabilities "
                "that sum to 1, write one parameter with `shares: [a, b, c]`. Otherwise give each "
                "a `step`, or have the solver work out the last",
            )


def _wants_an_exact_sum(space: Space, rule: str) -> bool:
    """Returns whether a rule seems to allow only an exact sum of reals, as `a + b != 1` does.

    The rule must have that form, and must also forbid every random configuration that is tried.
    """
    tree = parse(rule)
    reals = [p for p in space.free if p.name in tree.names and p.kind == "float" and not p.step]
    calls = {node.value for node in tree.walk() if node.kind == "call"}
    is_two_sided = calls & {"==", "!=", "abs"} or (calls & {"<", "<="} and calls & {">", ">="})
    if len(reals) < 2 or not (calls & {"+", "-", "sum"} and is_two_sided):
        return False
    with_this_rule = Space(space.parameters, (rule,))
    tries = max(SEARCH_EFFORT // (len(space.parameters) + 4) // 4, 200)
    return next(with_this_rule.samples(random.Random(0).random, tries), None) is None


def _expressions(space: Space) -> Iterator[tuple[KeyPath, str]]:
    """Yields the text of each expression in the space, after its key path."""
    for parameter in space.parameters:
        if parameter.when:
            yield ["parameters", parameter.name, "when"], parameter.when
        for text in parameter.bound_expressions:
            yield ["parameters", parameter.name, parameter.kind], text
    for index, rule in enumerate(space.forbid):
        yield ["forbid", index], rule


def _unknown_name(name: str, space: Space) -> str:
    """Returns the message for a name in an expression that is not a parameter."""
    if name in space.declared:
        return f"name one of its items, such as {space.declared[name][0].name}"
    if any(name in parameter.values for parameter in space.parameters):
        return f'{name} is a value, so it needs quotes: "{name}"'
    return unknown("parameter", name, space.by_name)


def misspelt_values(tree: Node, parameters: Mapping[str, Parameter]) -> Iterator[str]:
    """Yields a message for each likely typing mistake in the values of an expression.

    That is a text which is compared with a choice or an ordinal, and which resembles one of its
    values without being one.
    """
    for node in tree.walk():
        if node.kind != "call" or node.value not in (*COMPARISONS, "in", "not in"):
            continue
        for side, other in itertools.permutations(node.arguments):
            parameter = parameters.get(side.value) if side.kind == "name" else None
            if parameter is None or parameter.fixed:
                continue
            options = [value for value in parameter.values if isinstance(value, str)]
            for leaf in other.arguments if other.value == "c" else [other]:
                text = leaf.value if leaf.kind == "value" else None
                if isinstance(text, str) and text not in options and closest(text, options):
                    yield unknown(f"{parameter.name} value", text, options)


def read_starts(
    space: Space, given: Sequence[dict[str, Any]], error_at: ErrorAt
) -> tuple[Config, ...]:
    """Returns the `start` configurations, with defaults added and inactive parameters removed."""
    starts = []
    for index, values in enumerate(given):
        try:
            starts.append(complete(space, as_stored(space, values)))
        except ValueError as error:
            raise error_at(["start", index], str(error)) from None
    return tuple(starts)


def as_stored(space: Space, values: Mapping[str, Any]) -> Config:
    """Converts the values of one `start` item to the form that a configuration holds."""
    stored: Config = {}
    for name, given in values.items():
        if name not in space.declared:
            raise ValueError(unknown("parameter", name, space.declared))
        parts = space.declared[name]
        if parts[0].part and given is not None:
            stored |= values_of_parts(parts, given)
        elif (value := stored_value(parts[0], given)) is not None:
            stored[name] = value
    return stored


def complete(space: Space, values: Config) -> Config:
    """Returns the configuration with these values, and defaults for the other parameters.

    Unlike `Space.completed`, it raises ValueError with the reason if a value is out of range or the
    configuration is not allowed.
    """

    def pick(parameter: Parameter, bounds: Bounds) -> Value:
        value = values.get(parameter.name, parameter.default)
        if value is not None and parameter.admits(value, bounds):
            return parameter.canonical(value)
        if parameter.name in values:
            where = "but the study has it" if parameter.fixed else "not in"
            raise ValueError(f"{parameter.name} is {brief(value)}, {where} {parameter.describe()}")
        return parameter.middle(bounds)

    config = Space(space.parameters).build(pick)
    if config is None:
        raise ValueError("leaves a parameter with an empty range")
    if rule := space.forbidden_by(config):
        raise ValueError(f"is forbidden by {brief(rule)}")
    return config


def find_defaults(
    space: Space, starts: tuple[Config, ...], error_at: ErrorAt
) -> tuple[Config, str | None]:
    """Returns the default configuration, which results are compared with, and a note or None.

    If no parameter has a default, the first starting configuration is used, if there is one. The
    note tells the user when values had to be chosen for parameters without a default, or when the
    defaults are not allowed and another configuration replaces them.
    """
    if starts and all(parameter.default is None or parameter.part for parameter in space.free):
        return starts[0], None

    config = space.completed({})
    if config is None or not space.contains(config):
        # Defaults outside the ranges are kept, as when a study narrows a built-in solver's range.
        # Even then, `_any_allowed` must check that the space is not empty.
        allowed = starts[0] if starts else _any_allowed(space, error_at)
        if config is None:
            shown = format_config(space.shown(allowed))
            return allowed, f"The defaults are not allowed, so {shown} stands in for them."
    guessed = [p.name for p in space.free if p.default is None and p.name in config]
    if not guessed:
        return config, None
    taken = format_config(space.shown({name: config[name] for name in guessed}))
    return config, f"Some parameters have no default, so the defaults take {taken}."


def _any_allowed(space: Space, error_at: ErrorAt) -> Config:
    """Returns some allowed configuration, or raises InputError with the reason if it finds none."""
    tries = SEARCH_EFFORT // (len(space.parameters) + len(space.forbid) + 4)
    config = next(space.samples(random.Random(0).random, tries), None)
    if config is not None:
        return config
    everything = space.all_configs(tries)
    if everything:
        return everything[0]
    extent = "none is" if everything == [] else f"none of {tries} random ones is"
    if space.forbid and any(
        True for _ in Space(space.parameters).samples(random.Random(0).random, 99)
    ):
        raise error_at(["forbid"], f"rules out every configuration: {extent} allowed")
    dependent = next(parameter for parameter in space.ordered[::-1] if parameter.bound_expressions)
    cause = f"its bounds leave an empty range in every configuration: {extent} allowed"
    raise error_at(["parameters", dependent.name], cause)


def narrowness(space: Space) -> str | None:
    """Returns a warning if rules or dependent bounds allow almost no configuration, else None."""
    if not space.forbid and not any(parameter.bound_expressions for parameter in space.parameters):
        return None
    tries = max(SEARCH_EFFORT // (len(space.parameters) + len(space.forbid) + 4) // 4, 200)
    enough = math.ceil(NARROW * tries)
    allowed = len(list(itertools.islice(space.samples(random.Random(0).random, tries), enough)))
    if allowed == enough:
        return None
    without_rules = Space(space.parameters).samples(random.Random(0).random, 200)
    rules = Counter(filter(None, map(space.forbidden_by, without_rules))).most_common(1)
    cause = f"most are forbidden by {brief(rules[0][0])}" if rules else "most leave a range empty"
    return (
        f"Only {allowed} of {tries} random configurations are allowed: {cause}. The search can "
        "hardly move. Narrow the ranges, or state the constraint as a bound."
    )
