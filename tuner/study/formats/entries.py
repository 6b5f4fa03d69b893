"""Reads an entry, which is a target together with its space and its defaults."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError
from tuner.base.limits import RunLimits
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import Document
from tuner.space.parameter import Config
from tuner.space.space import Space
from tuner.study.formats.command import check_placeholders, flag_hints
from tuner.study.formats.keys import StudyKeys, TargetKeys
from tuner.study.formats.parameters import read_parameters
from tuner.study.formats.space import check_space, find_defaults, read_starts
from tuner.study.formats.target import read_target
from tuner.study.study import Entry


def read_entry(
    keys: TargetKeys,
    limits: RunLimits,
    document: Document,
    error_at: ErrorAt,
    forbid: Sequence[str] = (),
    start: Sequence[dict[str, Any]] = (),
) -> tuple[Entry, tuple[Config, ...], str | None]:
    """Returns the entry, its starting configurations, and a note on its defaults.

    The note is None unless some of the defaults had to be chosen for the user.
    """
    target = read_target(keys, document, error_at)
    builtin = find_solver(target.reference).algorithm.parameters if keys.solver else None
    parameters = read_parameters(
        keys.parameters or {}, builtin, lambda path, cause: error_at(["parameters", *path], cause)
    )
    space = Space(parameters, tuple(forbid))
    check_space(space, error_at)
    if target.kind == "command":
        check_placeholders(target, space, limits, error_at)
        document.notes += flag_hints(target, space)
    starts = read_starts(space, start, error_at)
    defaults, note = find_defaults(space, starts, error_at)
    return Entry(target.reference, target, space, defaults), starts, note


def with_problem(
    entries: Sequence[Entry], keys: StudyKeys, document: Document
) -> tuple[Entry, ...]:
    """Returns the entries with the study's `problem` options set on each built-in solver.

    All solvers get the same options, or their costs could not be compared. Only the options that
    differ from the family's defaults are stored.
    """
    if keys.problem and all(entry.target.kind != "solver" for entry in entries):
        raise document.error(["problem"], "is only for a built-in solver")

    def with_options(entry: Entry) -> Entry:
        if entry.target.kind != "solver":
            return entry
        family = find_solver(entry.target.reference).family
        try:
            options, usual = family.complete_options(keys.problem), family.complete_options({})
        except InputError as error:
            raise document.error(["problem", str(error.key)], error.cause) from None
        unusual = tuple(item for item in options.items() if item not in usual.items())
        return replace(entry, target=replace(entry.target, problem=unusual))

    return tuple(map(with_options, entries))
