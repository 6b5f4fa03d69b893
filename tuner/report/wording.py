"""Formats numbers, names and a solver's output for use in messages."""

import re
import textwrap
from collections.abc import Sequence

# What each value of `aggregate` means, in words.
AIMS = {
    "relative": "the mean, with every instance counting alike",
    "total": "the plain mean",
    "rank": "the ranks on each instance",
}


def count(number: int, noun: str) -> str:
    """Returns a number with its noun, such as "1 run" or "2 runs"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def amount(value: float, unit: str) -> str:
    """Formats a gain, whose unit is `percent` or `absolute`."""
    value += 0.0  # turns -0.0 into 0.0
    if unit == "percent":
        return f"{value:.1f} %" if abs(value) >= 1 else f"{value:.2g} %"
    return f"{value:.4g}"


def printable(text: str) -> str:
    """Returns a solver's output without the control codes that a terminal would obey."""
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)


def output_tail(output: str, lines: int = 8) -> str:
    """Returns the last lines of a solver's output, shortened and indented as a quotation."""
    last = [line[-200:] for line in printable(output).rstrip().splitlines()[-lines:]]
    return textwrap.indent("\n".join(last), "    | ", lambda line: True)


def listed(names: Sequence[str], most: int = 5) -> str:
    """Lists the first `most` names, as in "a, b and 3 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
