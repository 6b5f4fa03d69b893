"""Tables as text, in which whatever a user wrote stays text."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def text_table(rows: list[Any], indent: str = "") -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(indent + line for line in lines)


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def to_csv(table: "pd.DataFrame") -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    import pandas as pd

    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = pd.Series(map(_as_text, safe[name]), safe.index, dtype=object)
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
