"""A study's failed runs, grouped by cause, each group with a way to reproduce one."""

import re
import shlex
import textwrap
from dataclasses import dataclass

from tuner.findings import Findings
from tuner.ledger.records import Run

MOST_GROUPS = 12


@dataclass(frozen=True)
class FailureGroup:
    kind: str
    cause: str
    count: int
    run: int
    output: str
    reproduce: str


def failure_groups(findings: Findings) -> list[FailureGroup]:
    groups: dict[tuple[str, str], list[Run]] = {}
    for run in findings.finished:
        if run.outcome and (kind := run.outcome.failure):
            cause = run.outcome.error or ""
            # Causes that differ only in the values that they quote are one cause.
            alike = cause if kind in ("exit", "crash") else re.sub(r"'.*'|[-\d.]+", "", cause)
            groups.setdefault((kind, alike), []).append(run)
    largest = sorted(groups.values(), key=len, reverse=True)[:MOST_GROUPS]
    return [_group(findings, runs) for runs in largest]


def _group(findings: Findings, runs: list[Run]) -> FailureGroup:
    first = runs[0]
    assert first.outcome and first.outcome.failure
    home = str(findings.folder.parents[1])
    command = ["tuner", "rerun", findings.study.name, str(first.id), "--home", home]
    return FailureGroup(
        kind=first.outcome.failure,
        cause=printable(first.outcome.error or ""),
        count=len(runs),
        run=first.id,
        output=printable(findings.details([first])[0].get("output", "")),
        reproduce=shlex.join(command),
    )


def printable(text: str) -> str:
    """A solver's output without the codes that would take over a terminal."""
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)


def output_tail(output: str, lines: int = 8) -> str:
    last = [line[-200:] for line in printable(output).rstrip().splitlines()[-lines:]]
    return textwrap.indent("\n".join(last), "    | ", lambda line: True)


def failure_text(findings: Findings) -> str:
    lines = []
    for group in failure_groups(findings):
        lines.append(f"  {group.count} × {group.kind}: {group.cause}")
        lines += filter(None, [output_tail(group.output), f"    reproduce: {group.reproduce}"])
    return "\n".join(["Failed runs:", *lines]) if lines else ""
