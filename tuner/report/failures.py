"""A study's failed runs, grouped by cause, each group with a way to reproduce one."""

import re
import shlex
from dataclasses import dataclass

from tuner.report.conclusions import Conclusions
from tuner.report.wording import output_tail, printable
from tuner.runs.records import Run

MOST_GROUPS = 12


@dataclass(frozen=True)
class FailureGroup:
    kind: str
    cause: str
    count: int
    run: int
    output: str
    reproduce: str


def failure_groups(conclusions: Conclusions) -> list[FailureGroup]:
    groups: dict[tuple[str, str], list[Run]] = {}
    for run in conclusions.finished:
        if run.outcome and (kind := run.outcome.failure):
            cause = run.outcome.error or ""
            # Causes that differ only in the values that they quote are one cause.
            alike = cause if kind in ("exit", "crash") else re.sub(r"'.*'|[-\d.]+", "", cause)
            groups.setdefault((kind, alike), []).append(run)
    largest = sorted(groups.values(), key=len, reverse=True)[:MOST_GROUPS]
    return [_group(conclusions, runs) for runs in largest]


def _group(conclusions: Conclusions, runs: list[Run]) -> FailureGroup:
    first = runs[0]
    assert first.outcome and first.outcome.failure
    home = str(conclusions.folder.parents[1])
    command = ["tuner", "rerun", conclusions.study.name, str(first.id), "--home", home]
    return FailureGroup(
        kind=first.outcome.failure,
        cause=printable(first.outcome.error or ""),
        count=len(runs),
        run=first.id,
        output=printable(conclusions.details([first])[0].get("output", "")),
        reproduce=shlex.join(command),
    )


def failure_text(conclusions: Conclusions) -> str:
    lines = []
    for group in failure_groups(conclusions):
        lines.append(f"  {group.count} × {group.kind}: {group.cause}")
        lines += filter(None, [output_tail(group.output), f"    reproduce: {group.reproduce}"])
    return "\n".join(["Failed runs:", *lines]) if lines else ""
