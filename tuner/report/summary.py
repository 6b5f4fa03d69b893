"""A study in a few lines of text, or as JSON."""

from dataclasses import asdict
from typing import Any

from tuner.base.units import format_duration
from tuner.findings import Findings
from tuner.ledger.records import TEST
from tuner.report.ablation import ablation_json
from tuner.report.blocks import Text
from tuner.report.comparison import comparison_json
from tuner.report.factorial import anova_table, factorial_json
from tuner.report.failures import failure_groups, failure_text
from tuner.report.render import as_text
from tuner.report.sections import answer, warnings_of
from tuner.report.wording import count
from tuner.space.parameter import format_config


def status_line(findings: Findings) -> str:
    runs = findings.finished
    tests = sum(run.phase == TEST for run in runs)
    failed = sum(bool(run.outcome and run.outcome.failure) for run in runs)
    parts = [f"{tests} in the final test"] * bool(tests) + [f"{failed} failed"] * bool(failed)
    detail = f" ({', '.join(parts)})" if parts else ""
    spent = f"{count(len(runs), 'run')}{detail} in {format_duration(findings.elapsed)}"
    return f"{findings.study.name}: {findings.status}, {spent}."


def summary_text(findings: Findings) -> str:
    blocks = answer(findings) + [b for each in findings.factorial[:1] for b in anova_table(each)]
    return "\n\n".join(
        filter(None, [status_line(findings), as_text(blocks), failure_text(findings)])
    )


def summary_paragraph(findings: Findings) -> str:
    said = [
        block.text for block in answer(findings) if isinstance(block, Text) and block.kind != "code"
    ]
    if findings.best and findings.study.design == "tune" and not findings.front:
        standing = "Chosen" if findings.status == "finished" else "Best so far"
        said.insert(0, f"{standing}: {format_config(findings.best.params)}.")
    return " ".join([status_line(findings), *said])


def summary_json(findings: Findings) -> dict[str, Any]:
    study = findings.study
    summary = {
        "name": study.name,
        "design": study.design,
        "status": findings.status,
        "error": findings.error,
        "runs": len(findings.finished),
        "seconds": findings.elapsed,
        "best": asdict(findings.best) if findings.best else None,
        "test": {**asdict(findings.gain), "held_out": bool(study.test)} if findings.gain else None,
        "failures": [asdict(group) for group in failure_groups(findings)],
        "warnings": warnings_of(findings),
        "folder": str(findings.folder),
    }
    if findings.goal_gains:
        summary["goals"] = {goal: asdict(gain) for goal, gain in findings.goal_gains.items()}
    if study.design == "tune":
        summary |= {"defaults": study.defaults, "front": list(map(asdict, findings.front))}
    elif study.design == "factorial":
        summary["responses"] = list(map(factorial_json, findings.factorial))
    elif study.design == "compare":
        summary["comparison"] = (
            comparison_json(findings.comparison) if findings.comparison else None
        )
    else:
        summary["changes"] = ablation_json(findings) if findings.finished else []
    return summary
