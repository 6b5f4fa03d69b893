"""Reads the key `only`, which tunes the named parameters and leaves the rest at their defaults."""

from collections.abc import Sequence
from dataclasses import replace

from tuner.base.documents import ErrorAt
from tuner.base.errors import unknown
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.parameters import unknown_parameter
from tuner.space.parameter import Config, Parameter, held_at_default
from tuner.space.space import Space
from tuner.space.syntax import parse
from tuner.study.formats.space import find_defaults
from tuner.study.study import Entry


def with_only(entry: Entry, only: Sequence[str], error_at: ErrorAt) -> Entry:
    """Returns the entry with every parameter that is not in `only` fixed at its default.

    Raises InputError for a name that is unknown, or that the search could then never vary.
    """
    space = entry.space
    for index, name in enumerate(only):
        if name not in space.declared:
            cause = unknown("parameter", name, space.declared)
            if entry.target.kind == "solver":
                declared = find_solver(entry.target.reference).algorithm.parameters
                cause = unknown_parameter(name, declared)
            raise error_at(["only", index], cause)
        if space.declared[name][0].fixed:
            raise error_at(["only", index], f"{name} has just one value under `parameters`")
    parameters, rules = [], list(space.forbid)
    for parameter in space.parameters:
        if parameter.declared_name in only or parameter.fixed:
            parameters.append(parameter)
            continue
        value = parameter.default
        if value is None:  # it stays at what was assumed for it, which the user is told
            value = entry.defaults.get(parameter.name)
        if value is None:
            cause = f"leaves out {parameter.declared_name}, which has no default to stay at"
            raise error_at(["only"], cause)
        parameters.append(held_at_default(replace(parameter, default=value)))
        rules += _rules_for_bounds(parameter)
    held = Space(tuple(parameters), tuple(rules))
    defaults = entry.defaults
    if space.completed({}) is None:  # what stands in for forbidden defaults must be found anew
        defaults = find_defaults(held, (), error_at)[0]
    for index, name in enumerate(only):
        if _is_never_active(held.declared[name][0], held, defaults):
            when = held.declared[name][0].when
            cause = f"{name} has an effect only if {when}, which the defaults rule out"
            raise error_at(["only", index], f"{cause}; tune or set those parameters too")
    return replace(entry, space=held, defaults=defaults)


def _rules_for_bounds(parameter: Parameter) -> list[str]:
    """Returns rules that keep a fixed parameter within its bounds that depend on others."""
    sides = (("<", parameter.low), (">", parameter.high))
    return [f"{parameter.name} {sign} ({bound})" for sign, bound in sides if isinstance(bound, str)]


def _is_never_active(parameter: Parameter, space: Space, defaults: Config) -> bool:
    """Whether it is inactive at the defaults, and nothing that is tuned could change that."""
    return parameter.name not in defaults and not _depends_on_a_free_one(parameter, space)


def _depends_on_a_free_one(parameter: Parameter, space: Space) -> bool:
    texts = filter(None, [parameter.when, *parameter.bound_expressions])
    others = [space.by_name[name] for text in texts for name in parse(text).names]
    return any(not each.fixed or _depends_on_a_free_one(each, space) for each in others)
