"""Lists the differences between a stored study and the same study as the user gives it now.

Each difference is a phrase for the user, and a reason to refuse to resume the study.
"""

import os
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from tuner.base.errors import brief
from tuner.base.notes import some
from tuner.space.parameter import Parameter
from tuner.study.secrets import concealed_env
from tuner.study.study import Budget, Entry, Instance, Study, Target

# These fields may change from one start to the next, or are compared by a rule of their own.
_NOT_COMPARED = {"name", "file", "text", "notes", "cautions", "tracking", "workers", "budget"}
_NOT_COMPARED |= {"entries", "train", "test", "batch", "aggregate", "repeatable", "run"}
_NOT_COMPARED |= {"capping", "bound_digits", "instance_ids", "test_runs", "small", "small_run"}
_NOT_COMPARED |= {"features"}
# The study file's key for each field that has a different name.
_KEYS = {"objectives": "objective", "directions": "direction", "shortest_run": "short_runs"}


def common_changes(before: Study, now: Study) -> list[str]:
    """Returns the changes that would alter what the stored runs mean.

    It covers only the settings that all designs share.
    """
    found = [
        *_entry_changes(before.entries, now.entries),
        *_instance_changes("train", before.train, now.train),
        *_instance_changes("test", before.test, now.test),
        *_instance_changes("small", before.small, now.small),
    ]
    for name in Study.__dataclass_fields__:
        if name not in _NOT_COMPARED:
            found += value_changes(_KEYS.get(name, name), getattr(before, name), getattr(now, name))
    for name in (each.name for each in fields(now.run) if each.name not in ("timeout", "formulas")):
        found += value_changes(f"run.{name}", before.run.written(name), now.run.written(name))
    if before.aggregate is not None and before.objectives == now.objectives:
        found += value_changes("aggregate", before.aggregate, now.aggregate)
    if now.batch is not None:
        found += value_changes("batch", before.batch, now.batch)
    return found


def feature_changes(before: Study, now: Study) -> Iterator[str]:
    """Yields a phrase if instances that both have got other features. Their folder may move."""
    known = {
        (i.name, i.digest): i.features | {"folder": ""} for i in before.instances if i.features
    }
    own = {(i.name, i.digest): i.features | {"folder": ""} for i in now.instances if i.features}
    if changed := [key[0] for key in own if known.get(key, own[key]) != own[key]]:
        yield f"features: those of {some(changed, 3)} have changed"


def lowered_budget(before: Budget, now: Budget) -> Iterator[str]:
    for key, old in asdict(before).items():
        if old is not None and (new := getattr(now, key)) is not None and new < old:
            yield f"budget.{key} was {old:g}, and is now {new:g}: it can only be raised"


def value_changes(key: str, before: Any, now: Any) -> Iterator[str]:
    """Yields a phrase if the value of `key` changed. Dataclasses are compared field by field."""
    if hasattr(before, "__dataclass_fields__") and type(before) is type(now):
        for name in (each.name for each in fields(before) if each.compare):
            yield from value_changes(f"{key}.{name}", getattr(before, name), getattr(now, name))
    elif before != now:
        yield f"{key} was {_shown(before)}, and is now {_shown(now)}"


def _shown(value: Any) -> str:
    """Returns a value as a message shows it."""
    if isinstance(value, tuple):
        value = value[0] if len(value) == 1 else list(value) or None
    if isinstance(value, Parameter):
        return value.describe()
    return "not set" if value is None else brief(value)


def _entry_changes(before: tuple[Entry, ...], now: tuple[Entry, ...]) -> Iterator[str]:
    """Yields the changes to the targets and to their parameters."""
    if len(before) != len(now):
        yield from value_changes("entries", len(before), len(now))
        return
    for index, (old, new) in enumerate(zip(before, now, strict=True)):
        prefix = f"entries[{index}]." if len(now) > 1 else ""
        # A ledger of format 1 has {seconds} where an irace scenario now has {bound}.
        if old.target.reference.replace("{seconds}", "{bound}") != new.target.reference:
            yield from value_changes(
                prefix + new.target.kind, old.target.reference, new.target.reference
            )
        if old.target.progress_pattern:  # adding a pattern is allowed, to turn capping on
            yield from value_changes(
                f"{prefix}progress_pattern",
                old.target.progress_pattern,
                new.target.progress_pattern,
            )
        for key in ("cost_pattern", "cost_file", "stdin"):
            yield from value_changes(
                prefix + key, getattr(old.target, key), getattr(new.target, key)
            )
        if bool(old.target.interpreter) != bool(new.target.interpreter):  # it may move
            yield from value_changes(
                f"{prefix}interpreter", old.target.interpreter, new.target.interpreter
            )
        if not _is_same_workdir(old.target, new.target):
            yield from value_changes(f"{prefix}workdir", old.target.workdir, new.target.workdir)
        was_set, is_set = (dict(concealed_env(each.target)) for each in (old, new))
        for name in (n for n in was_set | is_set if was_set.get(n) != is_set.get(n)):
            yield f"{prefix}env.{name} has changed"
        if old.target.templates != new.target.templates:
            yield f"{prefix}templates have changed"
        if not set(old.target.ok_status) <= set(new.target.ok_status):  # adding one is allowed
            yield from value_changes(
                f"{prefix}ok_status", old.target.ok_status, new.target.ok_status
            )
        yield from value_changes(f"{prefix}preset", old.target.preset, new.target.preset)
        yield from value_changes(
            f"{prefix}problem", dict(old.target.problem), dict(new.target.problem)
        )
        yield from value_changes(f"{prefix}forbid", old.space.forbid, new.space.forbid)
        yield from value_changes(f"{prefix}run", dict(old.run), dict(new.run))
        if old.rule != new.rule:
            yield f"{prefix}parameters have another rule"
        if old.is_tuned != new.is_tuned:
            yield from value_changes(f"{prefix}tune", old.is_tuned, new.is_tuned)
            continue
        if len(now) > 1:
            yield from value_changes(f"{prefix}parameters", old.defaults, new.defaults)
            yield from value_changes(f"{prefix}name", old.name, new.name)
        if old.target.kind == "solver" and old.target.reference != new.target.reference:
            continue  # another solver has other parameters, and listing them would not help
        was, is_now = old.space.by_name, new.space.by_name
        for name in {**was, **is_now}:
            key, one, other = f"{prefix}parameters.{name}", was.get(name), is_now.get(name)
            if _shown(one) != _shown(other) and one != other:
                yield f"{key} was {_shown(one)}, and is now {_shown(other)}"
            else:
                yield from value_changes(key, one, other)
        if was.keys() == is_now.keys() and list(was) != list(is_now):
            yield f"{prefix}parameters are in another order"


def _is_same_workdir(old: Target, new: Target) -> bool:
    """Whether a command runs in the same folder, or in one that has moved with the study file."""
    if old.workdir == new.workdir:
        return True
    if old.workdir is None or new.workdir is None:
        return False
    return os.path.relpath(old.workdir, old.folder) == os.path.relpath(new.workdir, new.folder)


def _instance_changes(
    part: str, before: tuple[Instance, ...], now: tuple[Instance, ...]
) -> Iterator[str]:
    """Yields the changes to one set of instances, whose key is `part`."""
    was, is_now = ({each.name: each.digest for each in group} for group in (before, now))
    for name in {**was, **is_now}:
        if name not in is_now:
            yield f"instances.{part}: {name} is gone"
        elif name not in was:
            yield f"instances.{part}: {name} is new"
        elif was[name] != is_now[name]:
            yield f"instances.{part}: the content of {name} has changed"
    if was.keys() == is_now.keys() and list(was) != list(is_now):
        yield f"instances.{part} are in another order"
