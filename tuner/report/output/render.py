"""Turns a report's sections into one HTML file, into terminal text, or into files for a paper."""

import base64
import io
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from tuner.base.tables import text_table
from tuner.report.blocks import Block, Picture, Section, Table, Text, shown
from tuner.report.output.drawing import noting_glyphs
from tuner.report.output.latex import to_latex
from tuner.report.output.tables import to_csv

WIDTH = 96  # of text for the terminal, in characters
MOST_ROWS = 300  # of a table on the HTML page; an exported table has all its rows
LIVE_PLACE = "<!-- progress -->"  # where `tuner ui` adds how far the study is at that moment
STYLE = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "pdf.fonttype": 42,
}


def picture_bytes(picture: Picture, kind: str) -> bytes:
    """Draws a picture, and returns it as a file of this kind, such as `svg` or `pdf`.

    The user's own Matplotlib settings are ignored. An SVG keeps its text as text, which the
    viewer's fonts draw, so it does not matter there if our font lacks a letter.
    """
    from matplotlib import rc_context, rcParamsDefault
    from matplotlib.figure import Figure

    defaults = {key: value for key, value in rcParamsDefault.items() if "backend" not in key}
    with rc_context(defaults | STYLE), noting_glyphs(kind != "svg"):  # type: ignore[arg-type]
        figure, data = Figure(figsize=picture.size, layout="constrained"), io.BytesIO()
        picture.draw(figure)
        figure.savefig(data, format=kind, dpi=130)
    return data.getvalue()


def with_commands(text: str) -> Markup:
    """Escapes a text for HTML, and marks what is in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def as_html(
    title: str, subtitle: str, sections: Sequence[Section], links: Sequence[tuple[str, str]] = ()
) -> str:
    """Returns one HTML page with its pictures inside it. Empty sections are left out.

    Each of the `links` is a text and an address.
    """

    def source(picture: Picture) -> str:
        return (
            "data:image/svg+xml;base64," + base64.b64encode(picture_bytes(picture, "svg")).decode()
        )

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tuner.report.output", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"shown": shown, "source": source, "with_commands": with_commands}
    filled = [section for section in sections if section.blocks]
    page = environment.get_template("page.html")
    head = {"title": title, "subtitle": subtitle, "links": links, "live_place": Markup(LIVE_PLACE)}
    return page.render(head, sections=filled, most_rows=MOST_ROWS)


def as_text(blocks: Sequence[Block]) -> str:
    """Returns the blocks as text for the terminal. Pictures are left out."""
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            table = text_table(
                [block.header, *(map(shown, row) for row in block.rows)], indent="  "
            )
            parts.append("\n".join(filter(None, [textwrap.fill(block.caption, WIDTH), table])))
        elif isinstance(block, Text) and block.kind == "code":
            parts.append(block.text)
        elif isinstance(block, Text):
            text = f"Warning: {block.text}" if block.kind == "warning" else block.text
            parts.append(textwrap.fill(text, WIDTH, break_on_hyphens=False, break_long_words=False))
    return "\n\n".join(parts)


def export(sections: Sequence[Section], folder: Path) -> int:
    """Writes tables as CSV and LaTeX, and pictures as SVG and PDF. Returns the number of files."""
    files = {}
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Table):
            table = pd.DataFrame(block.rows, columns=list(block.header), dtype=object)
            # Excel needs the byte-order mark to read the file as UTF-8.
            files[f"{block.name}.csv"] = to_csv(table).encode("utf-8-sig")
            cells = [[shown(cell) for cell in row] for row in block.rows]
            caption = f"% {' '.join(block.caption.split())}\n"
            files[f"{block.name}.tex"] = (to_latex(block.header, cells) + caption).encode()
        elif isinstance(block, Picture):
            files |= {f"{block.name}.{kind}": picture_bytes(block, kind) for kind in ("svg", "pdf")}
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return len(files)
