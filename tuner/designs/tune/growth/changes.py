"""Finds the changes that a tuning study can take while keeping all its runs.

Those are the changes that leave the runs' meaning alone: other ranges or choices, other rules under
`forbid`, and more instances.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

from tuner.base.units import format_duration
from tuner.designs.tune.study import TuneStudy
from tuner.report.wording import listed
from tuner.space.parameter import Parameter
from tuner.space.space import Space
from tuner.study.study import Budget, Instance

# These fields of a parameter decide what a stored configuration passes to the solver, so they must
# not change.
MEANING = ("when", "switch", "split", "flag", "part", "scale_with")
# After a change, the search gets at least this share of the study file's budget.
MORE_BUDGET = 0.5


def has_another_domain(old: Parameter, new: Parameter) -> bool:
    """Returns whether a parameter's range or choices have changed, but not what a value means."""
    if any(getattr(old, name) != getattr(new, name) for name in MEANING):
        return False
    return replace(old, default=new.default) != new and not (old.fixed and new.fixed)


def regrown(before: TuneStudy, now: TuneStudy) -> TuneStudy:
    """Returns the earlier study with the changes that it can take.

    Whatever still differs from `now` is then a change that it cannot take.
    """
    entry, space = before.entries[0], now.space

    def taken(old: Parameter) -> Parameter:
        new = space.by_name.get(old.name, old)
        if has_another_domain(old, new):
            return new
        # An upgrade may change a built-in solver's default. That must not prevent resuming, and the
        # study keeps the defaults that it began with.
        return replace(old, default=new.default) if entry.target.kind == "solver" else old

    grown = Space(tuple(map(taken, entry.space.parameters)), space.forbid)
    return replace(
        before,
        entries=(replace(entry, space=grown),),
        train=(*now.train, *_match(before.train, now.train).gone),
        test=(*now.test, *_match(before.test, now.test).gone),
        starts=now.starts if grown != entry.space else before.starts,
    )


class _Matched(NamedTuple):
    kept: list[Instance]  # in their earlier order
    new: list[Instance]
    gone: list[Instance]


def _match(before: Sequence[Instance], now: Sequence[Instance]) -> _Matched:
    """Sorts instances into those that are kept, new and gone.

    A file's name is its path from the set's common folder, so it may change as the set grows. Files
    that do not match by name and content are therefore matched by content alone.
    """
    left, found = dict(enumerate(now)), dict[int, Instance]()
    for by_name in (True, False):

        def key(instance: Instance, by_name: bool = by_name) -> tuple[object, ...]:
            name = instance.name if by_name or not instance.digest else None
            return name, instance.digest, instance.args

        places: dict[tuple[object, ...], list[int]] = {}
        for at, instance in left.items():
            places.setdefault(key(instance), []).append(at)
        for at, instance in enumerate(before):
            if at not in found and places.get(key(instance)):
                found[at] = left.pop(places[key(instance)].pop(0))
    gone = [instance for at, instance in enumerate(before) if at not in found]
    return _Matched([found[at] for at in sorted(found)], list(left.values()), gone)


def in_stored_order(before: Sequence[Instance], now: Sequence[Instance]) -> tuple[Instance, ...]:
    """Returns the instances in their stored order, followed by the new ones."""
    kept, new, _ = _match(before, now)
    return *kept, *new


def changes_taken(before: TuneStudy, now: TuneStudy) -> Iterator[str]:
    """Describes each change to the ranges, the rules and the instances, for the user."""
    for name in changed_parameters(before, now):
        old, new = (study.space.by_name[name].describe() for study in (before, now))
        yield f"{name} was {old}, and is now {new}"
    for one, other, how in ((now, before, "added"), (before, now, "removed")):
        rules = [rule for rule in one.space.forbid if rule not in other.space.forbid]
        yield from (f"the rule against {rule} was {how}" for rule in rules)
    for part, own, earlier in (
        ("training", now.train, before.train),
        ("test", now.test, before.test),
    ):
        if new_names := [instance.name for instance in _match(earlier, own).new]:
            yield f"the {part} instances gained {listed(new_names)}"


def changed_parameters(before: TuneStudy, now: TuneStudy) -> list[str]:
    """Returns the names of the parameters that have another range, or other choices."""
    old = before.space.by_name
    return [p.name for p in now.space.parameters if has_another_domain(old.get(p.name, p), p)]


def budget_in_force(stored: TuneStudy, asked: Budget) -> Budget:
    """Returns the budget to resume with: the larger of the stored one and the study file's.

    So what was added for an earlier change stays, until the study file asks for more than that.
    """
    granted = asdict(stored.budget)
    own = {key: value and max(value, granted[key] or 0) for key, value in asdict(asked).items()}
    return Budget(**own)


def extended_budget(budget: Budget, asked: Budget, used: Budget) -> tuple[Budget, str]:
    """Returns the budget, raised so that enough is left after `used`, and what was added in words.

    Enough is MORE_BUDGET of what the study file asks for. The words are empty if nothing was added.
    """
    amounts, added = asdict(budget), []
    for key, value in asdict(asked).items():
        needed = getattr(used, key) + MORE_BUDGET * value if value else 0
        if value and (more := math.ceil(needed - amounts[key])) > 0:
            amounts[key] += more
            added.append(f"{more} runs" if key == "runs" else format_duration(more))
    return Budget(**amounts), " or ".join(added)
