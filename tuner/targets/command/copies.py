"""A worker's own copies of the files that a command names, made anew once a run has changed them.

A copy stands among links to its original's neighbours, so a file that it refers to is still there.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path


class Copies:
    def __init__(self, originals: Sequence[str], workspace: Path) -> None:
        self._workspace, self._root = workspace, workspace / "none"
        paths = set(map(Path, originals))
        self._originals = [path for path in paths if paths.isdisjoint(path.parents)]
        self._stamps: dict[Path, object] = {}

    def path_of(self, original: str | Path) -> Path:
        return Path(f"{self._root}{original}")

    def refresh(self) -> None:
        if self._originals and not self._root.exists():
            self._root = Path(tempfile.mkdtemp(prefix="copies-", dir=self._workspace))
            self._link_neighbours()
        for original in self._originals:
            copy = self.path_of(original)
            if self._stamps.get(original) != _stamp(copy):
                _replace(copy, original)
                self._stamps[original] = _stamp(copy)

    def _link_neighbours(self) -> None:
        folders = {folder for original in self._originals for folder in original.parents}
        own = folders.union(self._originals)
        for folder in folders:
            self.path_of(folder).mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(PermissionError):
                for neighbour in set(folder.iterdir()) - own:
                    self.path_of(neighbour).symlink_to(neighbour)


def _replace(copy: Path, original: Path) -> None:
    if copy.is_dir() and not copy.is_symlink():
        shutil.rmtree(copy)
    copy.unlink(missing_ok=True)
    if original.is_dir():
        shutil.copytree(original, copy, ignore_dangling_symlinks=True)
    elif original.exists():
        shutil.copy2(original, copy)


def _stamp(path: Path) -> list[tuple[str, int, int]]:
    """A copy has its original's time, so a write shows even within the clock's tick."""
    inside = [Path(top, name) for top, folders, files in os.walk(path) for name in folders + files]
    statuses = [(str(each), each.lstat()) for each in [path, *inside] if os.path.lexists(each)]
    return [(name, status.st_mtime_ns, status.st_size) for name, status in statuses]
