"""Gives an instance its parameters, by a study's rule or by the one in a best.yaml."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.base.digests import digest_of
from tuner.base.errors import InputError, brief, closest
from tuner.base.notes import Caution, some, tell
from tuner.execution.features import drift_of, features_of
from tuner.ledger.home import LEDGER
from tuner.ledger.ledger import Ledger
from tuner.report.conclusions import Conclusions
from tuner.space.rule import Features, Rule
from tuner.study.features.rules import APPLIED
from tuner.study.features.source import facts_of, flattened
from tuner.study.features.table import feature_table
from tuner.study.study import FeatureSource, Instance, Study, Target


def pick(
    conclusions: Conclusions,
    instance: str,
    given: Mapping[str, Any] | None = None,
    file: Path | None = None,
) -> dict[str, Any]:
    """Returns the parameters for an instance, which is a file or a name. Without a rule, `best`.

    `given` are its features, if the caller knows them. `file` is the study's file, if the caller
    named the study by that, since it may have been copied elsewhere with its table.
    """
    study, rule = _beside(conclusions.study, file), conclusions.stated_rule
    if conclusions.best is None:
        raise InputError(f"{study.name} has no result yet")
    if conclusions.status != "finished":
        tell(Caution(f"{study.name} has not finished, so these are its best so far, and untested."))
    found = _instance(study, instance) if given is None else Instance(instance)
    if rule is None:
        tell(f"{study.name} has one configuration for all instances.")
        return conclusions.with_plain_params(conclusions.best).params
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"should be a mapping, not {brief(given)}", key="features")
    features: Features = found.features if given is None else flattened(given)
    if given is None and not features:
        features = _new_features(rule, found, study.features, study.entries[0].target)
        _doubt_the_source(study, found, rule)
        if study.features and study.features.table:
            tell(f"The features of {found.name} are from {study.features.table}.")
    elif given is None and study.features and study.features.table:
        drift = drift_of(study.features, study, rule.ranges, [found])
        if drift:
            tell(Caution(f"{drift} This pick goes by those."))
    return _applied(rule, found.name, features)


def _beside(study: Study, file: Path | None) -> Study:
    """Returns the study with its table of features where it lies from this copy of its file."""
    if not (file and study.file and study.features and study.features.table):
        return study
    moved = file.absolute().parent / os.path.relpath(study.features.table, Path(study.file).parent)
    return (
        replace(study, features=FeatureSource(os.path.normpath(moved)))
        if moved.is_file()
        else study
    )


def pick_by_file(rule: Rule, params: Path, instance: Path, target: Target) -> dict[str, Any]:
    """Returns what the rule in the file `params` gives a built-in solver's instance.

    A file of values must not be able to run code. So a function's features are available only in
    the folder of the study that named it.
    """
    found, source = _file(instance), FeatureSource(rule.table)
    if (params.parent / LEDGER).exists():
        with Ledger(params.parent) as ledger:
            study = ledger.study(Study)
        found, source = _instance(study, str(instance)), study.features or source
        if not found.features:
            _doubt_the_source(study, found, rule)
    tell(APPLIED.format(params.name))
    if found.features:
        return _applied(rule, found.name, found.features)
    features = _new_features(rule, found, source, target)
    if not (source.table or source.function) and (lacking := rule.ranges.keys() - features.keys()):
        raise InputError(
            f"has a rule that goes by {some(sorted(lacking))}, which only its study can work out. "
            "Use the best.yaml in the study's folder, or `tuner pick`",
            params,
        )
    return _applied(rule, found.name, features)


def _new_features(
    rule: Rule, instance: Instance, source: FeatureSource | None, target: Target
) -> Features:
    """Returns a new instance's features. A table need not have it, if its family knows enough."""
    try:
        found = features_of([instance], source, target, _plainly)[0]
    except InputError:
        if rule.ranges.keys() <= (facts := facts_of(target, instance)).keys():
            return facts
        raise
    if source and source.table and (lacking := rule.ranges.keys() - found.keys()):
        gone = sorted(lacking - set(feature_table(Path(source.table))[0].header))
        if gone:
            raise InputError(f"has no column {some(gone)}, which the rule goes by", source.table)
    return found


def _doubt_the_source(study: Study, new: Instance, rule: Rule) -> None:
    """Warns if the user's table or function may not mean today what it meant in the study."""
    if study.features is None:
        return
    namesakes = (each for each in study.instances if Path(each.name).name == new.name)
    if study.features.table and any(each.digest != new.digest for each in namesakes):
        tell(Caution(f"The study has another file called {new.name}, whose row may be used."))
    if drift := drift_of(study.features, study, rule.ranges):
        tell(Caution(drift))


def _applied(rule: Rule, name: str, features: Features) -> dict[str, Any]:
    for feature, known in rule.ranges.items():
        if isinstance(features.get(feature), str) and not isinstance(known[0], str):
            cause = f"{feature} should be a number, not {brief(features[feature])}"
            raise InputError(cause, key="features")
    if doubts := list(rule.doubts(features)):
        tell(Caution(f"The rule may not suit {name}: {'; '.join(doubts[:3])}."))
    return rule.pick(features)


def _plainly(keys: Any, cause: str) -> InputError:
    return InputError(cause, key="features")


def _file(path: Path) -> Instance:
    try:
        return Instance(path.name, str(path.absolute()), digest_of(path))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None


def _instance(study: Study, text: str) -> Instance:
    """Returns the study's own instance, with its features, if this is one. Otherwise it is new."""
    if os.path.isfile(text):
        new = _file(Path(text))
        same = (i for i in study.instances if (i.path, i.digest) == (new.path, new.digest))
        return next(same, new)
    if known := [each for each in study.instances if each.name == text]:
        return known[0]
    if all(each.path for each in study.instances):
        match = closest(text, [each.name for each in study.instances])
        hint = f"; did you mean {match!r}?" if match else ""
        raise InputError(f"{brief(text)} is neither a file nor an instance of {study.name}{hint}")
    return Instance(text, text=text)
