"""Collects what a solver prints, in a bounded amount of memory."""

import codecs
import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from tuner.targets.process.terminal import first_matches, has_codes, last_match, without_codes

TAIL_BYTES = 4000  # how much is kept of the end of the output, and of the start of each stream
LONGEST_LINE = 2**20  # in bytes; only the end of a longer line is kept
LATER_LINES = 50  # of the lines after a match, so many of the first and of the last are kept
LATER_LENGTH = 500  # in characters; so much is kept of each end of such a line
# The parts of a regular expression whose letters are not words that a line must have.
NOT_WORDS = re.compile(r"\\.|\[\^?\]?(?:\\.|[^]])*\]|\(\?P<\w+>|\(\?[a-zA-Z-]+[:)]|\w[?*]")


@dataclass
class Matched:
    """A pattern's last match in one stream, and the later lines that have one of its words."""

    match: re.Match[str] | None = None
    later: list[str] = field(default_factory=list)


class Output:
    """The parts of a solver's output that are needed to read its cost or explain its failure.

    It keeps the start of each stream, the end of both streams together, the last line of standard
    output, and in each stream the last match of each group of `pattern`, the study's
    `cost_pattern`. Lines are read without their terminal codes.
    """

    def __init__(self, pattern: re.Pattern[str] | None = None) -> None:
        self.size = 0  # the number of bytes printed so far
        groups = metric_groups(pattern).values() if pattern else ()
        self.matched = {group: {"stdout": Matched(), "stderr": Matched()} for group in groups}
        self.heads = {"stdout": b"", "stderr": b""}  # the start of each stream
        self.pattern = pattern
        self._tail = b""
        self._unfinished = {"stdout": b"", "stderr": b""}
        self.last_line = ""  # the last line of standard output that is not blank
        self._followed: tuple[re.Pattern[str], Callable[[re.Match[str]], None]] | None = None

    def follow(self, pattern: re.Pattern[str], note: Callable[[re.Match[str]], None]) -> None:
        """Arranges for `note` to be called with the match of each arriving line that matches."""
        self._followed = pattern, note

    def add(self, stream: str, data: bytes) -> None:
        """Takes in a chunk of bytes from the stream "stdout" or "stderr"."""
        self.size += len(data)
        self.heads[stream] += data[: TAIL_BYTES - len(self.heads[stream])]
        self._tail = (self._tail + data)[-TAIL_BYTES:]
        lines, _, rest = (self._unfinished[stream] + data.replace(b"\r", b"\n")).rpartition(b"\n")
        self._unfinished[stream] = rest[-LONGEST_LINE:]
        if not lines or (stream == "stderr" and not (self.pattern or self._followed)):
            return
        text = _text(lines)
        if stream == "stdout":
            self.last_line = _last_shown(text) or self.last_line
        if self.pattern:
            for group, matched in self.matched.items():
                _search(self.pattern, group, text, matched[stream])
        if self._followed:
            pattern, note = self._followed
            for match in _matches(pattern, text):
                note(match)

    def add_file(self, path: Path) -> None:
        """Takes in a UTF-8 or UTF-16 file as if the solver had printed it on standard output."""
        with path.open("rb") as file:
            is_utf16 = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        with path.open(encoding="utf-16" if is_utf16 else "utf-8", errors="replace") as text:
            while chunk := text.read(2**16):
                self.add("stdout", chunk.encode())
        self.close()

    def close(self) -> None:
        """Processes the last line of each stream if that line had no line break."""
        for stream, rest in self._unfinished.items():
            if rest:
                tail = self._tail
                self.add(stream, b"\n")
                self._tail = tail

    def match(self, group: int) -> re.Match[str] | None:
        """Returns the group's last match. The streams come in no fixed order, so stdout's wins."""
        return self.matched[group]["stdout"].match or self.matched[group]["stderr"].match

    @property
    def tail(self) -> str:
        """The end of both streams together, in the order in which their text arrived."""
        return _text(self._tail)


def metric_groups(pattern: re.Pattern[str]) -> dict[str, int]:
    """Returns the number of the group that holds each metric.

    If no group is named `cost`, the cost is the first group without a name, or the whole match if
    the pattern has no groups.
    """
    groups = dict(pattern.groupindex)
    unnamed = [group for group in range(1, pattern.groups + 1) if group not in groups.values()]
    if "cost" not in groups and (unnamed or not groups):
        groups["cost"] = unnamed[0] if unnamed else 0
    return groups


def _text(data: bytes) -> str:
    return data.decode(errors="replace").replace("\ufeff", "")


def _last_shown(text: str) -> str:
    """Returns the last line that is not blank on a terminal, or an empty string."""
    end = len(text.rstrip())
    while end > 0:
        start = text.rfind("\n", 0, end)
        if shown := without_codes(text[start + 1 : end]).strip():
            return shown.rpartition("\n")[2].strip()
        end = start
    return ""


def _matches(pattern: re.Pattern[str], text: str) -> Iterable[re.Match[str]]:
    """Returns the pattern's first match in each line that has one."""
    if has_codes(text):
        return (match for line in text.split("\n") for match in first_matches(pattern, line))
    return filter(None, map(pattern.search, text.split("\n")))


def _search(pattern: re.Pattern[str], group: int, text: str, matched: Matched) -> None:
    """Brings `matched` up to date with some more lines of its stream."""
    lines, is_coded = text.split("\n"), has_codes(text)
    for at in reversed(range(len(lines))):
        may_match = is_coded or pattern.search(lines[at])
        if may_match and (match := last_match(pattern, lines[at], group)):
            matched.match, matched.later = match, []
            # A line that was written over shows several texts, and some may follow the match.
            shown = without_codes(lines[at]).split("\n")
            rest = shown[shown.index(match.string) + 1 :] if match.string in shown else []
            text = "\n".join([*rest, *lines[at + 1 :]])
            break
    words, text = _words_of(pattern), without_codes(text)
    if words.search(text):
        later = list(filter(words.search, text.split("\n")))
        del later[LATER_LINES:-LATER_LINES]
        matched.later += map(_shortened, later)
        del matched.later[LATER_LINES:-LATER_LINES]


def _shortened(line: str) -> str:
    if len(line) <= 2 * LATER_LENGTH:
        return line
    return f"{line[:LATER_LENGTH]} ... {line[-LATER_LENGTH:]}"


@functools.cache
def _words_of(pattern: re.Pattern[str]) -> re.Pattern[str]:
    """Returns a quick test of whether a line that does not match is worth a second look.

    It finds the pattern's words. A single letter may only be an exponent's, so for a pattern
    without longer words it finds the signs of a number that is not finite too.
    """
    words = re.findall(r"[^\W\d_]+", NOT_WORDS.sub(" ", pattern.pattern))
    words = [word for word in words if word.lower() not in ("nan", "inf", "infinity")]
    if longer := [word for word in words if len(word) > 1]:
        return re.compile("|".join(longer), pattern.flags & re.IGNORECASE)
    letters = [rf"\b{letter}\b" for letter in words]
    return re.compile("|".join([*letters, r"nan|inf(?!o)|#ind|∞|\*\*"]), re.IGNORECASE)
