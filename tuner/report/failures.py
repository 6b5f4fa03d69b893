"""A study's failed runs, grouped by cause, each group with a way to reproduce one."""

import re
import shlex
import textwrap
from dataclasses import dataclass

from tuner.ledger.records import Run
from tuner.report.conclusions import Conclusions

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


def printable(text: str) -> str:
    """A solver's output without the codes that would take over a terminal."""
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)


def output_tail(output: str, lines: int = 8) -> str:
    last = [line[-200:] for line in printable(output).rstrip().splitlines()[-lines:]]
    return textwrap.indent("\n".join(last), "    | ", lambda line: True)


def failure_text(conclusions: Conclusions) -> str:
    lines = []
    for group in failure_groups(conclusions):
        lines.append(f"  {group.count} × {group.kind}: {group.cause}")
        lines += filter(None, [output_tail(group.output), f"    reproduce: {group.reproduce}"])
    return "\n".join(["Failed runs:", *lines]) if lines else ""
