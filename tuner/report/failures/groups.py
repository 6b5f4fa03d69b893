"""Groups a study's failed runs by cause, and gives a command that reproduces each group."""

import re
import shlex
from dataclasses import dataclass

import numpy as np

from tuner.report.conclusions import Conclusions
from tuner.report.failures.regions import Region, region_of
from tuner.report.wording import printable
from tuner.runs.records import Run, cheap_kind

MOST_LOCATED = 30  # groups, the largest first, whose region is looked for
MOST_COMPARED = 5000  # more runs that worked are thinned out evenly, for a region
# Quoted text is data, and not the cause, if it takes more values than this or seldom recurs.
MOST_WORDINGS = 8
INSTANCE = "the instance"
NUMBER = re.compile(r"0x[0-9a-f]+|[-+]?\d[\d.]*(?:e[-+]?\d+)?", re.IGNORECASE)
PATH = re.compile(r"(?<![\w)])/[^\s'\"]+")
QUOTED = re.compile(r"'.*'|\".*\"")
FRAME = re.compile(r'[^/"\n]*", line \d+')  # of a Python traceback
# A line of a program's output that says what went wrong.
COMPLAINT = re.compile(r"error|exception|assert|fatal|panic|abort|fail|cannot|invalid", re.I)


@dataclass(frozen=True)
class FailureGroup:
    """Runs that failed in the same way.

    Attributes:
        kind: One word for the failure, such as `timeout`.
        cause: The first run's error message. The others may differ from it in numbers and paths.
        count: How many runs failed in this way.
        run: The first run's id.
        output: What was kept of that run's output.
        reproduce: A shell command that repeats that run.
        where: A sentence on the parameters' values or the instances at which it occurs.
        parameters: The parameters that this sentence names.
    """

    kind: str
    cause: str
    count: int
    run: int
    output: str
    reproduce: str
    where: str
    parameters: list[str]


def failure_groups(conclusions: Conclusions) -> list[FailureGroup]:
    """Returns all groups of failed runs, the largest first."""
    parts = {part.search: part for part in conclusions.parts}
    groups: dict[tuple[str, ...], dict[str, list[Run]]] = {}
    for part in parts.values():
        failed = [run for run in part.finished if run.outcome and run.outcome.failure]
        for run, detail in zip(failed, part.details(failed) if failed else (), strict=True):
            assert run.outcome and run.outcome.failure
            kind, cause = run.outcome.failure, run.outcome.error or ""
            wording = _plain(part, run, cause)
            if kind in ("exit", "crash"):  # the status tells causes apart, and so does the output
                kind, wording = cause, _plain(part, run, _complaint(detail.get("output", "")))
            elif kind == "exception":  # two lines of code may raise the same message
                kind += "".join(FRAME.findall(detail.get("output", ""))[-1:])
            key = kind, QUOTED.sub("", wording), cheap_kind(part.study, run), _entry(part, run)
            groups.setdefault(key, {}).setdefault(wording, []).append(run)
    alike: list[list[Run]] = []
    for wordings in groups.values():
        lists = list(wordings.values())
        every = [run for own in lists for run in own]
        is_data = len(lists) > min(MOST_WORDINGS, max(len(every) / 2, 3))
        alike += [every] if is_data else lists
    alike.sort(key=len, reverse=True)
    return [_group(parts, runs, at < MOST_LOCATED) for at, runs in enumerate(alike)]


def _entry(part: Conclusions, run: Run) -> str:
    return part.study.entries[part.trials[run.trial].entry].name


def _complaint(output: str) -> str:
    """Returns the last line of a failed program's output that reads like an error, if any does."""
    lines = printable(output).splitlines()
    return next((line.strip() for line in reversed(lines) if COMPLAINT.search(line)), "")


def _plain(part: Conclusions, run: Run, text: str) -> str:
    """Returns a message without what differs from run to run: numbers, paths and the instance."""
    name = part.study.instances[run.instance].name
    text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", "", PATH.sub("", text))
    return NUMBER.sub("", text)


def _group(parts: dict[int, Conclusions], runs: list[Run], is_located: bool) -> FailureGroup:
    first, part = runs[0], parts[runs[0].search]
    assert first.outcome and first.outcome.failure
    home = str(part.folder.parents[1])
    command = ["tuner", "rerun", part.study.name, str(first.id), "--home", home]
    kind = cheap_kind(part.study, first)
    region = _region(parts, runs) if is_located else None
    entry = f"In {_entry(part, first)}. " if len(parts[min(parts)].study.entries) > 1 else ""
    return FailureGroup(
        kind=first.outcome.failure,
        cause=printable(first.outcome.error or "") + (f" (in the {kind})" if kind else ""),
        count=len(runs),
        run=first.id,
        output=printable(part.details([first])[0].get("output", "")),
        reproduce=shlex.join(command),
        where=(entry + (_where(region, len(runs)) if is_located else "")).strip(),
        parameters=list(
            dict.fromkeys(n for n, _ in (region.conditions if region else ()) if n != INSTANCE)
        ),
    )


def _region(parts: dict[int, Conclusions], failed: list[Run]) -> Region | None:
    """Sets the failed runs against those of the same entry and length that worked."""
    part = parts[failed[0].search]
    like = _entry(part, failed[0]), cheap_kind(part.study, failed[0])
    worked = [
        run
        for each in parts.values()
        for run in each.finished
        if run.outcome and not run.outcome.failure and not run.was_capped
        if (_entry(each, run), cheap_kind(each.study, run)) == like
    ]
    runs = failed + worked[:: len(worked) // MOST_COMPARED + 1]
    configs = [parts[run.search].trials[run.trial].params for run in runs]
    names = dict.fromkeys(name for config in configs for name in config)
    columns = {name: [config.get(name) for config in configs] for name in names}
    columns[INSTANCE] = [parts[run.search].study.instances[run.instance].name for run in runs]
    return region_of(columns, np.arange(len(runs)) < len(failed))


def _where(region: Region | None, count: int) -> str:
    if region is None:
        return "No parameter or instance is seen to set them apart." if count > 2 else ""
    conditions = printable(" and ".join(text for _, text in region.conditions))
    share = "All are" if region.failed == count else f"{region.failed} of them are"
    worked = region.runs - region.failed
    return f"{share} where {conditions}, and {worked or 'none'} of the runs there worked."
