"""The files that a study leaves beside its ledger. All can be made again from the ledger."""

from pathlib import Path

from threadpoolctl import threadpool_limits

from tuner.base.yaml_documents import format_yaml
from tuner.findings import Findings
from tuner.ledger.home import write_atomically
from tuner.report.blocks import Section
from tuner.report.render import as_html
from tuner.report.sections import sections_of
from tuner.report.summary import status_line, summary_paragraph

BEST, REPORT, SUMMARY = "best.yaml", "report.html", "summary.txt"
RESULT_FILES = (BEST, REPORT)
BEST_FORMAT = "# heuristic-tuner parameters, format 1\n"


def write_result_files(findings: Findings) -> None:
    _write_best(findings)
    write_atomically(findings.folder / SUMMARY, f"{summary_paragraph(findings)}\n")
    write_report(findings)


def _write_best(findings: Findings) -> None:
    if findings.best is None:
        return
    standing = "Chosen by" if findings.status == "finished" else "Best so far, and untested, in"
    header = f"{BEST_FORMAT}# {standing} the study {findings.study.name}.\n"
    write_atomically(findings.folder / BEST, header + format_yaml(findings.best.params))


def write_report(findings: Findings, path: Path | None = None) -> list[Section]:
    with threadpool_limits(1):  # the matrices are small, and workers may need the other cores
        sections = sections_of(findings)
        html = as_html(findings.study.name, status_line(findings), sections)
    write_atomically(path or findings.folder / REPORT, html)
    return sections
