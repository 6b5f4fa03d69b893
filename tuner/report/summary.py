"""Summarises a study for the terminal, a notebook or a notification, or as JSON."""

from collections import Counter
from dataclasses import asdict
from html import escape
from typing import Any

import pandas as pd

from tuner.base.limits import LENGTHS
from tuner.base.units import format_duration
from tuner.report.blocks import Table, Text, shown
from tuner.report.conclusions import Conclusions
from tuner.report.failures.groups import failure_groups
from tuner.report.failures.text import failure_text
from tuner.report.output.render import as_text
from tuner.report.output.winner import winners_command
from tuner.report.overview import Answer
from tuner.report.presentation import Presentation
from tuner.report.sections import answer
from tuner.report.warnings import warnings_of
from tuner.report.wording import count
from tuner.study.copies import ALSO_TRAINING


def status_line(conclusions: Conclusions) -> str:
    """Returns one sentence with the study's name, its status, and the runs and time so far."""
    runs = conclusions.all_finished + conclusions.all_left_out
    unfinished = sum(not run.is_over for part in conclusions.parts for run in part.runs)
    counts = {
        "short or on small instances": sum(run.is_cheap for run in runs),
        **Counter(f"in the {run.phase.activity}" for run in runs if not run.phase.steers),
        "failed": sum(bool(run.outcome and run.outcome.failure) for run in runs),
        "capped": sum(run.was_capped for run in runs),
        "stopped": len(conclusions.all_left_out),
        "more left unfinished": unfinished if conclusions.status == "finished" else 0,
    }
    parts = [f"{number} {what}" for what, number in counts.items() if number]
    detail = f" ({', '.join(parts)})" if parts else ""
    spent = f"{count(len(runs), 'run')}{detail} in {format_duration(conclusions.metadata.elapsed)}"
    return f"{conclusions.study.name}: {conclusions.status}, {spent}."


def short_answer(presentation: Presentation) -> Answer:
    """Returns what a finished study found, for a list of studies."""
    conclusions = presentation.conclusions
    study, best, gain = conclusions.study, conclusions.best, conclusions.gain
    texts = [b.text for b in presentation.answer() if isinstance(b, Text) and b.kind == "answer"]
    params, figures = {}, None
    if best and not (conclusions.front or conclusions.rule):
        space = next((e.space for e in study.entries if e.name == best.entry), study.space)
        params = {name: str(value) for name, value in space.shown(best.params).items()}
    if gain and gain.mean is not None:
        ends = (None, None) if gain.over == "nothing" else (gain.low, gain.high)
        figures = {"mean": gain.mean, "low": ends[0], "high": ends[1], "unit": gain.unit}
        figures["of"] = study.objectives[0]
    return Answer(
        presentation.verdict(), " ".join(texts), params, figures, len(warnings_of(presentation))
    )


def summary_text(presentation: Presentation, progress: str = "") -> str:
    """Returns the summary for the terminal: the status, any `progress`, the answer and failures."""
    conclusions = presentation.conclusions
    blocks = answer(presentation) + presentation.terminal_tables()
    status = f"{status_line(conclusions)}\n{progress}".strip()
    return "\n\n".join(filter(None, [status, as_text(blocks), failure_text(conclusions)]))


def summary_html(presentation: Presentation) -> str:
    """Returns the status, the answer and the failures as HTML, for a notebook."""
    conclusions = presentation.conclusions
    parts = [f"<p><b>{escape(status_line(conclusions))}</b></p>"]
    for block in answer(presentation):
        if isinstance(block, Table):
            cells = [list(map(shown, row)) for row in block.rows]
            parts.append(pd.DataFrame(cells, columns=list(block.header)).to_html(index=False))
        elif isinstance(block, Text) and block.kind == "code":
            parts.append(f"<pre>{escape(block.text)}</pre>")
        elif isinstance(block, Text):
            prefix = "Warning: " if block.kind == "warning" else ""
            parts.append(f"<p>{prefix}{escape(block.text)}</p>")
    if failures := failure_text(conclusions):
        parts.append(f"<pre>{escape(failures)}</pre>")
    # These classes keep the notebook from reading a $ in a name as the start of a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def summary_paragraph(presentation: Presentation) -> str:
    """Returns the status and the answer as one paragraph, without tables or code."""
    conclusions = presentation.conclusions
    sentences = [
        block.text
        for block in answer(presentation)
        if isinstance(block, Text) and block.kind != "code"
    ]
    return " ".join([status_line(conclusions), *presentation.lead_in(), *sentences])


def summary_json(presentation: Presentation) -> dict[str, Any]:
    """Returns what `--json` prints: the fields of every study, and then the design's own."""
    conclusions = presentation.conclusions
    study, best, gain = conclusions.study, conclusions.best, conclusions.gain
    is_held_out = bool(study.test) and not any(ALSO_TRAINING in each for each in study.cautions)
    summary = {
        "name": study.name,
        "design": study.design,
        "status": conclusions.status,
        "error": conclusions.metadata.error,
        "runs": len(conclusions.all_finished) + len(conclusions.all_left_out),
        "seconds": conclusions.metadata.elapsed,
        "best": asdict(conclusions.with_plain_params(best)) if best else None,
        "test": {**asdict(gain), "held_out": is_held_out} if gain else None,
        "command": winners_command(conclusions),
        "constraints": [asdict(each) for each in conclusions.holdings],
        "run": {name: study.run.written(name) for name in LENGTHS},
        "failures": [asdict(group) for group in failure_groups(conclusions)],
        "warnings": warnings_of(presentation),
        "folder": str(conclusions.folder),
    }
    return summary | presentation.json()
