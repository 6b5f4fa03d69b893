"""Writes the files beside a study's ledger. All of them can be made again from the ledger."""

from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from tuner.base.yaml_documents import format_yaml
from tuner.ledger.home import write_atomically
from tuner.report.blocks import Section
from tuner.report.conclusions import Conclusions
from tuner.report.output.render import as_html
from tuner.report.output.winner import BEST, write_templates
from tuner.report.presentation import Presentation
from tuner.report.sections import sections_of
from tuner.report.summary import status_line, summary_paragraph
from tuner.runs.feasibility import broken
from tuner.study.features.rules import KEY, as_data
from tuner.study.formats.configurations import HEADING, VERSION

REPORT, SUMMARY = "report.html", "summary.txt"
RESULT_FILES = (BEST, REPORT)


def write_result_files(presentation: Presentation) -> None:
    """Writes the best parameters, the summary and the report into the study's folder."""
    for each in [presentation.conclusions, *presentation.conclusions.named_parts.values()]:
        _write_best(each)
        write_templates(each)
    write_summary_and_report(presentation)


def write_summary_and_report(presentation: Presentation) -> None:
    path = presentation.conclusions.folder / SUMMARY
    write_atomically(path, f"{summary_paragraph(presentation)}\n")
    write_report(presentation)


def _write_best(conclusions: Conclusions) -> None:
    if conclusions.best is None:
        return
    standing = "Chosen by" if conclusions.status == "finished" else "Best so far, and untested, in"
    rule = conclusions.stated_rule
    header = (
        f"{HEADING}{VERSION if rule else 1}\n# {standing} the study {conclusions.study.name}.\n"
    )
    for each in broken(conclusions.holdings):
        header += f"# They break the constraint {' '.join(each.constraint.split())}.\n"
    conclusions.result_folder.mkdir(parents=True, exist_ok=True)
    text = header + format_yaml(conclusions.with_plain_params(conclusions.best).params)
    if rule:
        text += "# Those are the best single values. They apply only if you delete this rule.\n"
        text += format_yaml({KEY: as_data(rule)}, compact=True)
    write_atomically(conclusions.result_folder / BEST, text)


def report_page(
    presentation: Presentation, links: Sequence[tuple[str, str]] = ()
) -> tuple[str, list[Section]]:
    """Returns the report as HTML, with these links at its top, and its sections."""
    conclusions = presentation.conclusions
    with threadpool_limits(1):  # the matrices are small, and workers may need the other cores
        sections = sections_of(presentation)
        return as_html(conclusions.study.name, status_line(conclusions), sections, links), sections


def write_report(presentation: Presentation, path: Path | None = None) -> list[Section]:
    """Writes the HTML report to `path`, or else to the study's folder. Returns its sections."""
    conclusions, (html, sections) = presentation.conclusions, report_page(presentation)
    if path is None:
        conclusions.result_folder.mkdir(parents=True, exist_ok=True)
    write_atomically(path or conclusions.result_folder / REPORT, html)
    return sections
