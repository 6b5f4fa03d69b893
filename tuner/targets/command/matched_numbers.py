"""Reads the numbers that a pattern's groups match, whole even where a group takes only a piece."""

import re

from tuner.base.errors import brief
from tuner.targets.command.printed_numbers import (
    FORTRAN,
    GROUP_MARKS,
    HEXADECIMAL,
    NOT_FINITE,
    comma_warning,
    printed_number,
)
from tuner.targets.process.output import metric_groups

LONGEST_NUMBER = 400  # in characters; the largest float has 309 digits before its point
# A text that can only be one number. A comma, a plain space, or a minus after a digit may also lie
# between two numbers, so each of those ends it.
WHOLE_NUMBER = re.compile(
    r"(?:(?<![\w.+-])[-+\u2212])?"
    rf"(?:{NOT_FINITE}|{HEXADECIMAL}|{FORTRAN}"
    rf"|\d{{1,3}}(?:[{GROUP_MARKS[1:]}]\d{{3}})+(?!\d)(?:\.\d+)?"
    r"|\d+(?:\.\d+){2,}"  # a date or a version, which is taken together and found to be no number
    r"|(?:\d+\.?\d*|(?<![\w.])\.\d+)(?:[eE][-+]?\d+)?)"
)
# Text just after a matched number which shows that the number ends there.
PLAIN_END = re.compile(r"[,;:)\]s%]?(?:[ \t](?!\d{3},\d)|$)")
# Text just before a matched number which suggests that the match missed the number's start.
CUT_BEFORE = re.compile(r"(?:\d[.,]?|(?<![\w.-])[-.]|\d[eEdD][-+]?)$")
# Text just after a matched number which suggests that the match missed the number's end.
CUT_AFTER = re.compile(rf"[.,{GROUP_MARKS[1:]}]?\d|[eE][-+]?\d|[dD][-+]\d| \d{{3}},\d|_\d{{3}}")
# Text just after a number with decimals that may be Fortran's exponent without its letter.
BARE_EXPONENT = re.compile(r"[-+][1-3]\d\d(?!\.?\d)")


def matched_groups(match: re.Match[str]) -> dict[str, int]:
    """Returns those of the pattern's `metric_groups` that take part in this match."""
    return {name: at for name, at in metric_groups(match.re).items() if match[at] is not None}


def matched_number(match: re.Match[str], group: int, key: str) -> tuple[float | None, str | None]:
    """Returns the number that a group matched, or None if it is no number, and any warning.

    If the group took a piece of what can only be one number, such as the 0.28 of 0.28D+03, that
    number is read whole. If it may have taken a piece, such as the 12 of 12,77, it is left as it
    is. Both get a warning, which calls the pattern by its `key` in the study file.
    """
    text, line, (start, end) = match[group] or "", match.string, match.span(group)
    number = printed_number(text)
    # The usual case is settled quickly, since a solver may print a flood of progress lines.
    if line[start - 1 : start] in " \t=:([" and PLAIN_END.match(line, end):
        return number, None if number is None else comma_warning(text, number)
    if whole := _whole_text(match, group):
        if (read := printed_number(whole)) == number:
            return number, None
        if read is not None:
            return read, (
                f"{key} cuts a number in two, so the whole number is read: "
                f"{brief(whole)} and not {brief(text)}. Use (\\S+) to match a whole word."
            )
    if number is None:
        return None, None
    if not _may_be_cut(match, group):
        return number, comma_warning(text, number)
    return number, (
        f"{key} cuts a number in two, so the results may be wrong: it takes {brief(text)} from "
        f"{brief(line[max(start - 20, 0) : end + 20].strip())}. Use (\\S+) to match a whole word."
    )


def _whole_text(match: re.Match[str], group: int) -> str | None:
    """Returns the longer number of which the group took a piece, unless the pattern meant that.

    It meant that if it spells out the rest, and so would not take the same piece without it.
    """
    line, (start, end) = match.string, match.span(group)
    end = start + len(line[start:end].rstrip())
    start = end - len(line[start:end].lstrip())
    if not re.search(r"\d", line[start:end]):
        return None
    numbers = WHOLE_NUMBER.finditer(line, max(start - LONGEST_NUMBER, 0), end + LONGEST_NUMBER)
    whole = next((number for number in numbers if number.end() >= end), None)
    if whole is None or whole.start() > start or whole.span() == (start, end):
        return None
    before, piece = line[: whole.start()], line[start:end]
    for again in match.re.finditer(before + piece + line[whole.end() :]):
        if again.start(group) <= len(before) < again.end(group) and again[group].strip() == piece:
            return whole[0]
    return None


def _may_be_cut(match: re.Match[str], group: int) -> bool:
    """Returns whether the text around a group looks like more of its number.

    A single character between two groups does not, since the pattern means it as a separator.
    """
    line, (start, end) = match.string, match.span(group)
    after = CUT_AFTER.match(line, end) or ("." in match[group] and BARE_EXPONENT.match(line, end))
    before = CUT_BEFORE.search(line[max(start - 4, 0) : start])
    if not (after or before) or not re.search(r"\d", match[group]):
        return False
    others = range(1, match.re.groups + 1)
    group_follows = any(match.start(other) == end + 1 for other in others)
    group_precedes = any(match.end(other) == start - 1 for other in others)
    return bool((after and not group_follows) or (before and not group_precedes))
