"""Works out which files a study needs, and where each goes in a pack."""

import functools
import os
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.base.notes import collecting, some
from tuner.base.secrets import LEFT_OUT, MASK
from tuner.base.text import noting_reads
from tuner.base.yaml_documents import parse_yaml
from tuner.designs.registry import changes, read_study
from tuner.execution.pool.staging import files_of
from tuner.housekeeping.packs.secrets import is_private
from tuner.ledger.home import Home
from tuner.operations.read import read_earlier
from tuner.study.formats.earlier_studies import EarlierStudy
from tuner.study.formats.irace.scenario import is_scenario
from tuner.study.formats.read import open_document
from tuner.study.study import S, Study
from tuner.study.upgrades import as_begun

INSTALLED = ("/usr/", "/bin/", "/sbin/", "/lib", "/opt/", "/etc/", "/dev/", f"{sys.prefix}/")
SEED_NOTE = re.compile(r"^# Run with --seed (\d+)$", re.MULTILINE)


class Contents:
    """The files of a stored study, found by reading the text that it ran with.

    Attributes:
        file: Where the study's file is, or would be if it was given from Python.
        text: That file's text, with a mark for each secret, and with no MLflow store.
        files: The other files to pack.
        installed: The files that belong to the machine, such as /usr/bin/java.
        private: The files that are left out, since they may hold a login.
        earlier: The names of the other studies that it builds on.
        root: The folder that has all of them.
    """

    def __init__(self, stored: Study, home: Home) -> None:
        self._stored, self._home, self.earlier = stored, home, list[str]()
        folder = next((e.target.folder for e in stored.entries if e.target.folder), Path.cwd())
        self.file = Path(os.path.normpath(stored.file or Path(folder, "study.yaml")))
        self.text = re.sub(
            rf"(?<=[:=])(\s*\\?[\"']?){re.escape(MASK)}", rf"\1{LEFT_OUT}", _untracked(stored)
        )
        with noting_reads() as read:
            now = self.read(self.file, self.text, stored)
        targets = [entry.target for entry in now.entries]
        targets += [now.features.function] if now.features and now.features.function else []
        self.instances = {normal(each.path) for each in now.instances if each.path}
        needed = {*map(normal, read), *(normal(f) for each in targets for f in files_of(each))}
        needed |= {normal(each.interpreter) for each in targets if each.interpreter}
        needed = (needed | self.instances) - {self.file}
        self.installed = sorted(filter(self._is_installed, needed - self.instances))
        self.private = sorted(p for p in needed - self.instances if is_private(p, self.file.parent))
        self.files = sorted(needed - {*self.installed, *self.private})
        self.folders = {normal(f) for each in targets for f in (each.folder, each.workdir) if f}
        self.folders |= {self.file.parent}
        self.root = Path(os.path.commonpath([*self.folders, *(f.parent for f in self.files)]))

    def _is_installed(self, path: Path) -> bool:
        if any(
            (up / "pyvenv.cfg").exists() or (up / "conda-meta").exists() for up in path.parents[:5]
        ):
            return True
        return str(path).startswith(INSTALLED) and not path.is_relative_to(self.file.parent)

    def read(self, file: Path, text: str, stored: Study) -> Study:
        """Reads the text as if it were that file. Raises InputError if it is not the study."""

        def earlier(name: str) -> EarlierStudy:
            self.earlier += [] if name in self.earlier else [name]
            return read_earlier(self._home, stored, name, restore_secrets=False)

        is_irace = file.is_file() and is_scenario(file)
        document = replace(
            open_document(file) if is_irace else parse_yaml(text, file), stored=stored
        )
        with collecting():
            now = replace(read_study(document, stored.name, earlier), seed=stored.seed)
        now = as_begun(stored, now)
        if found := changes(_without_env(stored), _without_env(now)):
            cause = f"{stored.name} cannot be packed, since it would not be the same study"
            raise InputError(f"{cause}: {some(found, 3)}")
        return now

    @functools.cached_property
    def _known(self) -> re.Pattern[str]:
        """Matches the full path of a packed file, or of a folder that leads to one."""
        paths = {self.file, *self.files, *self.private, *self.folders}
        paths |= {up for each in paths for up in each.parents if up.is_relative_to(self.root)}
        # A file is found by its folder. A folder such as /tmp is as likely to mean itself.
        kept = {up for up in paths if up.is_dir() and (len(up.parts) > 2 or up in self.folders)}
        kept |= {
            each
            for each in paths
            if each.parent not in kept and each != each.parent and not each.is_dir()
        }
        names = sorted(map(str, kept - {Path("/")}), key=len, reverse=True)
        names += [
            n.replace(str(Path.home()), "~", 1) for n in names if n.startswith(f"{Path.home()}/")
        ]
        return re.compile(rf"(?<![\w./~-])(?:{'|'.join(map(re.escape, names)) or '$^'})(?![\w.-])")

    def with_paths(self, text: str, spell: Callable[[Path], str]) -> str:
        return self._known.sub(lambda found: spell(Path(found[0]).expanduser()), text)

    def portable(self, text: str) -> str:
        """Returns a part of the study's text, with its full paths made relative to its file."""

        def spell(path: Path) -> str:
            relative = os.path.relpath(path, self.file.parent)
            return relative if relative.partition("/")[0] in (".", "..") else f"./{relative}"

        return self.with_paths(text, spell)


def normal(path: str | Path) -> Path:
    """Returns a full path without any `..`. Links are not followed, so the layout stays."""
    return Path(os.path.normpath(Path(path).absolute()))


def _untracked(study: Study) -> str:
    """Returns the study's text with `tracking: off` in place of its MLflow store."""
    if not study.tracking:
        return study.text
    return re.sub(
        rf"(?i)(tracking[\"']?\s*:\s*[\"']?){re.escape(study.tracking)}", r"\1off", study.text
    )


def _without_env(study: S) -> S:
    entries = (replace(each, target=replace(each.target, env=())) for each in study.entries)
    return replace(study, entries=tuple(entries))
