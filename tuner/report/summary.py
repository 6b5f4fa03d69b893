"""A study in a few lines of text, or as JSON."""

import textwrap
from dataclasses import asdict
from typing import Any

from tuner.findings import Findings
from tuner.records import TEST
from tuner.report.failures import failure_groups, failure_text
from tuner.report.tables import text_table
from tuner.report.wording import count, front_text, verdict_text
from tuner.study.units import format_duration

WIDTH = 96


def status_line(findings: Findings) -> str:
    runs = findings.finished
    tests = sum(run.phase == TEST for run in runs)
    failed = sum(bool(run.outcome and run.outcome.failure) for run in runs)
    parts = [f"{tests} in the final test"] * bool(tests) + [f"{failed} failed"] * bool(failed)
    detail = f" ({', '.join(parts)})" if parts else ""
    spent = f"{count(len(runs), 'run')}{detail} in {format_duration(findings.elapsed)}"
    return f"{findings.study.name}: {findings.status}, {spent}."


def summary_text(findings: Findings) -> str:
    blocks = [status_line(findings)]
    if findings.error:
        blocks.append(f"It stopped because {findings.error.rstrip('.')}.")
    if findings.front:
        blocks += [
            textwrap.fill(front_text(findings), WIDTH),
            text_table(front_rows(findings), "  "),
        ]
    elif findings.best:
        blocks += [_parameter_table(findings), textwrap.fill(verdict_text(findings), WIDTH)]
    blocks += [failure_text(findings), *(f"Warning: {text}" for text in findings.warnings)]
    return "\n\n".join(filter(None, blocks))


def front_rows(findings: Findings) -> list[list[str]]:
    study = findings.study
    names = [parameter.name for parameter in study.space.free]
    rows = [["trial", *study.objectives, *names]]
    for member in findings.front:
        label = f"{member.trial}{' (defaults)' * (member.params == study.defaults)}"
        means = [f"{mean:.6g}" for mean in member.means.values()]
        rows.append([label, *means, *(str(member.params.get(name, "-")) for name in names)])
    return rows


def _parameter_table(findings: Findings) -> str:
    assert findings.best is not None
    best, defaults = findings.best.params, findings.study.defaults
    rows = [("parameter", "chosen" if findings.status == "finished" else "best so far", "default")]
    rows += [
        (name, str(best.get(name, "-")), str(defaults.get(name, "-")))
        for name in findings.study.space.by_name
        if name in best or name in defaults
    ]
    return text_table(rows, indent="  ")


def summary_json(findings: Findings) -> dict[str, Any]:
    study = findings.study
    return {
        "name": study.name,
        "design": study.design,
        "status": findings.status,
        "error": findings.error,
        "runs": len(findings.finished),
        "seconds": findings.elapsed,
        "best": asdict(findings.best) if findings.best else None,
        "defaults": study.defaults,
        "test": {**asdict(findings.gain), "held_out": bool(study.test)} if findings.gain else None,
        "front": [asdict(member) for member in findings.front],
        "failures": [asdict(group) for group in failure_groups(findings)],
        "warnings": findings.warnings,
        "folder": str(findings.folder),
    }
