"""Writes tables as LaTeX, escaped so that nothing that a user wrote becomes a command."""

import unicodedata
from collections.abc import Sequence

from tuner.base.notes import Caution, tell

WIDE = 75  # characters; a table with more is too wide for a usual page
_FITTED = r"""% This table is wide. If the package graphicx is loaded, it shrinks to fit the line.
\sbox0{TABLE}%
\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi
\noindent\usebox0
"""
# What to write for each character that LaTeX would misread, or that its default font lacks.
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
_LATEX |= {"[": "{[}", "*": "{*}", "–": "--", "—": "---", "’": "'", "‘": "`", "“": "``", "”": "''"}
_LATEX |= {"…": r"\ldots{}", "\t": " ", "\r": " ", "\xa0": "~", "«": "``", "»": "''"}
# Greek letters and signs are written as formulas. The names are in Unicode's order, with a dash for
# omicron, which has no command.
_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho
varsigma sigma tau upsilon varphi chi psi omega"""
_MATHS = {chr(0x3B1 + at): f"\\{name}" for at, name in enumerate(_GREEK.split())} | {"ο": "o"}
_MATHS |= {
    small.upper(): name.replace("var", "").title()
    for small, name in _MATHS.items()
    if small in "γδθλξπσυφψω"
}
_MATHS |= {g: rf"\mathrm{{{c}}}" for g, c in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)}
_SIGNS = "±pm ×times ÷div ≤leq ≥geq ≠neq ≈approx ∞infty →rightarrow ←leftarrow ·cdot √surd ∑Sigma"
_MATHS |= {sign[0]: f"\\{sign[1:]}" for sign in _SIGNS.split()} | {"−": "-", "∆": r"\Delta"}
_MATHS |= {c: f"^{digit}" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")} | {"°": r"^\circ"}
_MATHS |= {c: f"_{digit}" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_LATEX |= {character: f"${maths}$" for character, maths in _MATHS.items()}
_LETTERS = "ßæÆœŒøØłŁ¿¡"  # LaTeX takes these as they are
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENT_COMMANDS = dict(zip(_ACCENTS, "`'^~=u.\"rHvc", strict=True))


def _latex_of(character: str) -> str:
    """Returns one character in LaTeX, or its code with a note to the user if LaTeX lacks it."""
    if character in _LATEX or character in _LETTERS or " " <= character <= "~":
        return _LATEX.get(character, character)
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if not marks and base != character:  # such as the micro sign
        return _latex_of(base)
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENT_COMMANDS:
        accented = f"\\{_ACCENT_COMMANDS[marks[0]]}{{{base}}}"
        return character if character <= "ÿ" else accented
    tell(
        Caution(
            "Letters that plain LaTeX lacks stand in its tables as their codes, such as U+4E2D."
        )
    )
    return f"(U+{ord(character):04X})"


def to_latex(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Returns a table as a `tabular` environment that needs no package.

    In a wide one, each word of a heading has a line of its own, and the whole shrinks to fit.
    """

    def escaped(cell: str) -> str:
        return "".join(map(_latex_of, unicodedata.normalize("NFC", cell)))

    lines = [" & ".join(map(escaped, row)) for row in [header, *rows]]
    widths = (max(map(len, column)) + 2 for column in zip(header, *rows, strict=True))
    if is_wide := sum(widths) > WIDE:
        stacked = (r"\\".join(map(escaped, heading.split())) for heading in header)
        lines[0] = " & ".join(f"\\shortstack{{{words}}}" for words in stacked)
    lines = [rf"{line} \\" for line in lines]
    body = "\n".join([r"\hline", lines[0], r"\hline", *lines[1:], r"\hline"])
    table = f"\\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}\n{body}\n\\end{{tabular}}"
    return _FITTED.replace("TABLE", table) if is_wide else f"{table}\n"
