"""Reads the key `problem`, whose options say which problem a built-in solver's instances pose."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError
from tuner.base.plugin.catalogue import find_solver
from tuner.space.parameter import Parameter
from tuner.space.space import Space
from tuner.study.formats.keys import OptionKeys
from tuner.study.study import PROBLEM, Entry

MAX_PROBLEMS = 100  # every instance is read once for each, before the first run


def with_problem(
    entry: Entry, given: Mapping[str, OptionKeys], error_at: ErrorAt, as_factors: bool = False
) -> Entry:
    """Returns the entry with these options set, on top of any that it has.

    Only the options that differ from the family's defaults are stored. With `as_factors`, one that
    has several levels becomes a parameter of the entry's space.
    """
    if entry.target.kind != "solver":
        if given:
            raise error_at(["problem"], "is only for a built-in solver")
        return entry
    family = find_solver(entry.target.reference).family
    options, factors = dict(entry.target.problem), []
    for name, keys in given.items():
        try:
            levels = [family.complete_options({name: level})[name] for level in keys.levels]
        except InputError as error:
            raise error_at(["problem", name], error.cause) from None
        if len(levels) == 1:
            options[name] = levels[0]
        elif not as_factors:
            cause = "has levels, which need design: factorial. In a comparison, give each entry a"
            raise error_at(["problem", name], f"{cause} `problem` of its own")
        elif len(set(levels)) < len(levels):
            raise error_at(["problem", name], "lists a value twice")
        else:
            factors.append(Parameter(PROBLEM + name, "ordinal", values=tuple(levels)))
    if (count := math.prod(len(each.values) for each in factors)) > MAX_PROBLEMS:
        raise error_at(
            ["problem"], f"makes {count} problems, more than the limit of {MAX_PROBLEMS}"
        )
    usual = family.complete_options({}).items()
    unusual = tuple(item for item in family.complete_options(options).items() if item not in usual)
    entry = replace(entry, target=replace(entry.target, problem=unusual))
    if not factors:
        return entry
    return replace(
        entry,
        space=Space((*entry.space.parameters, *factors), entry.space.forbid),
        defaults=entry.defaults | {each.name: each.values[0] for each in factors},
    )
