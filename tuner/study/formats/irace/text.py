"""Handles the comments, quotes and commas that all of irace's files share."""

import re
from collections.abc import Iterator
from pathlib import Path

from tuner.base.text import MEGABYTE, read_text

MAX_BYTES = 16 * MEGABYTE
QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_COMMENT = re.compile(rf"({QUOTED})|#.*")


def filled_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yields the number and text of each line, without comments, skipping lines left empty."""
    for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), start=1):
        if text := _COMMENT.sub(lambda found: found[1] or "", line).strip():
            yield number, text


def split_at_commas(text: str) -> list[str]:
    """Splits a text at the commas that are not inside double quotes or parentheses."""
    parts, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text):
        depth += (token == "(") - (token == ")")
        if token == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def unquoted(text: str) -> str:
    """Returns the text without the pair of quotes around it, if it has one."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text
