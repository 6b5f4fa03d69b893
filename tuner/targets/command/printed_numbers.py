"""Parses one number as C, Fortran, Java, R or Python prints it, in any locale."""

import re

from tuner.base.errors import brief
from tuner.targets.job import RunFailure

# The spaces and apostrophes with which some locales group digits. The plain space must be first.
GROUP_MARKS = " \xa0\u202f\u2009'’"
# A number such as 1,234, whose comma could be a decimal mark or a thousands separator.
AMBIGUOUS_COMMA = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A number with a decimal comma, such as 12,5.
DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
# A number with grouped digits, such as 1,234,567.8 or 1.234,5.
GROUPED = re.compile(
    rf"(?P<whole>[-+]?[1-9]\d{{0,2}}(?P<mark>[,.{GROUP_MARKS}])(?:\d{{2,3}}(?P=mark))*\d{{3}})"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d+))?"
)
# The spellings of NaN and infinity, with those of older C libraries, such as 1.#INF and nan(ind).
NOT_FINITE = r"(?i:1\.#(?:inf|ind|[qs]nan)\d*(?:e\+0+)?|nan[qs]?(?:\(\w*\))?|inf(?:inity)?|∞)"
# What C prints for %a.
HEXADECIMAL = r"0[xX][\da-fA-F]+\.?[\da-fA-F]*[pP][-+]?\d{1,4}"
# Fortran's exponents: 0.28D+03, and 0.28+103, where three digits leave no room for the letter.
# That form needs enough decimals to be unlike a range or a sum, such as 2.5-100 or 12.5+100.
FORTRAN = (
    r"(?:\d+\.\d*|\.\d+)[dDqQ](?:[-+]\d+|\d+(?!\w))"
    r"|(?:\d?\.\d{2,}\+|0?\.\d{2,}-|\d\.\d{3,}-)[1-3]\d\d(?!\.?\d)"
)
UNUSUAL = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<word>{NOT_FINITE})|(?P<hex>{HEXADECIMAL})|(?P<fortran>{FORTRAN}))"
)


def plain_number(text: str) -> float | None:
    """Parses a number that is printed without a locale's marks, or returns None."""
    try:
        return float(text)
    except ValueError:
        unusual = UNUSUAL.fullmatch(text)
    if unusual is None:
        return None
    if unusual["word"]:
        return float(unusual["sign"] + ("inf" if re.search("(?i)inf|∞", text) else "nan"))
    if unusual["fortran"]:
        return float(re.sub(r"[dDqQ]|(?<=\d)(?=[-+])", "e", text))
    try:
        return float.fromhex(text)
    except OverflowError:
        return float(f"{unusual['sign']}inf")


def printed_number(text: str) -> float | None:
    """Parses a number that may have a decimal comma or grouped digits, or returns None.

    Raises RunFailure for a text such as `1,234`, which could be read in either way.
    """
    text = text.strip().replace("\u2212", "-")
    if (number := plain_number(text)) is not None:
        return number
    if AMBIGUOUS_COMMA.fullmatch(text):
        raise RunFailure(
            "no-cost",
            f"{brief(text)} may have a decimal comma or grouped digits. Make the solver print a "
            "plain number (`env: {LC_ALL: C}` often does that), or more or fewer than three "
            "decimals",
        )
    if DECIMAL_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := GROUPED.fullmatch(text):
        return float(f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['fraction'] or 0}")
    return None


def comma_warning(text: str, number: float) -> str | None:
    """Returns a warning if a comma in `text` was read as a decimal mark."""
    if text.count(",") != 1 or "." in text:
        return None
    return (
        f"A comma in the solver's output is taken as a decimal mark: {brief(text)} is {number!r}."
    )
