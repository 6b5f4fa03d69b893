"""Gives each worker its own copies of the files that a command names.

A solver may write to such a file, so runs must not share it. A copy that a run has changed is made
again before the next run. Each copy is surrounded by symbolic links to the original's neighbours,
so that relative paths from it to other files still work.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path


class Copies:
    """A worker's copies of some files and folders, in a tree that mirrors their absolute paths."""

    def __init__(self, originals: Sequence[str], workspace: Path) -> None:
        self._workspace, self._root = workspace, workspace / "none"
        paths = set(map(Path, originals))
        self._originals = [path for path in paths if paths.isdisjoint(path.parents)]
        self._stamps: dict[Path, object] = {}

    def path_of(self, original: str | Path) -> Path:
        """Returns the path of the copy of `original`, which must be an absolute path."""
        return Path(f"{self._root}{original}")

    def refresh(self) -> None:
        """Copies every original that has no copy yet, or whose copy has been changed."""
        if self._originals and not self._root.exists():
            self._root = Path(tempfile.mkdtemp(prefix="copies-", dir=self._workspace))
            self._link_neighbours()
        for original in self._originals:
            copy = self.path_of(original)
            if self._stamps.get(original) != _stamp(copy):
                _replace(copy, original)
                self._stamps[original] = _stamp(copy)

    def _link_neighbours(self) -> None:
        """Mirrors the folders above the originals, with a link to every other entry in them."""
        folders = {folder for original in self._originals for folder in original.parents}
        mirrored = folders.union(self._originals)
        for folder in folders:
            self.path_of(folder).mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(PermissionError):
                for neighbour in set(folder.iterdir()) - mirrored:
                    self.path_of(neighbour).symlink_to(neighbour)


def _replace(copy: Path, original: Path) -> None:
    """Replaces `copy` with a fresh copy of the original file or folder."""
    if copy.is_dir() and not copy.is_symlink():
        shutil.rmtree(copy)
    copy.unlink(missing_ok=True)
    if original.is_dir():
        shutil.copytree(original, copy, ignore_dangling_symlinks=True)
    elif original.exists():
        shutil.copy2(original, copy)


def _stamp(path: Path) -> list[tuple[str, int, int]]:
    """Returns the name, modification time and size of a path and of everything under it.

    A change to a copy changes its stamp. A fresh copy keeps the original's modification time, so
    even a write immediately after the copying shows.
    """
    inside = [Path(top, name) for top, folders, files in os.walk(path) for name in folders + files]
    statuses = [(str(each), each.lstat()) for each in [path, *inside] if os.path.lexists(each)]
    return [(name, status.st_mtime_ns, status.st_size) for name, status in statuses]
