"""Gives a study's instances their features. A user's function runs in a child process."""

import contextlib
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from tuner.base.documents import ErrorAt
from tuner.base.errors import InputError, brief, unknown
from tuner.base.notes import Caution, collecting, some
from tuner.base.yaml_documents import Document
from tuner.space.space import Space
from tuner.space.syntax import parse
from tuner.study.features.limits import limits_on, with_largest
from tuner.study.features.source import MAX_FEATURES, at_hand, facts_of, flattened
from tuner.study.features.table import features_in
from tuner.study.formats.settings import check_limits
from tuner.study.study import Entry, FeatureSource, Instance, S, Study, Target
from tuner.targets.command.advice import advice_on_imports
from tuner.targets.job import RunFailure
from tuner.targets.python.function import explored

DRIFT_CHECKS = 2  # the known instances whose features are worked out again, beside a new one's
Found = dict[str, float | str]


def features_of(
    instances: Sequence[Instance], source: FeatureSource | None, target: Target, error_at: ErrorAt
) -> list[Found]:
    """Returns the features of each of these instances of the target."""
    if source and source.table:
        own = features_in(Path(source.table), instances)
    elif source and source.function:
        own = _computed(instances, source.function, error_at)
    else:
        own = list(map(at_hand, instances))
    return [facts_of(target, each) | given for each, given in zip(instances, own, strict=True)]


def _computed(instances: Sequence[Instance], function: Target, error_at: ErrorAt) -> list[Found]:
    if not function.can_be_loaded:
        raise error_at(
            ["features"],
            "came from a function given from Python, which is not stored. Pass this instance's "
            "features to `pick` in Python, or write the function in the study as file.py:function",
        )
    found, where = [], "could not be loaded"
    try:
        with explored(Entry("", function, Space(()), {})) as child:
            for each in instances:
                where = f"failed on {each.name}"
                given = child.features(each.text or each.path or each.name)
                if not isinstance(given, dict):
                    cause = f"should return a mapping, but gave {brief(given)} for {each.name}"
                    raise error_at(["features"], cause)
                found.append(flattened(given))
    except RunFailure as failure:
        advice = advice_on_imports(function, failure.cause)
        raise error_at(["features"], f"{where}: {failure.cause}.{advice}") from None
    return found


def drift_of(
    source: FeatureSource, stored: Study, names: Iterable[str], known: Sequence[Instance] = ()
) -> str | None:
    """Returns a warning if the source no longer gives these features as they are stored.

    It looks at the `known` instances, or else at a few training instances.
    """
    known = known or [each for each in stored.train if each.features][:DRIFT_CHECKS]
    with contextlib.suppress(InputError, OSError), collecting():  # those instances may be gone
        now = features_of(known, source, stored.entries[0].target, lambda _, why: InputError(why))
        for name, (instance, own) in itertools.product(names, zip(known, now, strict=True)):
            if own.get(name) != instance.features.get(name):
                return (
                    f"The features have changed since the study began: {name} of {instance.name} "
                    f"was {instance.features.get(name)}, and is now {own.get(name, 'missing')}. "
                    "The rule was built on the old ones."
                )
    return None


def with_features(study: S, document: Document) -> S:
    """Returns the study with its instances' features, if it uses any, after checking those."""
    if not study.needs_features:
        if study.features:
            document.notes.append("`features` is not used, since no rule and no limit needs it.")
        return study
    every = study.train + study.test + study.small
    # A function may be slow, or time something. So its features stay as they first were.
    stored = document.stored.instances if document.stored else ()
    if not (study.features and study.features.function):
        stored = ()
    known = {each: each.features for each in stored if each.features}
    new = [each for each in every if each not in known]
    target = min((entry.target for entry in study.entries), key=lambda each: each.kind != "solver")
    with collecting() as notes:
        found = features_of(new, study.features, target, document.error) if new else []
    document.notes += [note for note in notes if not isinstance(note, Caution)]
    document.cautions += [note for note in notes if isinstance(note, Caution)]
    if new and known and study.features:
        names = document.stored.train[0].features
        document.cautions += filter(None, [drift_of(study.features, document.stored, names)])
    known |= zip(new, found, strict=True)

    def described(instances: Sequence[Instance]) -> tuple[Instance, ...]:
        return tuple(replace(each, features=known[each]) for each in instances)

    train, test, small = map(described, (study.train, study.test, study.small))
    study = replace(study, train=train, test=test, small=small)
    _check(study, document)
    study = replace(study, run=with_largest(study.run, known.values()))
    check_limits(study, document)
    return study


def _check(study: Study, document: Document) -> None:
    """Checks that the features are there for all that uses them, and notes what is amiss."""
    every = study.train + study.test + study.small
    kinds: dict[str, type] = {}
    for instance in every:
        for name, value in instance.features.items():
            if kinds.setdefault(name, type(value)) is not type(value):
                cause = f"{name} should be all numbers or all text, but differs on {instance.name}"
                raise document.error(["features"], cause)
    if len(kinds) > MAX_FEATURES:
        raise document.error(["features"], f"gives {len(kinds)}, and the limit is {MAX_FEATURES}")
    for entry in study.entries:
        limits = study.run.changed(dict(entry.run))
        for name, text in limits.formulas:
            for lacking in sorted(parse(text).names - kinds.keys())[:1]:
                cause = f"should be a number, or use features: {unknown('feature', lacking, kinds)}"
                raise document.error(["run", name], cause)
            for instance in every:
                try:
                    limits_on(replace(limits, formulas=((name, text),)), instance.features)
                except ValueError as error:
                    cause = f"should be above 0 on every instance, but on {instance.name}, {error}"
                    raise document.error(["run", name], cause) from None
    for parameter in study.space.free if study.seeks_a_rule else ():
        if feature := parameter.scale_with:
            _check_scale(
                study, feature, kinds, ["parameters", parameter.name, "scale_with"], document
            )
    if study.seeks_a_rule:
        if all(each.features == study.train[0].features for each in study.train):
            cause = f"({some(kinds)}) are the same for all training instances"
            document.cautions.append(
                f"The features {cause}. A rule needs others, under `features`."
            )
        else:
            gaps = {name: sum(name not in each.features for each in every) for name in kinds}
            told = [name + (f" (missing on {n})" if n else "") for name, n in gaps.items()]
            document.notes.append(f"A rule may use these features: {some(told, 8)}.")
    for rule in study.rules:
        if lacking_all := [name for name in rule.ranges if name not in kinds]:
            cause = f"no instance has {some(lacking_all)}, which a rule goes by"
            raise document.error(["features"], cause)
        tested = study.test or study.train
        if odd := [
            f"{i.name} ({why})" for i in tested if (why := next(rule.doubts(i.features), ""))
        ]:
            note = f"A rule may not suit {some(odd, 3)}."
            document.notes += [] if note in document.notes else [note]


def _check_scale(
    study: Study, feature: str, kinds: dict[str, type], place: list[str], document: Document
) -> None:
    if kinds.get(feature) is not float:
        numeric = [name for name, kind in kinds.items() if kind is float]
        cause = f"{feature} is text, and needs to be a number"
        raise document.error(
            place, cause if feature in kinds else unknown("feature", feature, numeric)
        )
    sizes = {each.name: each.features.get(feature) for each in study.train + study.test}
    if bad := [name for name, size in sizes.items() if size is not None and float(size) <= 0]:
        raise document.error(
            place, f"needs {feature} to be above 0, which it is not on {some(bad)}"
        )
    if len({each.features.get(feature) for each in study.train} - {None}) < 2:
        raise document.error(place, f"needs training instances that differ in {feature}")
    if lacking := [name for name, size in sizes.items() if size is None]:
        document.notes.append(
            f"{place[1]} is not scaled on {some(lacking)}, for lack of {feature}."
        )
