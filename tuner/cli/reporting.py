"""The commands that write reports and analyse tables: report and analyze."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.base.errors import InputError
from tuner.cli.options import HomeOption, JsonFlag, StudyName, print_json, writing

if TYPE_CHECKING:
    from tuner.report.blocks import Section

commands = typer.Typer()
ExportFolder = Annotated[
    Path | None,
    typer.Option("--export", help="Also write tables (CSV, LaTeX) and figures (SVG, PDF) here."),
]


def _export(sections: "list[Section]", folder: Path) -> None:
    from tuner.report.output.render import export

    with writing(folder):
        typer.echo(f"Wrote {export(sections, folder)} files to {folder}.", err=True)


@commands.command()
def report(
    name: StudyName,
    out: Annotated[
        Path | None,
        typer.Option(help="The file to write. Default: report.html in the study's folder."),
    ] = None,
    export: ExportFolder = None,
    home: HomeOption = None,
) -> None:
    """Write a study's HTML report, finished or not, and print its path."""
    from tuner.designs.registry import find_conclusions, presentation_of
    from tuner.ledger.home import Home
    from tuner.report.output.files import REPORT, write_report

    conclusions = find_conclusions(Home.at(home), name)
    path = out or conclusions.result_folder / REPORT
    with writing(path):
        sections = write_report(presentation_of(conclusions), out)
    if export:
        _export(sections, export)
    print(path)


@commands.command()
def analyze(
    file: Annotated[Path, typer.Argument(help="A table of results: CSV, .xlsx or .ods.")],
    factors: Annotated[
        str,
        typer.Option(
            help="The columns of factors, separated by commas. A single factor gives a "
            "comparison of its levels."
        ),
    ] = "",
    response: Annotated[
        str | None, typer.Option(help="The column of results. Default: cost.")
    ] = None,
    block: Annotated[
        str | None,
        typer.Option(help="The column of instances, or several with commas."),
    ] = None,
    columns: Annotated[
        str,
        typer.Option(help="The columns to compare, by heading or number, separated by commas."),
    ] = "",
    rows: Annotated[
        list[str] | None,
        typer.Option(help="Read only these lines, as in 3-40, or rows, as in metric=cost."),
    ] = None,
    failed: Annotated[
        list[str] | None, typer.Option(help="A result that stands for a failed run, such as -1.")
    ] = None,
    maximize: Annotated[
        bool | None, typer.Option("--maximize/--minimize", help="Whether higher is better.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, if it is unclear.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The name of the sheet, in a workbook.")] = None,
    best_known: Annotated[
        Path | None,
        typer.Option(help="A table of each instance's best known value, to measure gaps."),
    ] = None,
    power: Annotated[
        float, typer.Option(min=0.1, max=0.9999, help="The statistical power to aim for.")
    ] = 0.9,
    difference: Annotated[
        float,
        typer.Option(
            min=1e-6, max=1e6, help="The difference to detect with that power, in percent."
        ),
    ] = 5,
    html: Annotated[
        Path | None, typer.Option("--report", help="Also write an HTML report.")
    ] = None,
    export: ExportFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Analyse a table of runs that you already have."""
    from tuner.operations.analyze import AnalysisOptions, analyse_file
    from tuner.report.output.render import as_html, as_text

    if decimal not in (None, ".", ","):
        raise InputError(f"should be . or , not {decimal!r}", key="--decimal")
    names, compared = (
        [name.strip() for name in text.split(",") if name.strip()] for text in (factors, columns)
    )
    chosen = sheet, compared, rows or [], failed or []
    options = AnalysisOptions(
        response, names, block, maximize, decimal, best_known, power, difference, *chosen
    )
    analysis = analyse_file(file, options)
    sections = analysis.sections()
    if as_json:
        print_json(analysis.json())
    else:
        print(
            as_text(
                [block for part in sections if part.title != "Results" for block in part.blocks]
            )
        )
    if html:
        with writing(html):
            html.write_text(
                as_html(file.name, f"An analysis of {analysis.factorial.response}.", sections),
                "utf-8",
            )
    if export:
        _export(sections, export)
