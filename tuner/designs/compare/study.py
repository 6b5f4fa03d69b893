"""A comparison's own keys and settings, and its entries."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tuner.base.documents import ErrorAt, KeyPath
from tuner.base.errors import InputError
from tuner.base.limits import RunLimits
from tuner.base.notes import collecting
from tuner.base.secrets import MASK
from tuner.base.yaml_documents import Document
from tuner.designs.common.fixed import FixedKeys, FixedStudy, sized
from tuner.designs.compare.best_known import UNNAMED, Known, read_best_known
from tuner.space.parameter import format_config, held_at_default
from tuner.space.space import Space
from tuner.study.formats.earlier_studies import FindEarlier, find_earlier
from tuner.study.formats.entries import read_entry, with_problem
from tuner.study.formats.instances import locate, read_instance_sets
from tuner.study.formats.keys import TargetKeys, Text
from tuner.study.study import Entry, Study

MAX_ENTRIES = 50
TARGET_KEYS = [key for key in TargetKeys.model_fields if key not in ("name", "parameters")]


class EntryKeys(TargetKeys):
    tuned: Text | None = None


def _entry(value: Any) -> Any:
    return {"solver": value} if isinstance(value, str) else value


class CompareKeys(FixedKeys):
    entries: list[Annotated[EntryKeys, BeforeValidator(_entry)]] = Field(
        default_factory=list, max_length=MAX_ENTRIES
    )
    best_known: Text | None = None
    power: Annotated[float, Field(gt=0, lt=1)] = 0.9
    difference: Annotated[float, Field(gt=0, le=1e6)] = 5


@dataclass(frozen=True)
class CompareStudy(FixedStudy):
    best_known: dict[str, float] = field(default_factory=dict)  # of no named quantity
    best_known_of: Known = field(default_factory=dict)
    power: float = 0.9
    difference: float = 5


def read_comparison(
    common: Study, keys: CompareKeys, document: Document, earlier: FindEarlier | None
) -> CompareStudy:
    if len(keys.entries) < 2:
        raise document.error(["entries"], "should list two or more solvers or configurations")
    entries, trained_on = _entries(keys, common.run, document, earlier)
    train, test = read_instance_sets(keys.instances, entries, document)
    if test:
        document.notes.append(
            "A comparison trains nothing, so it runs on the test instances alone."
        )
    instances = test or train
    if seen := sum((each.digest or each.name) in trained_on for each in instances):
        document.cautions.append(
            f"An entry was tuned on {seen} of these instances, which favours it."
        )
    known: Known = {}
    if keys.best_known:
        file = locate(keys.best_known, document.folder)
        with collecting() as notes:
            known = read_best_known(file, [instance.name for instance in instances])
        document.cautions += notes
    study = replace(
        common.extended(CompareStudy),
        entries=entries,
        train=instances,
        replicates=keys.replicates_or_usual,
        best_known=known.pop(UNNAMED, {}),
        best_known_of=known,
        power=keys.power,
        difference=keys.difference,
    )
    return sized(study, len(entries), document)


def _entries(
    keys: CompareKeys, limits: RunLimits, document: Document, earlier: FindEarlier | None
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
    own: EntryKeys, study: CompareKeys, limits: RunLimits, document: Document, error_at: ErrorAt
) -> Entry:
    """An entry takes the study's parameters, and its target too unless it names its own."""
    inherited = {"parameters": {**(study.parameters or {}), **(own.parameters or {})}}
    if not any(getattr(own, key) for key in ("solver", "python", "command")):
        inherited |= {key: getattr(own, key) or getattr(study, key) for key in TARGET_KEYS}
    entry = read_entry(own.model_copy(update=inherited), limits, document, error_at)[0]
    for parameter in entry.space.free:
        if parameter.default is None or parameter.declared_name in (own.parameters or {}):
            raise error_at(
                ["parameters", parameter.declared_name],
                "needs one value, since a comparison does not search",
            )
    space = Space(tuple(map(held_at_default, entry.space.parameters)))
    shown = space.shown(entry.defaults)
    changed = format_config({name: shown[name] for name in own.parameters or () if name in shown})
    return replace(entry, name=f"{entry.name} {changed}".strip(), space=space)


def _tuned(
    own: EntryKeys, earlier: FindEarlier | None, error_at: ErrorAt
) -> tuple[Entry, set[str]]:
    for key in own.model_fields_set - {"name", "tuned"}:
        raise error_at([key], "cannot go with `tuned`, which brings its own solver and parameters")
    found = find_earlier(earlier, str(own.tuned), "tuned", error_at)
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
    for name in (name for name, value in entry.target.env if value.startswith(MASK)):
        raise error_at(
            ["tuned"], f"env.{name} of {own.tuned} is not stored; set it in the environment"
        )
    seen = {instance.digest or instance.name for instance in study.train}
    return replace(entry, name=study.name, defaults=found.best[0]), seen
