"""Numbers, and a solver's output, as they appear in messages."""

import re
import textwrap
from collections.abc import Sequence

AIMS = {
    "relative": "the mean, with every instance counting alike",
    "total": "the plain mean",
    "rank": "the ranks on each instance",
}


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def amount(value: float, unit: str) -> str:
    value += 0.0  # never "-0"
    if unit == "percent":
        return f"{value:.1f} %" if abs(value) >= 1 else f"{value:.2g} %"
    return f"{value:.4g}"


def printable(text: str) -> str:
    """A solver's output without the codes that would take over a terminal."""
    return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)


def output_tail(output: str, lines: int = 8) -> str:
    last = [line[-200:] for line in printable(output).rstrip().splitlines()[-lines:]]
    return textwrap.indent("\n".join(last), "    | ", lambda line: True)


def listed(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
