"""Keeps a resumed study's space the same when an upgrade changes a built-in solver's ranges."""

import re
from dataclasses import replace

from tuner.base.plugin.catalogue import find_solver
from tuner.space.parameter import Parameter
from tuner.space.space import Space
from tuner.study.study import Entry, S, Study


def as_begun(stored: Study, now: S) -> S:
    """Returns the study `now`, with the solver's own parameters as they are in `stored`.

    `stored` comes from the ledger, and `now` was just read from the study file. A parameter that
    neither version of the file mentions comes from the solver's declaration. It keeps its stored
    range and default, and is left out if the solver has gained it since. If that changes anything,
    the study gets a note.
    """
    if len(stored.entries) != len(now.entries):
        return now
    # Every word of the two study files, apart from their comments.
    mentioned = set(re.findall(r"\w+", re.sub(r"(?m)(^|\s)#.*", "", f"{stored.text}\n{now.text}")))
    pairs = zip(stored.entries, now.entries, strict=True)
    entries = tuple(_kept(before, entry, mentioned) for before, entry in pairs)
    if entries == now.entries:
        return now
    note = (
        "An upgrade has changed the solver's own ranges or defaults. The study keeps those that "
        "it began with."
    )
    return replace(now, entries=entries, notes=(*now.notes, note))


def _kept(before: Entry, now: Entry, mentioned: set[str]) -> Entry:
    """Returns the entry `now`, with its parameters that are not `mentioned` as in `before`."""
    if now.target.kind != "solver" or before.target.reference != now.target.reference:
        return now
    if before.target.preset != now.target.preset:
        return now
    was, declared = before.space.by_name, find_solver(now.target.reference).algorithm.parameters
    # No upgrade fixes or frees a parameter, so that is the doing of the key `only`.
    refixed = {p.name for p in now.space.parameters if was.get(p.name, p).fixed != p.fixed}
    unmentioned = now.space.by_name.keys() - mentioned - refixed
    # A parameter that was always active stays so, if the solver has since given it a condition.
    conditions = {each.name: each.when for each in declared if each.when}
    always_active = {
        each.name
        for each in now.space.parameters
        if each.name in was
        and not was[each.name].when
        and each.when == conditions.get(each.name, "")
    }

    def kept(parameter: Parameter) -> Parameter | None:
        if parameter.name in unmentioned:
            return was.get(parameter.name)
        return replace(parameter, when=None) if parameter.name in always_active else parameter

    parameters = list(map(kept, now.space.parameters))
    defaults = {name: value for name, value in before.defaults.items() if name in always_active}
    defaults |= {name: value for name, value in now.defaults.items() if name not in unmentioned}
    defaults |= {name: value for name, value in before.defaults.items() if name in unmentioned}
    space = Space(tuple(filter(None, parameters)), now.space.forbid)
    in_order = {
        each.name: defaults[each.name] for each in space.parameters if each.name in defaults
    }
    return replace(now, space=space, defaults=in_order)
