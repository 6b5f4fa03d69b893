"""Reads a file of parameter values, such as a study's best.yaml, and applies such values."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from tuner.base.documents import ErrorAt, Schema, validate
from tuner.base.errors import InputError, unknown
from tuner.base.notes import some
from tuner.base.plugin import family
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import Document, read_yaml
from tuner.space.parameter import Parameter, Value, format_config
from tuner.space.rule import Rule
from tuner.space.space import Space
from tuner.study.features.rules import KEY, rule_from
from tuner.study.formats.instances import locate, missing
from tuner.study.formats.keys import Option, as_list, unspelled
from tuner.study.formats.space import as_stored, complete
from tuner.study.study import Entry

VERSION = 2  # it adds the rule. A file without one still has format 1
HEADING = "# heuristic-tuner parameters, format "


class _Values(Schema):
    values: dict[str, Option]


class Given(NamedTuple):
    """Values that the user has given, where an error in one lies, and any rule beside them."""

    values: dict[str, Any]
    error_at: ErrorAt
    rule: Rule | None


def read_values(path: Path) -> tuple[Document, Rule | None]:
    """Reads a file with a `name: value` line for each parameter, and its rule if it has one."""
    document = read_yaml(path)
    if (version := re.match(rf"{HEADING}(\d{{1,9}})", document.text)) and int(version[1]) > VERSION:
        raise InputError(f"has format {version[1]}, which needs a later heuristic-tuner", path, 1)
    if not isinstance(document.data, dict):
        raise InputError("should hold a `name: value` line for each parameter", path)
    has_rule = KEY in document.data
    return document, rule_from(document.data.pop(KEY), document.error) if has_rule else None


def values_given(given: Any, folder: Path, error_at: ErrorAt) -> Given:
    """Returns the values of a mapping or of a named file."""
    rule = None
    if isinstance(given, str | os.PathLike):
        if not os.path.isfile(path := locate(os.fspath(given), folder)):
            raise error_at([], f"should be values or a file of them, but {missing(path)}")
        document, rule = read_values(path)
        given, error_at = document.data, document.error
    checked = validate(_Values, {"values": given}, lambda keys, cause: error_at(keys[1:], cause))
    return Given(checked.values, error_at, rule)


def include_start_files(document: Document) -> None:
    """Replaces each name of a file under `start` with that file's values."""
    data = document.data if isinstance(document.data, dict) else {}
    for key in [key for key in data if str(key).strip().lower() == "start" and data[key]]:
        data[key] = items = list(as_list(data[key]))
        for at, item in enumerate(items):
            if isinstance(item, str | os.PathLike):
                items[at] = values_given(
                    item, document.folder, lambda _, cause: document.error(["start"], cause)
                )[0]


def without_fixed(entry: Entry, values: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """Returns a file's values without those that the study fixes otherwise, and notes them.

    A best.yaml holds the fixed values too, and must not bring back ones that have been changed.
    """
    now, declared = entry.space.plain(entry.defaults), entry.space.declared
    fixed = [name for name in values if name in now and all(p.fixed for p in declared[name])]
    if stale := [name for name in fixed if unspelled(values[name]) != now[name]]:
        kept = format_config({name: now[name] for name in stale})
        notes.append(f"The study fixes {kept}. That applies, and not the value that was given.")
    return {name: value for name, value in values.items() if name not in stale}


def with_values(
    entry: Entry, values: Mapping[str, Any], notes: list[str], error_at: ErrorAt
) -> Entry:
    """Returns the entry with these values in place of its `defaults`, and notes any it drops.

    A number may lie outside the study's range, but not outside a built-in solver's.
    """
    space, own = entry.space, dict[str, Value]()
    for name, value in values.items():
        try:
            if name not in space.declared:
                raise ValueError(unknown("parameter", name, space.declared))
            own |= as_stored(space, {name: value})
            if entry.target.kind == "solver":
                declared = find_solver(entry.target.reference).algorithm.parameters
                family.complete(declared, {name: unspelled(value)})
        except (ValueError, InputError) as error:
            raise error_at([name], getattr(error, "cause", str(error))) from None
    wider = tuple(
        _admitting(p, own.get(p.name, entry.defaults.get(p.name))) for p in space.parameters
    )
    space = Space(wider, space.forbid)
    try:
        config = complete(space, entry.defaults | own)
    except ValueError as error:
        raise error_at([], str(error)) from None
    if idle := [name for name in own if name not in config]:
        notes.append(f"These values are left out, since they are not active: {some(idle)}.")
    if woken := {n: v for n, v in config.items() if n not in own and n not in entry.defaults}:
        notes.append(f"These become active, and take their defaults: {format_config(woken)}.")
    return replace(entry, space=space, defaults=config)


def declared_by(given: Given, declared: Collection[str]) -> dict[str, Any]:
    """Returns a declaration for each given value that lacks one. It admits all of a rule's too."""
    specialists, found = given.rule.specialists if given.rule else [], dict[str, Any]()
    every = [given.values, *(each.params for each in specialists)]
    for name in dict.fromkeys(name for own in every for name in own if name not in declared):
        if any(name not in own for own in every):
            cause = f"sets {name} only for some instances, so the study must declare its `when`"
            raise given.error_at([KEY], cause)
        values = list({repr(unspelled(own[name])): own[name] for own in every}.values())
        powers = [each.powers[name] for each in specialists if name in each.powers]
        if powers:
            kind, ends = "int" if powers[0].is_whole else "float", [powers[0].low, powers[0].high]
            found[name] = {kind: [round(end) if kind == "int" else end for end in ends]}
        else:
            found[name] = {"choice": values} if len(values) > 1 else {"fixed": values[0]}
    return found


def fitted_rule(entry: Entry, rule: Rule, notes: list[str], error_at: ErrorAt) -> Rule:
    """Returns a stated rule in the entry's own terms. What the study fixes stays as it is."""

    told: list[str] = []

    def fitted(values: dict[str, Any]) -> dict[str, Any]:
        own = without_fixed(entry, values, told)
        return with_values(entry, own, [], lambda keys, why: error_at([KEY, *keys], why)).defaults

    rule, free = rule.with_params(fitted), {each.name for each in entry.space.free}
    notes += [note for note in told[:1] if note not in notes]
    specialists = [
        replace(each, powers={name: own for name, own in each.powers.items() if name in free})
        for each in rule.specialists
    ]
    return replace(rule, specialists=specialists)


def _admitting(parameter: Parameter, value: Value | None) -> Parameter:
    """Returns the parameter with its range, or its one fixed number, stretched to the value."""
    if isinstance(value, bool) or not isinstance(value, int | float) or parameter.part:
        return parameter
    if not parameter.numeric:
        are_numbers = all(type(each) in (int, float) for each in parameter.values)
        is_new = are_numbers and value not in parameter.values
        return replace(parameter, values=(*parameter.values, value)) if is_new else parameter
    if parameter.bound_expressions or (parameter.log and value <= 0):
        return parameter
    return (
        replace(
            parameter, low=min(float(parameter.low), value), high=max(float(parameter.high), value)
        )
        if not float(parameter.low) <= value <= float(parameter.high)
        else parameter
    )
