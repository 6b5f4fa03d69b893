"""Finds the files beside the study that a command names, since a run starts in an empty folder.

Code is passed by its own full path, as it may look for other files beside itself. Of anything else
a run gets a copy, since the program may write to it.
"""

import itertools
import os
import re
from dataclasses import replace
from pathlib import Path

from tuner.base.text import MEGABYTE
from tuner.study.formats.instances import locate
from tuner.study.study import Target

MOST_BYTES, MOST_FILES = 64 * MEGABYTE, 2000  # that are copied for one word
CODE = re.compile(r"\.(py|pyz|sh|bash|jar|r|jl|[cm]?js|pl|rb|lua|m|awk|exe|dll|so|java)$", re.I)
OUTPUT_SWITCH = re.compile(r"-+(o|out\w*)=?")


def with_files(target: Target, notes: list[str]) -> Target:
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
    def __init__(self, target: Target, notes: list[str]) -> None:
        self._target, self._folder, self._notes = target, Path(target.folder), notes
        self._runs_own = {name for name, _ in target.templates} | {target.cost_file}
        self.files: list[str] = []
        self.copied: list[str] = []
        self.linked: list[str] = []

    def word(self, before: str, word: str) -> str:
        flag, equals, text = word.rpartition("=") if word.startswith("-") else ("", "", word)
        if before == "-m":  # a Python module
            for name in (package := text.partition(".")[0], f"{package}.py"):
                self._link(name)
            return word
        return f"{flag}{equals}{self.value(flag or before, text)}"

    def value(self, switch: str, text: str) -> str:
        path = locate(text, self._folder)
        if not text or os.path.normpath(text) in self._runs_own:
            return text
        if not os.path.exists(path):
            return self._search_path(text)
        is_code = _is_code(path) and not OUTPUT_SWITCH.fullmatch(switch)
        if self._target.is_irace_runner:  # it gets what irace would pass
            is_lost = not os.path.exists(Path(str(self._target.workdir), text))
            is_runner = "/" in text and path.is_file() and (is_code or is_lost)
            return self._original(path) if is_runner else text
        if text.startswith(("/", "~")):  # the user has said where
            return self._original(path) if path.is_file() or "/" in text.strip("/") else text
        if is_code and (re.search("[./]", text) or not switch.startswith("-")):
            return self._original(path)
        # A plain word may mean something else, as `test` does in `--mode test`, and so stays.
        is_plain = not re.search("[./]", text) or (path.is_dir() and "/" not in text.strip("/"))
        if is_plain and (path.is_dir() or not self._target.workdir):
            self._link(text.strip("/"))
            return text
        if not self._copy(path):
            self._notes.append(f"{text} is too large to copy, so all runs share the original.")
        return self._original(path)

    def _search_path(self, text: str) -> str:
        """Such as a class path: `bin:lib/*`."""
        for piece in text.split(":") if re.search(r":|/\*$", text) else ():
            self._link(os.path.normpath(piece).partition("/")[0])
        return text

    def _link(self, name: str) -> None:
        path = self._folder / name
        is_usable = name.strip(".") and not self._target.workdir and os.path.exists(path)
        if is_usable and self._copy(path):
            self._original(path)
            self.linked.append(name)

    def _copy(self, path: Path) -> bool:
        walk = (Path(top, name) for top, _, names in os.walk(path) for name in names)
        inside = [path] if path.is_file() else list(itertools.islice(walk, MOST_FILES + 1))
        size = sum(file.stat().st_size for file in inside if file.is_file())
        if size > MOST_BYTES or len(inside) > MOST_FILES or self._folder.is_relative_to(path):
            return False
        self.copied.append(str(path))
        return True

    def _original(self, path: Path) -> str:
        self.files.append(str(path))
        return str(path)


def _is_code(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return bool(CODE.search(path.name)) or file.read(4).startswith((b"#!", b"\x7fELF"))
    except OSError:
        return False
