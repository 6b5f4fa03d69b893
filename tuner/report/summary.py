"""A study in a few lines of text, or as JSON."""

from dataclasses import asdict
from html import escape
from typing import Any

import pandas as pd

from tuner.base.units import format_duration
from tuner.report.blocks import Table, Text, shown
from tuner.report.conclusions import Conclusions
from tuner.report.failures import failure_groups, failure_text
from tuner.report.output.render import as_text
from tuner.report.presentation import Presentation
from tuner.report.sections import answer
from tuner.report.warnings import warnings_of
from tuner.report.wording import count


def status_line(conclusions: Conclusions) -> str:
    runs = conclusions.finished
    tests = sum(not run.phase.steers for run in runs)
    failed = sum(bool(run.outcome and run.outcome.failure) for run in runs)
    parts = [f"{tests} in the final test"] * bool(tests) + [f"{failed} failed"] * bool(failed)
    capped = sum(run.was_capped for run in runs)
    parts += [f"{capped} capped"] * bool(capped)
    left = len(conclusions.runs) - len(runs) if conclusions.status == "finished" else 0
    parts += [f"{left} more left unfinished"] * bool(left)
    detail = f" ({', '.join(parts)})" if parts else ""
    spent = f"{count(len(runs), 'run')}{detail} in {format_duration(conclusions.metadata.elapsed)}"
    return f"{conclusions.study.name}: {conclusions.status}, {spent}."


def summary_text(presentation: Presentation) -> str:
    conclusions = presentation.conclusions
    blocks = answer(presentation) + presentation.terminal_tables()
    return "\n\n".join(
        filter(None, [status_line(conclusions), as_text(blocks), failure_text(conclusions)])
    )


def summary_html(presentation: Presentation) -> str:
    conclusions = presentation.conclusions
    parts = [f"<p><b>{escape(status_line(conclusions))}</b></p>"]
    for block in answer(presentation):
        if isinstance(block, Table):
            cells = [list(map(shown, row)) for row in block.rows]
            parts.append(pd.DataFrame(cells, columns=list(block.header)).to_html(index=False))
        elif isinstance(block, Text):
            parts.append(f"<p>{'Warning: ' * (block.kind == 'warning')}{escape(block.text)}</p>")
    failures = failure_text(conclusions)
    parts += [f"<pre>{escape(failures)}</pre>"] * bool(failures)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def summary_paragraph(presentation: Presentation) -> str:
    conclusions = presentation.conclusions
    said = [
        block.text
        for block in answer(presentation)
        if isinstance(block, Text) and block.kind != "code"
    ]
    return " ".join([status_line(conclusions), *presentation.lead_in(), *said])


def summary_json(presentation: Presentation) -> dict[str, Any]:
    conclusions = presentation.conclusions
    study = conclusions.study
    summary = {
        "name": study.name,
        "design": study.design,
        "status": conclusions.status,
        "error": conclusions.metadata.error,
        "runs": len(conclusions.finished),
        "seconds": conclusions.metadata.elapsed,
        "best": asdict(conclusions.with_plain_params(conclusions.best))
        if conclusions.best
        else None,
        "test": {**asdict(conclusions.gain), "held_out": bool(study.test)}
        if conclusions.gain
        else None,
        "failures": [asdict(group) for group in failure_groups(conclusions)],
        "warnings": warnings_of(presentation),
        "folder": str(conclusions.folder),
    }
    return summary | presentation.json()
