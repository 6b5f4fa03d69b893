"""Keeps a study as it began when an upgrade changes what a built-in solver declares."""

import re
from dataclasses import replace

from tuner.space.space import Space
from tuner.study.study import Entry, S, Study


def as_begun(stored: Study, now: S) -> S:
    """A parameter that neither version of the study file names is the solver's own. It keeps its
    stored range and default, and one that the solver has gained stays out.
    """
    if len(stored.entries) != len(now.entries):
        return now
    mentioned = set(re.findall(r"\w+", re.sub(r"(?m)(^|\s)#.*", "", f"{stored.text}\n{now.text}")))
    pairs = zip(stored.entries, now.entries, strict=True)
    entries = tuple(_kept(before, entry, mentioned) for before, entry in pairs)
    if entries == now.entries:
        return now
    note = "An upgrade has changed the solver's own ranges or defaults. The study keeps its own."
    return replace(now, entries=entries, notes=(*now.notes, note))


def _kept(before: Entry, now: Entry, mentioned: set[str]) -> Entry:
    if now.target.kind != "solver" or before.target.reference != now.target.reference:
        return now
    own = now.space.by_name.keys() - mentioned
    parameters = [
        before.space.by_name.get(each.name) if each.name in own else each
        for each in now.space.parameters
    ]
    defaults = {name: value for name, value in now.defaults.items() if name not in own}
    defaults |= {name: value for name, value in before.defaults.items() if name in own}
    space = Space(tuple(filter(None, parameters)), now.space.forbid)
    in_order = {
        each.name: defaults[each.name] for each in space.parameters if each.name in defaults
    }
    return replace(now, space=space, defaults=in_order)
