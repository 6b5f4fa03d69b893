"""Reads what a study runs: one target with its space, or the entries of a comparison."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from tuner.base.documents import ErrorAt, KeyPath
from tuner.base.errors import InputError
from tuner.base.plugin.catalogue import find_solver
from tuner.base.yaml_documents import Document
from tuner.space.parameter import Config, format_config
from tuner.space.space import Space
from tuner.study.formats.earlier_studies import FindEarlier, find
from tuner.study.formats.keys import EntryKeys, StudyKeys, TargetKeys
from tuner.study.formats.parameters import read_parameters
from tuner.study.formats.space import check_space, find_defaults, read_starts
from tuner.study.formats.target import read_target
from tuner.study.read_factorial import held_at_default
from tuner.study.study import Entry, RunLimits

TARGET_KEYS = ("solver", "python", "command", "cost_pattern", "workdir", "files")


def read_entry(
    keys: TargetKeys, limits: RunLimits, document: Document, error_at: ErrorAt
) -> tuple[Entry, tuple[Config, ...], str | None]:
    """The entry, its starting configurations, and a note on its defaults."""
    target = read_target(keys, limits, document.folder, error_at)
    builtin = find_solver(target.reference).algorithm.parameters if keys.solver else None
    parameters = read_parameters(
        keys.parameters or {}, builtin, lambda path, cause: error_at(["parameters", *path], cause)
    )
    space = Space(parameters, tuple(getattr(keys, "forbid", ())))
    check_space(space, error_at)
    starts = read_starts(space, getattr(keys, "start", []), error_at)
    defaults, note = find_defaults(space, starts, error_at)
    return Entry(target.reference, target, space, defaults), starts, note


def with_problem(
    entries: Sequence[Entry], keys: StudyKeys, document: Document
) -> tuple[Entry, ...]:
    """A study's built-in solvers all get the same options, or their costs would not compare."""
    if keys.problem and all(entry.target.kind != "solver" for entry in entries):
        raise document.error(["problem"], "is only for a built-in solver")

    def posed(entry: Entry) -> Entry:
        if entry.target.kind != "solver":
            return entry
        family = find_solver(entry.target.reference).family
        try:
            options, usual = family.complete_options(keys.problem), family.complete_options({})
        except InputError as error:
            raise document.error(["problem", str(error.key)], error.cause) from None
        unusual = tuple(item for item in options.items() if item not in usual.items())
        return replace(entry, target=replace(entry.target, problem=unusual))

    return tuple(map(posed, entries))


def read_contenders(
    keys: StudyKeys, limits: RunLimits, document: Document, earlier: FindEarlier | None
) -> tuple[tuple[Entry, ...], set[str]]:
    """A comparison's entries, each with `defaults` as its one configuration.

    Also gives the instances that any of them was tuned on, by digest or name.
    """
    entries, trained_on = [], set()
    for index, own in enumerate(keys.entries):

        def error_at(path: KeyPath, cause: str, index: int = index) -> InputError:
            return document.error(["entries", index, *path], cause)

        if own.tuned is None:
            entry = _given(own, keys, limits, document, error_at)
        else:
            entry, seen = _tuned(own, earlier, error_at)
            trained_on |= seen
        entries.append(entry if own.name is None else replace(entry, name=str(own.name)))
    for name, uses in Counter(entry.name for entry in entries).items():
        if uses > 1:
            raise document.error(["entries"], f"has {name!r} twice; give each its own name")
    return with_problem(entries, keys, document), trained_on


def _given(
    own: EntryKeys, study: StudyKeys, limits: RunLimits, document: Document, error_at: ErrorAt
) -> Entry:
    """It takes the study's parameters, and its target too unless it names one."""
    inherited = {"parameters": {**(study.parameters or {}), **(own.parameters or {})}}
    if not any(getattr(own, key) for key in TARGET_KEYS[:3]):
        inherited |= {key: getattr(own, key) or getattr(study, key) for key in TARGET_KEYS}
    entry = read_entry(own.model_copy(update=inherited), limits, document, error_at)[0]
    for parameter in entry.space.free:
        if parameter.default is None or parameter.name in (own.parameters or {}):
            raise error_at(
                ["parameters", parameter.name],
                "needs one value, since a comparison does not search",
            )
    space = Space(tuple(map(held_at_default, entry.space.parameters)))
    changed = format_config(
        {name: entry.defaults[name] for name in own.parameters or () if name in entry.defaults}
    )
    return replace(entry, name=f"{entry.name} {changed}".strip(), space=space)


def _tuned(
    own: EntryKeys, earlier: FindEarlier | None, error_at: ErrorAt
) -> tuple[Entry, set[str]]:
    for key in own.model_fields_set - {"name", "tuned"}:
        raise error_at([key], "cannot go with `tuned`, which brings its own solver and parameters")
    found = find(earlier, str(own.tuned), "tuned", error_at)
    study, entry = found.study, found.study.entries[0]
    if not found.finished or len(study.entries) > 1:
        raise error_at(
            ["tuned"], f"{own.tuned} should be a tuning or factorial study that has finished"
        )
    if not entry.target.can_be_loaded:
        raise error_at(
            ["tuned"],
            f"{own.tuned} ran a function given from Python; give that here, with its parameters",
        )
    seen = {instance.digest or instance.name for instance in study.train}
    return replace(entry, name=study.name, defaults=found.best[0]), seen
