"""Removes the codes with which a program colours its text, or moves a terminal's cursor."""

import re

# A control sequence such as a colour, a title or a link, or a short code such as ESC ( B.
CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])|\x0f")
# The codes that move the cursor back, after which a program writes over its earlier text.
GOES_BACK = re.compile(r"\x1b(?:\[(?:[01]?G|[\d;]*[ABDEFHdfu])|8)")
GOES_RIGHT = re.compile(r"\x1b\[\d*[CG]")


def has_codes(text: str) -> bool:
    return "\x1b" in text or "\b" in text


def without_codes(text: str) -> str:
    """Returns the text without terminal codes, and without what its backspaces have erased.

    A move of the cursor becomes a line break or a space, so that it never joins two numbers.
    """
    if not has_codes(text):
        return text
    first, *rest = CODE.sub("", GOES_RIGHT.sub(" ", GOES_BACK.sub("\n", text))).split("\b")
    kept = list(first)
    for piece in rest:
        if kept and kept[-1] != "\n":
            kept.pop()
        kept += piece
    return "".join(kept)


def last_match(pattern: re.Pattern[str], line: str, group: int = 0) -> re.Match[str] | None:
    """Returns the last match in which a group takes part, in a line as a terminal shows it."""
    for shown in reversed(without_codes(line).split("\n")):
        if matches := [each for each in pattern.finditer(shown) if each[group] is not None]:
            return matches[-1]
    match = _match_with_codes(pattern, line)
    return match if match and match[group] is not None else None


def first_matches(pattern: re.Pattern[str], line: str) -> list[re.Match[str]]:
    """Returns the pattern's first match in each text that a line shows on a terminal, in turn."""
    matches = list(filter(None, map(pattern.search, without_codes(line).split("\n"))))
    return matches or list(filter(None, [_match_with_codes(pattern, line)]))


def _match_with_codes(pattern: re.Pattern[str], line: str) -> re.Match[str] | None:
    """Returns the last match of a pattern that spells out the line's codes, or None.

    A match does not count if it takes a code's own digits for a number.
    """
    if "\x1b" not in line or not (matches := list(pattern.finditer(line))):
        return None
    match = matches[-1]
    starts = [match.start(group) for group in range(1, pattern.groups + 1)] or [match.start()]
    in_code = (code.start() < at < code.end() for code in CODE.finditer(line) for at in starts)
    return None if any(in_code) else match
