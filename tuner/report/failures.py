"""Groups a study's failed runs by cause, and gives a command that reproduces each group."""

import re
import shlex
from dataclasses import dataclass

from tuner.report.conclusions import Conclusions
from tuner.report.wording import output_tail, printable
from tuner.runs.records import Run, cheap_kind

MOST_GROUPS = 12


@dataclass(frozen=True)
class FailureGroup:
    """Runs that failed in the same way.

    Attributes:
        kind: One word for the failure, such as `timeout`.
        cause: The first run's error message.
        count: How many runs failed in this way.
        run: The first run's id.
        output: What was kept of that run's output.
        reproduce: A shell command that repeats that run.
    """

    kind: str
    cause: str
    count: int
    run: int
    output: str
    reproduce: str


def failure_groups(conclusions: Conclusions) -> list[FailureGroup]:
    """Returns the largest groups of failed runs, the largest first."""
    groups: dict[tuple[str, ...], list[Run]] = {}
    parts = {part.search: part for part in conclusions.parts}
    for run in conclusions.all_finished:
        if run.outcome and (kind := run.outcome.failure):
            cause, part = run.outcome.error or "", parts[run.search]
            # Causes that differ only in numbers or quoted text count as one. An exit status or a
            # crash keeps its whole text, because there the number tells the causes apart.
            alike = cause if kind in ("exit", "crash") else re.sub(r"'.*'|[-\d.]+", "", cause)
            entry = part.study.entries[part.trials[run.trial].entry].name if len(parts) > 1 else ""
            groups.setdefault((kind, alike, cheap_kind(part.study, run), entry), []).append(run)
    largest = sorted(groups.values(), key=len, reverse=True)[:MOST_GROUPS]
    return [_group(parts[runs[0].search], runs) for runs in largest]


def _group(conclusions: Conclusions, runs: list[Run]) -> FailureGroup:
    first = runs[0]
    assert first.outcome and first.outcome.failure
    home = str(conclusions.folder.parents[1])
    command = ["tuner", "rerun", conclusions.study.name, str(first.id), "--home", home]
    where = f" (in the {kind})" if (kind := cheap_kind(conclusions.study, first)) else ""
    return FailureGroup(
        kind=first.outcome.failure,
        cause=printable(first.outcome.error or "") + where,
        count=len(runs),
        run=first.id,
        output=printable(conclusions.details([first])[0].get("output", "")),
        reproduce=shlex.join(command),
    )


def failure_text(conclusions: Conclusions) -> str:
    """Returns the groups as lines of text, or an empty text if no run failed."""
    lines = []
    for group in failure_groups(conclusions):
        lines.append(f"  {group.count} × {group.kind}: {group.cause}")
        if tail := output_tail(group.output):
            lines.append(tail)
        lines.append(f"    reproduce: {group.reproduce}")
    return "\n".join(["Failed runs:", *lines]) if lines else ""
