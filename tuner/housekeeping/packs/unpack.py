"""Stores the study of a pack in a home. It writes nowhere else, and runs nothing."""

import errno
import json
import shutil
import sqlite3
import stat
import tempfile
import uuid
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from tuner.base.errors import InputError, brief
from tuner.designs.registry import stored_study
from tuner.housekeeping.packs.format import (
    FILES,
    MANIFEST,
    MOST_BYTES,
    MOST_DEPTH,
    MOST_FILES,
    ROOT,
    VERSION,
    rewrite_texts,
)
from tuner.ledger.home import LEDGER, Home
from tuner.ledger.ledger import Ledger
from tuner.report.output.winner import BEST
from tuner.study.formats.read import checked_name

LARGEST_MANIFEST = 2**16  # bytes
OUR_FAULTS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.EIO)
UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
)


@dataclass(frozen=True)
class Unpacked:
    folder: Path
    file: Path  # the study's file
    options: list[str]  # of `tuner run`, to repeat the study


def unpack(file: Path, home: Home, name: str | None = None) -> Unpacked:
    """Unpacks a study, whole or not at all. `name` replaces its own."""
    if not file.is_file():
        raise InputError("is a folder, not a pack" if file.is_dir() else "no such file", file)
    try:
        with zipfile.ZipFile(file) as archive:
            members = _members(archive, file)
            manifest = _manifest(archive, file)
            folder = home.folder(checked_name(manifest["name"] if name is None else name))
            if folder.exists():
                cause = f"already has a study {folder.name!r}: give another name with --name"
                raise InputError(cause, home.path)
            folder.parent.mkdir(parents=True, exist_ok=True)
            if sum(each.file_size for each in members) > shutil.disk_usage(home.path).free:
                raise InputError(f"does not fit on the disk of {home.path}", file)
            with tempfile.TemporaryDirectory(prefix=".unpacking-", dir=home.path) as scratch:
                draft = Path(scratch, "study")
                for member in members:
                    _extract(archive, member, draft)
                _adopt_ledger(draft, folder, file)
                draft.rename(folder)
    except InputError:
        raise
    except (*UNREADABLE, OSError) as error:
        if isinstance(error, OSError) and error.errno in OUR_FAULTS:
            raise
        raise InputError(f"is damaged, or is not a pack: {error}", file) from None
    return Unpacked(folder, folder / manifest["study"], manifest["options"])


def is_pack(file: Path) -> bool:
    if not zipfile.is_zipfile(file):
        return False
    with zipfile.ZipFile(file) as archive:
        return MANIFEST in archive.namelist()


def _is_plain(name: str) -> bool:
    """Whether a name in a pack stays inside the folder that it is unpacked to."""
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def _members(archive: zipfile.ZipFile, file: Path) -> list[zipfile.ZipInfo]:
    """Returns what is to be written, after checking the limits. The report can be made again."""
    members = archive.infolist()
    if len(members) > MOST_FILES:
        raise InputError(f"has more than the limit of {MOST_FILES:,} files", file)
    if sum(each.file_size for each in members) > MOST_BYTES:
        raise InputError(f"unpacks to more than the limit of {MOST_BYTES >> 30} GB", file)
    for each in members:
        kind = stat.S_IFMT(each.external_attr >> 16)
        if not _is_plain(each.filename) or kind not in (0, stat.S_IFREG, stat.S_IFDIR):
            cause = f"holds {brief(each.filename)}, which is a link or lies outside the pack"
            raise InputError(cause, file)
        if len(PurePosixPath(each.filename).parts) > MOST_DEPTH:
            raise InputError(f"has folders deeper than the limit of {MOST_DEPTH}", file)
    return [
        m for m in members if m.filename in (LEDGER, BEST) or m.filename.startswith(f"{FILES}/")
    ]


def _manifest(archive: zipfile.ZipFile, file: Path) -> dict[str, Any]:
    if not {MANIFEST, LEDGER} <= set(archive.namelist()):
        raise InputError(f"is not a pack: it lacks {MANIFEST} or {LEDGER} at its top", file)
    with archive.open(MANIFEST) as stream:
        match json.loads(stream.read(LARGEST_MANIFEST)):
            case {"version": int(version)} if version > VERSION:
                raise InputError(f"has format {version}, which needs a later heuristic-tuner", file)
            case {
                "version": 1,
                "name": str(),
                "study": str(study),
                "options": list(options),
            } as found if _is_plain(study) and all(isinstance(each, str) for each in options):
                return dict(found)
    raise InputError(f"has a damaged {MANIFEST}", file)


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, folder: Path) -> None:
    path = folder / member.filename
    (path if member.is_dir() else path.parent).mkdir(parents=True, exist_ok=True)
    if not member.is_dir():
        with archive.open(member) as source, path.open("xb") as copy:
            shutil.copyfileobj(source, copy)
        if member.external_attr >> 16 & stat.S_IXUSR:
            path.chmod(path.stat().st_mode | stat.S_IXUSR)


def _adopt_ledger(draft: Path, folder: Path, file: Path) -> None:
    """Points the ledger at the files' new place, and at no store that the pack may name."""
    try:
        with Ledger(draft) as ledger:
            ledger.verify()
            study = stored_study(ledger)
            study = replace(study, name=folder.name, tracking=study.tracking and "off")
            ledger.save(replace(ledger.metadata(), id=uuid.uuid4().hex), study)
        rewrite_texts(draft / LEDGER, lambda text: text.replace(ROOT, str(folder / FILES)))
    except (InputError, sqlite3.Error) as error:
        cause = error.cause if isinstance(error, InputError) else error
        raise InputError(f"has a ledger that cannot be used: {cause}", file) from None
