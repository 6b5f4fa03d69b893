"""Copies the solver's files to a cluster's nodes, which is called staging.

The driver reads the files with `collect_files`. A worker whose node lacks them writes its own copy
with `stage_files`.
"""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

from tuner.base.errors import InputError
from tuner.base.plugin.catalogue import plugin_packages
from tuner.study.study import Entry, Target

MAX_BYTES = 512 * 2**20  # for all the files together


@dataclass(frozen=True)
class StagedFile:
    digest: str
    mode: int
    content: bytes


StagedFiles = dict[str, StagedFile]  # by the path on the driver


def files_of(target: Target) -> Iterator[Path]:
    """Yields the target's files, including those inside its folders, except for Python's caches."""
    for path in map(Path, target.files):
        inside = path.rglob("*") if path.is_dir() else [path]
        yield from (file for file in inside if file.is_file() and "__pycache__" not in file.parts)


def collect_files(entries: Sequence[Entry]) -> StagedFiles:
    """Reads the files of all entries. Raises InputError if they are too large to send."""
    staged, size = {}, 0
    for file in dict.fromkeys(file for entry in entries for file in files_of(entry.target)):
        if (size := size + file.stat().st_size) > MAX_BYTES:
            raise InputError(
                f"takes the solver's files past the limit of {MAX_BYTES >> 20} MB", file
            )
        content = file.read_bytes()
        staged[str(file)] = StagedFile(
            hashlib.sha256(content).hexdigest(), file.stat().st_mode & 0o777, content
        )
    return staged


def stage_files(entries: Sequence[Entry], staged: StagedFiles, root: Path) -> list[Entry]:
    """Returns the entries with paths that work on this node, copying their files here if needed.

    If the node has all the files and folders, the entries are unchanged. Otherwise every file is
    written under `root` with its full path, so that relative paths between the files still work.
    """
    present = {path for path, file in staged.items() if _has_same_content(Path(path), file)}
    folders = [
        folder
        for entry in entries
        for folder in (entry.target.folder, entry.target.workdir)
        if folder
    ]
    if len(present) == len(staged) and all(map(os.path.isdir, folders)):
        return list(entries)
    for path, file in staged.items():
        copy = Path(f"{root}{path}")
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(file.content)
        copy.chmod(file.mode | 0o600)
    for folder in folders:
        Path(f"{root}{folder}").mkdir(parents=True, exist_ok=True)
    return [replace(entry, target=_using_copies(entry.target, present, root)) for entry in entries]


def _has_same_content(path: Path, file: StagedFile) -> bool:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == file.digest
    except OSError:
        return False


def _using_copies(target: Target, present: set[str], root: Path) -> Target:
    """Returns the target with its paths changed to those of the copies under `root`.

    `present` holds the paths of the files that this node already had.
    """
    # An installed program that the node has, such as /usr/bin/java, is run from its own place,
    # because it needs the rest of its installation.
    replaced_by_copies = [
        f
        for f in target.files
        if f not in present or f in target.copied or Path(f).is_relative_to(target.folder)
    ]

    def redirected(word: str) -> str:
        flag, equals, path = word.rpartition("=") if word.startswith("-") else ("", "", word)
        return f"{flag}{equals}{root}{path}" if path in replaced_by_copies else word

    return replace(
        target,
        folder=target.folder and f"{root}{target.folder}",
        workdir=target.workdir and f"{root}{target.workdir}",
        words=tuple(map(redirected, target.words)),
        env=tuple((name, redirected(text)) for name, text in target.env),
        files=tuple(f"{root}{file}" for file in target.files),
        copied=tuple(f"{root}{file}" for file in target.copied),
    )


def own_modules() -> list[ModuleType]:
    """Returns the loaded modules that are the user's own scripts, which a node cannot import."""
    installed = [
        sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")
    ]
    packages, found = {"tuner", "__main__", *plugin_packages()}, []
    for name, module in list(sys.modules.items()):
        file = str(vars(module).get("__file__")) if isinstance(module, ModuleType) else ""
        ours = name.partition(".")[0] in packages or name != getattr(module, "__name__", "")
        if (
            file.endswith(".py")
            and not ours
            and not file.startswith(tuple(installed))
            and "-packages" not in file
        ):
            found.append(module)
    return found
