"""Gives a comparison the limits and the objective that its `tuned` entries were tuned for.

A winner is known to be good only under those. So they apply unless the comparison gives its own,
and the user is told where its own differ.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tuner.base.notes import some
from tuner.base.yaml_documents import Document
from tuner.study.formats.keys import RunKeys, StudyKeys
from tuner.study.study import Entry, FeatureSource, Study

LENGTHS = ("run.evaluations", "run.seconds")
Tuned = Mapping[str, Study]  # the study behind each `tuned` entry, by the entry's name


def with_inherited(common: Study, keys: StudyKeys, tuned: Tuned, document: Document) -> Study:
    """Returns the comparison's common settings, completed from the tuned studies.

    Raises InputError if those disagree on a setting that the comparison leaves open.
    """
    if not tuned:
        return common
    own = _settings(common)
    own["objective"] = keys.objective or "cost"
    own["direction"] = keys.direction[0] if keys.direction else "minimize"
    own["constraints"] = common.constraints
    given = {f"run.{name}" for name in keys.run.model_fields_set} | keys.model_fields_set
    needed = {f"run.{name}" for s in tuned.values() for name in s.entries[0].target.placeholders}
    has_a_length = any(own[key] for key in LENGTHS)
    stored = document.stored and _settings(document.stored)
    taken = {}
    for key in [key for key in own if key not in given]:
        values = _values(key, tuned, own["objective"])
        # A timeout or a cutoff that suits one length of run may not suit another.
        is_for_other_runs = has_a_length and key not in (
            "objective",
            "direction",
            "constraints",
            *needed,
        )
        if is_for_other_runs or not values:
            continue
        if stored and not (key in needed and stored[key] is None):
            value = stored[key]  # its runs were made and judged under this one
        elif len(set(values.values())) == 1:
            value = next(iter(values.values()))
        elif key == "constraints":  # every entry is held to all of them
            value = tuple(dict.fromkeys(text for each in values.values() for text in each))
        elif "run" in given and key.startswith("run.") and key not in LENGTHS:
            continue
        else:
            cause = f"is needed, since the entries were tuned with different ones: {_list(values)}"
            raise document.error(key.split("."), cause)
        if value != own[key]:
            own[key] = taken[key] = value
    if taken:
        origin = "its first start" if stored else "the studies of its `tuned` entries"
        document.notes.append(f"The comparison takes these from {origin}: {_list(taken)}.")
    for key, value in own.items():
        values = _values(key, tuned, own["objective"])
        _warn_of_others(key, value, values, document)
    limits = {key.removeprefix("run."): own[key] for key in own if key.startswith("run.")}
    return replace(
        common,
        run=common.run.changed(limits),
        objectives=(own["objective"],),
        directions=(own["direction"],),
        cutoff=own["cutoff"],
        constraints=own["constraints"],
    )


def with_inherited_features(
    common: Study, entries: tuple[Entry, ...], tuned: Tuned, document: Document
) -> Study:
    """Returns the settings with the `features` that its entries' rules and limits were made for."""
    if ruled := [each.name for each in entries if each.rule]:
        document.notes.append(f"These give each instance its parameters by a rule: {some(ruled)}.")
    if common.features:
        return common
    sources = {each.features for each in tuned.values() if each.features and each.needs_features}
    sources |= {FeatureSource(each.rule.table) for each in entries if each.rule and each.rule.table}
    if len(sources) > 1:
        raise document.error(
            ["features"], "is needed, since the entries were tuned with different ones"
        )
    return replace(common, features=next(iter(sources), None))


def warn_of_another_problem(entries: tuple[Entry, ...], tuned: Tuned, document: Document) -> None:
    """Warns if a built-in solver was tuned with other `problem` options than it now has."""
    for entry in entries:
        if entry.name in tuned:
            was, now = (
                _list(dict(e.target.problem)) for e in (tuned[entry.name].entries[0], entry)
            )
            _warn_of_others("problem", now or None, {entry.name: was or None}, document)


def _settings(study: Study) -> dict[str, Any]:
    """Returns the settings that a comparison may inherit, by their keys in a study file."""
    goal = {"objective": study.objectives[0], "direction": study.directions[0]}
    limits = {f"run.{name}": study.run.written(name) for name in RunKeys.model_fields}
    return goal | {"cutoff": study.cutoff, "constraints": study.constraints} | limits


def _values(key: str, tuned: Tuned, objective: str) -> dict[str, Any]:
    """Returns each tuned entry's value of a setting.

    A direction or a cutoff belongs to an objective, so it counts only if that is the comparison's.
    """
    if key in ("direction", "cutoff"):
        tuned = {name: study for name, study in tuned.items() if objective in study.objectives}
    if key == "direction":
        return {name: s.directions[s.objectives.index(objective)] for name, s in tuned.items()}
    return {name: _settings(study)[key] for name, study in tuned.items()}


def _warn_of_others(key: str, own: Any, values: dict[str, Any], document: Document) -> None:
    """Warns of the entries that were tuned with another value of a setting than `own`."""
    if others := {name: value for name, value in values.items() if value != own}:
        document.cautions.append(
            f"The comparison's {key} is {_shown(own)}, but an entry was tuned with another "
            f"({_list(others)}), and may not be at its best here."
        )


def _list(values: dict[str, Any]) -> str:
    return some((f"{name}: {_shown(value)}" for name, value in values.items()), 12)


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return " and ".join(value) or "not set"
    return "not set" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
