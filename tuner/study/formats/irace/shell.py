"""Splits a command line into the words that a shell would make of it.

irace hands its command line to a shell, whereas a study runs its command without one.
"""

import glob
import os
import re
from pathlib import Path

_PIECE = re.compile(
    r"""(?P<space>\s+)|'(?P<single>[^']*)'|"(?P<double>(?:[^"\\]|\\.)*)"|\\(?P<escaped>.)"""
    r"""|(?P<plain>[^\s'"\\]+)""",
    re.DOTALL,
)
_VARIABLE = re.compile(r"\\([$`\"\\])|\$(\w+)|\$\{(\w+)\}")
# `2>/dev/null` and `2>&1` can be dropped, because both output streams are read anyway.
_STDERR_REDIRECTION = re.compile(r"(?:^|\s)2>\s*(?:/dev/null|&1)(?=\s|$)")


def shell_words(text: str, folder: Path) -> list[str]:
    """Returns the words of `text`, with variables, `~` and globs expanded.

    Globs are relative to `folder`. Raises ValueError for an unclosed quote, and for what needs a
    real shell, such as a pipe.
    """
    text, at = _STDERR_REDIRECTION.sub("", text), 0
    words: list[str] = []
    pieces: list[tuple[str, bool]] = []  # the current word's pieces, and whether each was quoted
    while at < len(text):
        if (piece := _PIECE.match(text, at)) is None:
            raise ValueError("has a quote that is never closed, or ends in a backslash")
        at, kind = piece.end(), str(piece.lastgroup)
        operators = r"`|\$\(|[|&;<>()]" if kind == "plain" else r"`|\$\("
        if kind in ("plain", "double") and (found := re.search(operators, piece[kind])):
            raise ValueError(f"has the shell's {found[0]}; put that step in the target runner")
        if kind == "space":
            words, pieces = words + _globbed(pieces, folder), []
        elif kind == "plain":
            first, *others = re.split(r"\s+", _expanded(piece[kind], is_first=not pieces))
            pieces.append((first, False))
            for other in others:
                words, pieces = words + _globbed(pieces, folder), [(other, False)]
        else:
            pieces.append((_expanded(piece[kind]) if kind == "double" else piece[kind], True))
    return words + _globbed(pieces, folder)


def _expanded(text: str, is_first: bool = False) -> str:
    """Expands environment variables, and also `~` if the text is the first piece of its word."""
    text = os.path.expanduser(text) if is_first else text
    return _VARIABLE.sub(lambda found: found[1] or os.environ.get(found[2] or found[3], ""), text)


def _globbed(pieces: list[tuple[str, bool]], folder: Path) -> list[str]:
    """Joins the pieces of one word, and returns the words that it expands to.

    Those are the matching files if it has an unquoted wildcard that matches any, and otherwise the
    word itself. An empty word is dropped unless it was quoted.
    """
    word = "".join(text for text, _ in pieces)
    if any(glob.has_magic(text) and not quoted for text, quoted in pieces):
        pattern = "".join(glob.escape(text) if quoted else text for text, quoted in pieces)
        return sorted(glob.glob(pattern, root_dir=folder)) or [word]
    return [word] if word or any(quoted for _, quoted in pieces) else []
