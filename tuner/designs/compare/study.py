"""Reads a comparison's own keys and its entries."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tuner.base.documents import ErrorAt, validate
from tuner.base.limits import LENGTHS, RunLimits
from tuner.base.secrets import MASK
from tuner.base.yaml_documents import Document
from tuner.designs.common.best_known import UNNAMED, Known, best_known_of_study
from tuner.designs.common.fixed import FixedKeys, FixedStudy, sized
from tuner.designs.common.only import with_only
from tuner.designs.compare.inherited import (
    Tuned,
    warn_of_another_problem,
    with_inherited,
    with_inherited_features,
)
from tuner.space.parameter import format_config, held_at_default
from tuner.space.rule import Specialist
from tuner.space.space import Space
from tuner.study.copies import also_among
from tuner.study.formats.configurations import (
    Given,
    declared_by,
    fitted_rule,
    values_given,
    with_values,
    without_fixed,
)
from tuner.study.formats.earlier_studies import FindEarlier, find_earlier
from tuner.study.formats.entries import read_entry
from tuner.study.formats.instances import read_instance_sets
from tuner.study.formats.keys import (
    MAX_PARAMETERS,
    ParameterKeys,
    Repeats,
    Rules,
    RunKeys,
    TargetKeys,
    Text,
    Texts,
    is_structured,
)
from tuner.study.formats.problem import with_problem
from tuner.study.study import Budget, Entry, Study
from tuner.tuning.settings import Settings

MAX_ENTRIES = 50
MAX_TUNINGS = 500
OWN_LIMITS = (*LENGTHS, "timeout")  # the others decide what a worker is given, once for all entries
TARGET_KEYS = [
    key for key in TargetKeys.model_fields if key not in ("name", "parameters", "problem", "preset")
]


class EntryKeys(TargetKeys):
    """One item of `entries`. `tuned` names a stored study, whose winner is then the entry."""

    tuned: Text | None = None
    tune: bool | None = None
    only: Annotated[Texts, Field(min_length=1, max_length=MAX_PARAMETERS)] | None = None
    forbid: Rules = Field(default_factory=list)
    run: RunKeys = RunKeys()
    parameters: Any = None  # declarations, or else values: a mapping of them, or a file's name


def _as_entry_keys(value: Any) -> Any:
    """Lets an entry be given as just a built-in solver's name."""
    return {"solver": value} if isinstance(value, str) else value


class CompareKeys(FixedKeys):
    entries: list[Annotated[EntryKeys, BeforeValidator(_as_entry_keys)]] = Field(
        default_factory=list, max_length=MAX_ENTRIES
    )
    tune: bool = False
    repeats: Repeats = 1
    best_known: Text | None = None
    power: Annotated[float, Field(gt=0, lt=1)] = 0.9
    difference: Annotated[float, Field(gt=0, le=1e6)] = 5


@dataclass(frozen=True)
class CompareStudy(FixedStudy):
    """A comparison's own settings.

    Attributes:
        best_known: Each instance's best known value, from a column that names no quantity.
        best_known_of: The best known values of named quantities, by quantity and then by instance.
        power: The statistical power for which the report works out the replicates needed.
        difference: The difference to detect with that power, in percent.
        tuning: If it tunes entries, the method's constants as they were when it first started.
    """

    best_known: dict[str, float] = field(default_factory=dict)
    best_known_of: Known = field(default_factory=dict)
    power: float = 0.9
    difference: float = 5
    tuning: Settings | None = None

    @property
    def known(self) -> Known:
        """All the best known values, by quantity and then by instance."""
        return self.best_known_of | ({UNNAMED: self.best_known} if self.best_known else {})


def read_comparison(
    common: Study, keys: CompareKeys, document: Document, earlier: FindEarlier | None
) -> CompareStudy:
    """Returns a comparison, made from the common settings and its own keys."""
    if not keys.entries and not (keys.solver or keys.python or keys.command):
        raise document.error(["entries"], "should list one or more solvers or configurations")
    winners, tuned = _tuned_entries(keys, document, earlier)
    common = with_inherited(common, keys, tuned, document)
    entries = _entries(keys, winners, common.run, document)
    common = with_inherited_features(common, entries, tuned, document)
    warn_of_another_problem(entries, tuned, document)
    train, test = read_instance_sets(keys.instances, entries, document)
    instances, tunes = test or train, any(entry.is_tuned for entry in entries)
    if test and not tunes:
        document.notes.append(
            "A comparison trains nothing, so it runs on the test instances alone."
        )
    if seen := sum(also_among(instances, [each for s in tuned.values() for each in s.train])):
        document.cautions.append(
            f"An entry was tuned on {seen} of these instances, which favours it."
        )
    known = best_known_of_study(keys.best_known, instances, document)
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
    if keys.best_known and study.varies_the_problem:
        cause = "holds the values of one problem, but the entries have different `problem` options"
        raise document.error(["best_known"], cause)
    if tunes:
        return _tuned_first(replace(study, train=train, test=test, repeats=keys.repeats), document)
    if keys.tune or keys.repeats > 1:
        cause = "needs an entry to tune: write `tune: true`, and give an entry a range or a choice"
        raise document.error(["tune" if keys.tune else "repeats"], cause)
    return sized(study, len(entries), document)


def _tuned_first(study: CompareStudy, document: Document) -> CompareStudy:
    """Returns a comparison that tunes some entries, after checking the keys that bear on that."""
    causes = {
        ("entries",): len(study.entries) < 2 and "should list two or more, with `tune`",
        ("budget",): study.budget == Budget()
        and "needs runs or time, for tuning: {runs: 200} is for each entry and repeat",
        ("budget", "test_runs"): study.test_runs is not None
        and "is for a final test. The size of a comparison follows from `replicates`",
        ("replicates",): study.deterministic
        and study.replicates > 1
        and "should be 1, since a deterministic run never varies",
        ("repeats",): len(study.tunings) > MAX_TUNINGS
        and f"makes {len(study.tunings)} tunings, and the limit is {MAX_TUNINGS}",
        ("tune",): study.varies_the_problem and "needs all entries to have the same `problem`",
    }
    for place, cause in causes.items():
        if cause:
            raise document.error(list(place), cause)
    if not study.test:
        document.cautions.append(
            "The entries are compared on the instances that they were tuned on, which favours the "
            "most adaptable. Give instances.test."
        )
    return replace(study, tuning=Settings())


def _error_in_entry(document: Document, index: int) -> ErrorAt:
    return lambda path, cause: document.error(["entries", index, *path], cause)


def _tuned_entries(
    keys: CompareKeys, document: Document, earlier: FindEarlier | None
) -> tuple[dict[int, Entry], Tuned]:
    """Returns the `tuned` entries by their places in `entries`, and the study behind each."""
    winners, studies = {}, {}
    for index, own in enumerate(keys.entries):
        if own.tuned is not None:
            winners[index], study = _tuned_entry(own, earlier, _error_in_entry(document, index))
            if own.parameters is not None:
                winners[index] = _changed(winners[index], own.parameters, document, index)
            studies[winners[index].name if own.name is None else str(own.name)] = study
    return winners, studies


def _entries(
    keys: CompareKeys, winners: dict[int, Entry], limits: RunLimits, document: Document
) -> tuple[Entry, ...]:
    """Returns all the entries, of which the `tuned` ones have been read as `winners`.

    An entry has one configuration, which is kept as its `defaults`.
    """
    entries = []
    for index, own in enumerate(keys.entries or [EntryKeys()]):
        error_at = _error_in_entry(document, index) if keys.entries else document.error
        entry = winners.get(index) or _given_entry(own, keys, limits, document, index, error_at)
        if entry.target.kind == "solver":  # a tuned entry does not bring its study's problem
            entry = replace(entry, target=replace(entry.target, problem=()))
            shared = {name: each for name, each in keys.problem.items() if name not in own.problem}
            entry = with_problem(entry, shared, document.error)
        entry = with_problem(entry, own.problem, error_at)
        options = format_config({name: each.levels[0] for name, each in own.problem.items()})
        name = f"{entry.name} {options}".strip() if own.name is None else str(own.name)
        if (own.only or own.forbid) and not entry.is_tuned:
            raise error_at(["only" if own.only else "forbid"], "is only for an entry that is tuned")
        if (keys.tune if own.tune is None else own.tune) and not entry.is_tuned:
            document.notes.append(f"{name} has nothing to tune, and is compared as it is.")
        entries.append(replace(entry, name=name, run=_own_limits(own, limits, error_at)))
    for key in ("problem", "preset"):
        if getattr(keys, key) and all(entry.target.kind != "solver" for entry in entries):
            raise document.error([key], "is only for a built-in solver")
    for name, uses in Counter(entry.name for entry in entries).items():
        if uses > 1:
            raise document.error(["entries"], f"has {name!r} twice; give each its own name")
    return tuple(entries)


def _own_limits(
    own: EntryKeys, limits: RunLimits, error_at: ErrorAt
) -> tuple[tuple[str, Any], ...]:
    """Returns the limits in which an entry differs. Either length replaces both of the study's."""
    given = own.run.model_fields_set
    if shared := given.difference(OWN_LIMITS):
        raise error_at(
            ["run", min(shared)], "is the same for all entries: give it at the top level"
        )
    given = given.union(LENGTHS) if given.intersection(LENGTHS) else given
    values = [(name, getattr(own.run, name)) for name in OWN_LIMITS if name in given]
    return tuple((name, value) for name, value in values if value != limits.written(name))


def _changed(entry: Entry, given: Any, document: Document, index: int) -> Entry:
    """Returns the entry with the values of a mapping or a file, and with those in its name."""
    values, error_at, rule = _values_of(given, document, index)
    label = format_config(values) if isinstance(given, dict) else os.fspath(given)
    if not isinstance(given, dict):
        values = without_fixed(entry, values, document.cautions)
    if rule:
        rule = fitted_rule(entry, rule, document.cautions, error_at)
    elif entry.rule and isinstance(given, dict):  # the values hold on every instance
        own = [
            Specialist(
                each.params | values, {n: p for n, p in each.powers.items() if n not in values}
            )
            for each in entry.rule.with_params(entry.space.plain).specialists
        ]
        rule = fitted_rule(entry, replace(entry.rule, specialists=own), [], error_at)
    entry = replace(with_values(entry, values, document.notes, error_at), rule=rule)
    return replace(entry, name=f"{entry.name} {label}".strip())


def _values_of(given: Any, document: Document, index: int) -> Given:
    return values_given(
        given,
        document.folder,
        lambda path, cause: document.error(["entries", index, "parameters", *path], cause),
    )


def _are_values(given: Any, declared: Mapping[str, ParameterKeys]) -> bool:
    """Whether an entry's `parameters` fill in the study's declarations, and do not replace them.

    A file does. So do values of which one would lose the way in which it is passed.
    """
    if not isinstance(given, dict):
        return isinstance(given, str | os.PathLike)
    special = {"switch", "flag", "split", "permutation", "shares"}
    own = {name: declared[name].model_fields_set if name in declared else set() for name in given}
    if any(isinstance(v, dict) and "shares" not in own[name] for name, v in given.items()):
        return False
    return any(own[name] & special or (own[name] and is_structured(given[name])) for name in given)


def _given_entry(
    own: EntryKeys,
    study: CompareKeys,
    limits: RunLimits,
    document: Document,
    index: int,
    error_at: ErrorAt,
) -> Entry:
    """Reads an entry whose parameters are in the study file, or in a file that it names.

    It takes the study's parameters where it has none of its own, and the study's target unless it
    names one.
    """
    given, shared = own.parameters, study.parameters or {}
    has_target = any(getattr(own, key) for key in ("solver", "python", "command"))
    declarations = given
    if are_values := _are_values(given, shared):
        found, is_built_in = (
            _values_of(given, document, index),
            own.solver if has_target else study.solver,
        )
        values, declarations = found.values, {} if is_built_in else declared_by(found, shared)
    parameters = validate(TargetKeys, {"parameters": declarations}, error_at).parameters
    own = own.model_copy(update={"parameters": parameters})
    inherited = {"parameters": {**shared, **(own.parameters or {})}}
    if not has_target:
        inherited |= {key: getattr(own, key) or getattr(study, key) for key in TARGET_KEYS}
    own_and_inherited = own.model_copy(update=inherited)
    if own_and_inherited.solver:
        own_and_inherited = own_and_inherited.model_copy(
            update={"preset": own.preset or study.preset}
        )
    limits = limits.changed(dict(_own_limits(own, limits, error_at)))
    is_tuned = study.tune if own.tune is None else own.tune
    entry, _, note = read_entry(
        own_and_inherited, limits, document, error_at, own.forbid, (), is_tuned
    )
    if note and is_tuned and not are_values:
        document.notes.append(f"{own.name or entry.name}: {note}")
    if are_values:
        entry = _changed(
            replace(entry, name=f"{entry.name} {own.preset or ''}".strip()), given, document, index
        )
    if is_tuned:
        return _to_tune(entry, own, values if are_values else None, error_at)
    for parameter in entry.space.free:
        is_given = are_values and (
            parameter.declared_name in values or parameter.name not in entry.defaults
        )
        if not is_given and (
            parameter.default is None or parameter.declared_name in (own.parameters or {})
        ):
            raise error_at(
                ["parameters", parameter.declared_name],
                "needs one value, since a comparison does not search without `tune: true`",
            )
    if are_values:
        return entry
    space = Space(tuple(map(held_at_default, entry.space.parameters)))
    shown = space.shown(entry.defaults)
    changed = format_config({name: shown[name] for name in own.parameters or () if name in shown})
    name = " ".join(filter(None, [entry.name, own.preset, changed]))
    return replace(entry, name=name, space=space)


def _to_tune(
    entry: Entry, own: EntryKeys, values: Mapping[str, Any] | None, error_at: ErrorAt
) -> Entry:
    """Returns the entry with its parameters free, but for `values` and those that `only` omits."""
    free = [each.declared_name for each in entry.space.free]
    if values is None:
        shown = entry.space.shown(entry.defaults)
        fixed = {n: shown[n] for n in own.parameters or () if n in shown and n not in free}
        name = " ".join(filter(None, [entry.name, own.preset, format_config(fixed)]))
        entry = replace(entry, name=name)
    else:
        parameters = tuple(
            held_at_default(replace(each, default=entry.defaults[each.name]))
            if each.declared_name in values and each.name in entry.defaults
            else each
            for each in entry.space.parameters
        )
        entry = replace(entry, space=Space(parameters, entry.space.forbid))
    entry = with_only(entry, own.only, error_at) if own.only else entry
    if entry.rule and entry.space.free:
        raise error_at(
            ["parameters"], "has a rule, which cannot be tuned further: add `tune: false`"
        )
    return replace(entry, is_tuned=bool(entry.space.free))


def _tuned_entry(
    own: EntryKeys, earlier: FindEarlier | None, error_at: ErrorAt
) -> tuple[Entry, Study]:
    """Returns an earlier study's winner as an entry, and that study."""
    allowed = {"name", "tuned", "problem", "parameters", "run", *([] if own.tune else ["tune"])}
    if other_keys := own.model_fields_set - allowed:
        cause = "cannot go with `tuned`, which brings its own solver"
        raise error_at([min(other_keys)], cause)
    found = find_earlier(earlier, str(own.tuned), "tuned", error_at)
    study, entry = found.study, found.study.entries[0]
    if tuned := [each.name for each in study.entries if each.is_tuned]:
        raise error_at(["tuned"], f"needs one of that study's entries, as {study.name}/{tuned[0]}")
    if not found.finished or len(study.entries) > 1:
        raise error_at(
            ["tuned"], f"{own.tuned} should be a tuning or factorial study that has finished"
        )
    if not entry.target.can_be_loaded:
        raise error_at(
            ["tuned"],
            f"{own.tuned} ran a function given from Python; give that here, with its parameters",
        )
    if secrets := [name for name, value in entry.target.env if value.startswith(MASK)]:
        raise error_at(
            ["tuned"], f"env.{secrets[0]} of {own.tuned} is not stored; set it in the environment"
        )
    return replace(
        entry, name=study.name, defaults=found.best[0], rule=found.rule or entry.rule
    ), study
