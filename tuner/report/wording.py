"""Formats numbers, names and a solver's output for use in messages."""

import re
import textwrap
from collections.abc import Sequence

from tuner.report.blocks import rounded

NEGLIGIBLE_PERCENT = 0.0001  # a smaller difference is not given as a figure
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
    if unit == "percent" and is_negligible(value):
        return "next to 0 %"
    if unit == "percent":
        return f"{value:.1f} %" if abs(value) >= 1 else f"{value:.2g} %"
    return f"{value:.4g}"


def gain_and_interval(
    mean: float, low: float | None, high: float | None, unit: str, of: str
) -> str:
    """Returns a gain in short, such as "21.0 % in cost (12.0 % to 29.0 %)"."""
    if unit == "percent" and is_negligible(max(abs(mean), abs(low or 0), abs(high or 0))):
        return f"negligible in {of}"
    ends = "" if low is None or high is None else f" ({amount(low, unit)} to {amount(high, unit)})"
    return f"{amount(mean, unit)} in {of}{ends}"


def is_negligible(percent: float | None) -> bool:
    return percent is not None and 0 < abs(percent) < NEGLIGIBLE_PERCENT


def percent_cell(value: float | None) -> float | None:
    """Returns a percentage as a table has it: in three digits, and 0 if it is negligible."""
    return 0.0 if is_negligible(value) else rounded(value)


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
