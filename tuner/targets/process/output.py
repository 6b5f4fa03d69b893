"""Collects what a solver prints, in a bounded amount of memory."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

TAIL_BYTES = 4000  # how much is kept of the end of the output, and of the start of each stream
LONGEST_LINE = 2**20  # in bytes; only the end of a longer line is kept
COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")  # a terminal's codes for colour and for clearing a line


class Output:
    """The parts of a solver's output that are needed to read its cost or explain its failure.

    It keeps the start of each stream, the end of both streams together, the last line of standard
    output, and the last match of `pattern` (the study's `cost_pattern`).
    """

    def __init__(self, pattern: re.Pattern[str] | None = None) -> None:
        self.size = 0  # the number of bytes printed so far
        self.match: re.Match[str] | None = None  # the pattern's last match
        self._matched_stdout = False
        self.heads = {"stdout": b"", "stderr": b""}  # the start of each stream
        self._pattern = pattern
        self._tail = b""
        self._unfinished = {"stdout": b"", "stderr": b""}
        self._last_line = b""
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
        if stream == "stdout" and (filled := lines.rstrip()):
            self._last_line = filled.rpartition(b"\n")[2]
        if self._pattern and lines:
            self._search(self._pattern, stream, lines)
        if self._followed and lines:
            pattern, note = self._followed
            for match in filter(None, map(pattern.search, _text(lines).split("\n"))):
                note(match)

    def add_file(self, path: Path) -> None:
        """Takes in a UTF-8 or UTF-16 file as if the solver had printed it on standard output."""
        with path.open("rb") as file:
            is_utf16 = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        with path.open(encoding="utf-16" if is_utf16 else "utf-8", errors="replace") as text:
            while chunk := text.read(2**16):
                self.add("stdout", chunk.encode())
        self.close()

    def _search(self, pattern: re.Pattern[str], stream: str, lines: bytes) -> None:
        """Remembers the last match of the pattern in these lines, if they have one."""
        # The two streams arrive in no fixed order, so a match on standard output always wins.
        if stream == "stderr" and self._matched_stdout:
            return
        for line in reversed(_text(lines).split("\n")):
            if matches := list(pattern.finditer(line)):
                self.match, self._matched_stdout = matches[-1], stream == "stdout"
                return

    def close(self) -> None:
        """Processes the last line of each stream if that line had no line break."""
        for stream, rest in self._unfinished.items():
            if rest:
                tail = self._tail
                self.add(stream, b"\n")
                self._tail = tail

    @property
    def last_line(self) -> str:
        """The last line of standard output that is not blank, without colour codes."""
        return COLOURS.sub("", _text(self._last_line)).strip()

    @property
    def tail(self) -> str:
        """The end of both streams together, in the order in which their text arrived."""
        return _text(self._tail)


def _text(data: bytes) -> str:
    return data.decode(errors="replace").replace("\ufeff", "")
