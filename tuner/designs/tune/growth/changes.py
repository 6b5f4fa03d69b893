"""Which changes a tuning study can take with all its runs: those that leave their meaning alone."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

from tuner.base.units import format_duration
from tuner.designs.tune.study import TuneStudy
from tuner.report.wording import listed
from tuner.space.parameter import Parameter
from tuner.space.space import Space
from tuner.study.study import Budget, Instance

# These decide what a stored configuration passes to the solver.
MEANING = ("when", "switch", "split", "flag", "part")
MORE_BUDGET = 0.5  # of the study file's, for a change after the search has used that up


def has_another_domain(old: Parameter, new: Parameter) -> bool:
    if any(getattr(old, name) != getattr(new, name) for name in MEANING):
        return False
    return replace(old, default=new.default) != new and not (old.fixed and new.fixed)


def regrown(before: TuneStudy, now: TuneStudy) -> TuneStudy:
    """The earlier study with the changes that it can take, so that only the others differ."""
    entry, space = before.entries[0], now.space

    def taken(old: Parameter) -> Parameter:
        new = space.by_name.get(old.name, old)
        if has_another_domain(old, new):
            return new
        # A built-in solver's default may change with an upgrade. The study keeps its own.
        return replace(old, default=new.default) if entry.target.kind == "solver" else old

    grown = Space(tuple(map(taken, entry.space.parameters)), space.forbid)
    return replace(
        before,
        entries=(replace(entry, space=grown),),
        train=(*now.train, *_match(before.train, now.train)[2]),
        test=(*now.test, *_match(before.test, now.test)[2]),
        starts=now.starts if grown != entry.space else before.starts,
    )


def _match(
    before: Sequence[Instance], now: Sequence[Instance]
) -> tuple[list[Instance], list[Instance], list[Instance]]:
    """Those that stay, in their earlier order, those that are new, and those that are gone.

    A file's name is its path from the set's common folder, and so may change as the set grows.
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
    return [found[at] for at in sorted(found)], list(left.values()), gone


def in_stored_order(before: Sequence[Instance], now: Sequence[Instance]) -> tuple[Instance, ...]:
    """Returns the instances in their stored order, followed by the new ones."""
    kept, new, _ = _match(before, now)
    return *kept, *new


def changes_taken(before: TuneStudy, now: TuneStudy) -> Iterator[str]:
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
        if new_names := [instance.name for instance in _match(earlier, own)[1]]:
            yield f"the {part} instances gained {listed(new_names)}"


def changed_parameters(before: TuneStudy, now: TuneStudy) -> list[str]:
    old = before.space.by_name
    return [p.name for p in now.space.parameters if has_another_domain(old.get(p.name, p), p)]


def budget_in_force(stored: TuneStudy, asked: Budget) -> Budget:
    """What was added for an earlier change stays, until the study file asks for more."""
    granted = asdict(stored.budget)
    own = {key: value and max(value, granted[key] or 0) for key, value in asdict(asked).items()}
    return Budget(**own)


def extended(budget: Budget, asked: Budget) -> tuple[Budget, str]:
    """The budget after a change, and what was added."""
    more = {key: MORE_BUDGET * value for key, value in asdict(asked).items() if value}
    more |= {"runs": -(-asked.runs // 2)} if asked.runs else {}
    texts = [f"{v} runs" if key == "runs" else format_duration(v) for key, v in more.items()]
    sums = {key: getattr(budget, key) + value for key, value in more.items()}
    return Budget(**sums), " or ".join(texts)
