"""Finds the files in the study's folder that a command names, and makes them reachable for runs.

A run starts in an empty folder, where a relative path would find nothing. A script or program is
therefore passed by its full path. It is not copied, because it may look for other files beside
itself. A run gets a copy of any other file, because the program may write to it.
"""

import itertools
import os
import re
from dataclasses import replace
from pathlib import Path

from tuner.base.text import MEGABYTE
from tuner.study.formats.instances import locate
from tuner.study.study import Target

# The most that is copied for one word of the command.
MOST_BYTES = 64 * MEGABYTE
MOST_FILES = 2000
CODE = re.compile(r"\.(py|pyz|sh|bash|jar|r|jl|[cm]?js|pl|rb|lua|m|awk|exe|dll|so|java)$", re.I)
# A file after `-o` or `--output` will be written to, so it is copied even if it looks like code.
OUTPUT_SWITCH = re.compile(r"-+(o|out\w*)=?")


def with_files(target: Target, notes: list[str]) -> Target:
    """Returns the target with full paths in its words and `env`, and with its files listed.

    It fills in `files`, `copied` and `linked`, and adds to `notes` if a file is too large to copy.
    """
    finder = _Finder(target, notes)
    words = [finder.word(*pair) for pair in itertools.pairwise(target.words)]
    env = tuple((name, finder.value("", text)) for name, text in target.env)
    return replace(
        target,
        words=(target.words[0], *words),
        env=env,
        files=tuple(dict.fromkeys([*target.files, *finder.files])),
        copied=tuple(dict.fromkeys(finder.copied)),
        linked=tuple(dict.fromkeys(finder.linked)),
    )


class _Finder:
    """Rewrites the words of one command, and collects the files that they name.

    `files`, `copied` and `linked` become the `Target` fields of the same names.
    """

    def __init__(self, target: Target, notes: list[str]) -> None:
        self._target, self._folder, self._notes = target, Path(target.folder), notes
        self._per_run_files = {name for name, _ in target.templates} | {target.cost_file}
        self.files: list[str] = []
        self.copied: list[str] = []
        self.linked: list[str] = []

    def word(self, before: str, word: str) -> str:
        """Returns the word to pass in place of `word`, which follows `before` in the command."""
        flag, equals, text = word.rpartition("=") if word.startswith("-") else ("", "", word)
        if before == "-m":  # the word is a Python module, as in `python -m solver`
            for name in (package := text.partition(".")[0], f"{package}.py"):
                self._link(name)
            return word
        return f"{flag}{equals}{self.value(flag or before, text)}"

    def value(self, switch: str, text: str) -> str:
        """Returns the text to pass for a value: a full path, or the value unchanged.

        `switch` is the option or the word that comes before the value.
        """
        path = locate(text, self._folder)
        if not text or os.path.normpath(text) in self._per_run_files:
            return text
        if not os.path.exists(path):
            return self._search_path(text)
        is_code = _is_code(path) and not OUTPUT_SWITCH.fullmatch(switch)
        if self._target.is_irace_runner:
            # The runner gets the words that irace would pass. Only a path that is code, or that
            # cannot be found from the working directory, is made absolute.
            is_unreachable = not os.path.exists(Path(str(self._target.workdir), text))
            is_runner = "/" in text and path.is_file() and (is_code or is_unreachable)
            return self._record(path) if is_runner else text
        if text.startswith(("/", "~")):  # the user gave a full path, so nothing is copied
            return self._record(path) if path.is_file() or "/" in text.strip("/") else text
        if is_code and (re.search("[./]", text) or not switch.startswith("-")):
            return self._record(path)
        # A plain word may match a file by chance, as `test` may in `--mode test`. So the word is
        # left unchanged, and the file is linked into the run's folder in case it was meant.
        is_plain = not re.search("[./]", text) or (path.is_dir() and "/" not in text.strip("/"))
        if is_plain and (path.is_dir() or not self._target.workdir):
            self._link(text.strip("/"))
            return text
        if not self._copy(path):
            self._notes.append(f"{text} is too large to copy, so all runs share the original.")
        return self._record(path)

    def _search_path(self, text: str) -> str:
        """Links the folders of a search path such as `bin:lib/*`, and returns it unchanged."""
        for piece in text.split(":") if re.search(r":|/\*$", text) else ():
            self._link(os.path.normpath(piece).partition("/")[0])
        return text

    def _link(self, name: str) -> None:
        """Arranges, if possible, for a run to find a copy of `name` in its own folder."""
        path = self._folder / name
        is_usable = name.strip(".") and not self._target.workdir and os.path.exists(path)
        if is_usable and self._copy(path):
            self._record(path)
            self.linked.append(name)

    def _copy(self, path: Path) -> bool:
        """Marks a file or folder to be copied, and returns whether it could.

        It cannot if it is too large, or if it contains the study's folder.
        """
        walk = (Path(top, name) for top, _, names in os.walk(path) for name in names)
        inside = [path] if path.is_file() else list(itertools.islice(walk, MOST_FILES + 1))
        size = sum(file.stat().st_size for file in inside if file.is_file())
        if size > MOST_BYTES or len(inside) > MOST_FILES or self._folder.is_relative_to(path):
            return False
        self.copied.append(str(path))
        return True

    def _record(self, path: Path) -> str:
        """Records a path as one of the target's files, and returns it as text."""
        self.files.append(str(path))
        return str(path)


def _is_code(path: Path) -> bool:
    """Returns whether a path is a script or a program, judging by its suffix or first bytes."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return bool(CODE.search(path.name)) or file.read(4).startswith((b"#!", b"\x7fELF"))
    except OSError:
        return False
