"""Tables as CSV and LaTeX, in which whatever a user wrote stays text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tuner.base.tables import as_cell

if TYPE_CHECKING:
    import pandas as pd


def to_csv(table: "pd.DataFrame") -> str:
    import pandas as pd

    safe = table.rename(columns=as_cell)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = pd.Series(map(as_cell, safe[name]), safe.index, dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")


_LATEX = {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
_LATEX |= {"[": "{[}", "*": "{*}", "–": "--", "η": r"$\eta$", "²": "$^2$", "±": r"$\pm$"}


def to_latex(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A tabular that needs no package."""
    escapes = str.maketrans(_LATEX)
    lines = [
        " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in [header, *rows]
    ]
    body = "\n".join([r"\hline", lines[0], r"\hline", *lines[1:], r"\hline"])
    return f"\\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}\n{body}\n\\end{{tabular}}\n"
