"""Reads an entry, which is a target together with its space and its defaults."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError
from tuner.base.limits import RunLimits
from tuner.base.notes import collecting
from tuner.base.plugin.catalogue import find_solver
from tuner.base.plugin.parameters import Parameter as Declared
from tuner.base.yaml_documents import Document
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.space.syntax import parse
from tuner.study.formats.command import check_placeholders, flag_hints
from tuner.study.formats.keys import TargetKeys
from tuner.study.formats.parameters import read_parameters
from tuner.study.formats.space import check_space, find_defaults, read_starts
from tuner.study.formats.target import read_target
from tuner.study.study import Entry, Target


def read_entry(
    keys: TargetKeys,
    limits: RunLimits,
    document: Document,
    error_at: ErrorAt,
    forbid: Sequence[str] = (),
    start: Sequence[dict[str, Any]] = (),
    is_searched: bool = False,
    may_scale: bool = False,
) -> tuple[Entry, tuple[Config, ...], str | None]:
    """Returns the entry, its starting configurations, and a note on its defaults.

    The note is None unless some of the defaults had to be chosen for the user. `is_searched` says
    that a search will vary its parameters, and so needs all of a built-in solver's conditions.
    `may_scale` says that the study can tune a parameter as a power of a feature.
    """
    target = read_target(keys, document, error_at)
    builtin = _declared(target, document, error_at) if keys.solver else None
    if builtin:
        builtin = tuple(_with_usable_condition(each, keys, is_searched) for each in builtin)
    parameters = read_parameters(
        keys.parameters or {}, builtin, lambda path, cause: error_at(["parameters", *path], cause)
    )
    space = Space(parameters, tuple(forbid))
    check_space(space, error_at)
    _check_scaled(space, may_scale, error_at)
    if target.kind == "command":
        check_placeholders(target, space, limits, error_at)
        document.notes += flag_hints(target, space)
    starts = read_starts(space, start, error_at)
    defaults, note = find_defaults(space, starts, error_at)
    return Entry(target.reference, target, space, defaults), starts, note


def _check_scaled(space: Space, may_scale: bool, error_at: ErrorAt) -> None:
    """Checks that each scaled parameter can take any of its values, whatever the others are."""
    texts = [text for p in space.parameters for text in (p.when, *p.bound_expressions) if text]
    for name in (each.name for each in space.parameters if each.scale_with):
        place = ["parameters", name, "scale_with"]
        if not may_scale:
            raise error_at(place, "is only for design: tune")
        if using := [text for text in (*texts, *space.forbid) if name in parse(text).names]:
            raise error_at(
                place, f"cannot go with a condition, bound or rule on {name}: {using[0]}"
            )


def _with_usable_condition(parameter: Declared, keys: TargetKeys, is_searched: bool) -> Declared:
    """Returns a built-in solver's parameter, without a condition that does not suit this study.

    A condition that is just a switch always stays. Any other is dropped in a fixed design, whose
    runs state every value. It is also dropped if it names a parameter that the study itself can
    make inactive, since the solver then uses that one's default, which the condition cannot see.
    """
    if not parameter.when or parameter.when.isidentifier():
        return parameter
    conditional = {name for name, own in (keys.parameters or {}).items() if own.when}
    is_usable = is_searched and conditional.isdisjoint(parse(parameter.when).names)
    return parameter if is_usable else replace(parameter, when=None)


def _declared(target: Target, document: Document, error_at: ErrorAt) -> tuple[Declared, ...]:
    """Returns a built-in solver's parameters, with its preset's values as their defaults."""
    solver = find_solver(target.reference)
    try:
        with collecting() as notes:
            values = solver.preset(target.preset)
    except InputError as error:
        raise error_at(["preset"], error.cause) from None
    document.notes += [note for note in notes if note not in document.notes]
    declared = solver.algorithm.parameters
    return tuple(replace(each, default=values.get(each.name, each.default)) for each in declared)
