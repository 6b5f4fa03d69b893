"""Finds the faults that an earlier release let into a stored study, and that reading now stops."""

from dataclasses import replace

from tuner.study.arguments import remark_on
from tuner.study.contents import Contents
from tuner.study.copies import cautions_on_copies
from tuner.study.formats.function import declared_signature
from tuner.study.study import S

MOST_SECONDS = 2.0  # for comparing instance files, since even `tuner show` waits for that


def with_hindsight(study: S) -> S:
    """Returns a stored study with a warning of each such fault that it has."""
    contents = Contents(study.instances, MOST_SECONDS)
    as_irace = all(entry.target.is_irace_runner for entry in study.entries)
    found = cautions_on_copies(study.train, study.test, contents, as_irace)
    found += [
        f"The command of {entry.name} was given the word None for {{{name}}}, since the study has "
        f"no run.{name}. Do not trust its results: run it again under another name."
        for entry in study.entries
        for name in entry.unfilled_limits(study.run)
    ]
    first = study.train[0].path or study.train[0].name
    for target in (e.target for e in study.entries if e.target.kind == "python"):
        if not target.by_name and (
            remark := remark_on(declared_signature(target), (), first, False)
        ):
            found.append(remark)
    return replace(study, cautions=tuple(dict.fromkeys([*study.cautions, *found])))
