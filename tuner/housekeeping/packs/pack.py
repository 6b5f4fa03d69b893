"""Writes a pack, and proves by unpacking it that the study in it is whole."""

import contextlib
import json
import os
import shlex
import sqlite3
import tempfile
import zipfile
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import tuner
from tuner.base.errors import InputError
from tuner.base.notes import Caution, some, tell
from tuner.base.secrets import LEFT_OUT, SECRET_NAME
from tuner.designs.registry import conclusions_of, design_of, presentation_of, stored_study
from tuner.execution.solver_code import PACKAGE, PROGRAM, changed_code, code_digests
from tuner.housekeeping.packs.contents import SEED_NOTE, Contents, normal
from tuner.housekeeping.packs.format import (
    FILES,
    MANIFEST,
    MOST_BYTES,
    MOST_FILES,
    ROOT,
    VERSION,
    rewrite_texts,
)
from tuner.housekeeping.packs.secrets import small_text, without, written_secrets
from tuner.housekeeping.packs.unpack import unpack
from tuner.ledger.home import LEDGER, Home
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import Metadata
from tuner.operations.read import with_secrets
from tuner.report.output.files import REPORT, write_result_files
from tuner.report.output.tables import to_csv
from tuner.report.output.winner import BEST
from tuner.report.runs_table import with_spellings
from tuner.report.summary import summary_json, summary_paragraph
from tuner.schedule.environment import KEPT
from tuner.schedule.queue import read_queue
from tuner.study.secrets import secrets_of
from tuner.study.study import Study

README = """\
{summary}

report.html has the whole result, runs.csv has every run, and result.json has the figures.
{files}/ has the study's file, its instances and its solver.

To look into it with heuristic-tuner {version} or later:
    tuner unpack THIS_FILE.zip
To run it again, from the folder that has this text:
    {command}
{needs}"""


def pack(folder: Path, out: Path, home: Home) -> None:
    """Writes the study in `folder` to the file `out`. The caller must hold the study's lock."""
    with Ledger(folder) as ledger:
        ledger.verify()
        stored, metadata = stored_study(ledger), ledger.metadata()
    _require_packable(stored, metadata)
    contents = Contents(stored, home)
    size = sum(each.stat().st_size for each in [*contents.files, folder / LEDGER])
    if len(contents.files) > MOST_FILES - 100 or size > MOST_BYTES:
        limit = f"{MOST_FILES:,} files and {MOST_BYTES >> 30} GB"
        raise InputError(f"{stored.name} needs more than a pack's limit of {limit}")
    texts = {each: small_text(each) for each in contents.files if each not in contents.instances}
    texts[contents.file] = contents.portable(contents.text)
    secrets = _secrets(stored, home, texts)

    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".pack-", dir=out.parent.absolute()) as scratch:
        draft, file = (
            Path(scratch, "pack.zip"),
            Path(FILES, contents.file.relative_to(contents.root)),
        )
        seed = ["--seed", found[-1]] if (found := SEED_NOTE.findall(stored.text)) else []
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            manifest = {"version": VERSION, "name": folder.name, "study": file.as_posix()}
            archive.writestr(MANIFEST, json.dumps(manifest | {"options": seed}, indent=2))
            _add_files(archive, contents, texts, secrets)
            archive.write(_clean_ledger(folder, Path(scratch), stored, contents, secrets), LEDGER)
        trial = Home(Path(scratch, "tuner-results"))
        copy = unpack(draft, trial).folder
        _require_whole(contents, copy, copy / file)
        command = shlex.join(["tuner", "run", str(file), "--name", "again", *seed])
        needs = _needs(contents, metadata, LEFT_OUT in without(contents.text, secrets))
        needs += _variables_of_its_nights(folder.name, home)
        with zipfile.ZipFile(draft, "a", zipfile.ZIP_DEFLATED) as archive:
            for name, text in _results(copy, command, needs).items():
                archive.writestr(name, text.replace(f"{scratch}/", "").encode(errors="replace"))
        draft.replace(out)
    for each in needs:
        tell(each)


def _require_packable(stored: Study, metadata: Metadata) -> None:
    targets = [entry.target for entry in stored.entries]
    targets += [stored.features.function] if stored.features and stored.features.function else []
    if not all(each.can_be_loaded for each in targets):
        raise InputError(
            f"{stored.name} ran a function given from Python, which is not stored. To be packed, a "
            "study names it as file.py:function"
        )
    if design_of(stored).keys is None:
        raise InputError(
            f"{stored.name} has no study file of its own: pack the study that it is of"
        )
    if changed := changed_code(stored, metadata, code_digests(stored)):
        tell(Caution(f"The pack has today's solver, and {some(changed)} changed since the runs."))


def _secrets(stored: Study, home: Home, texts: dict[Path, str | None]) -> set[str]:
    """Returns the values to blank out, and says in which files they are."""
    found = {
        each for path, text in texts.items() for each in written_secrets(text or "", path.name)
    }
    with contextlib.suppress(InputError):  # if they cannot be found now, they are in no file
        for entry in with_secrets(stored, home).entries:
            found |= {value for name, value in secrets_of(entry.target) if SECRET_NAME.search(name)}
    if names := [p.name for p, text in texts.items() if text and without(text, found) != text]:
        tell(Caution(f"The pack has {LEFT_OUT} for what looks like a secret in {some(names)}."))
    return found


def _add_files(
    archive: zipfile.ZipFile, contents: Contents, texts: dict[Path, str | None], secrets: set[str]
) -> None:
    for folder in sorted(contents.folders):
        archive.mkdir(Path(FILES, folder.relative_to(contents.root)).as_posix(), 0o755)
    for path in [contents.file, *contents.files]:
        name = Path(FILES, path.relative_to(contents.root)).as_posix()
        if (text := texts.get(path)) is None:
            archive.write(path, name)
            continue
        entry = zipfile.ZipInfo(name)
        entry.external_attr = (0o100755 if os.access(path, os.X_OK) else 0o100644) << 16
        data = without(text, secrets).encode(errors="surrogateescape")
        archive.writestr(entry, data, zipfile.ZIP_DEFLATED)


def _clean_ledger(
    folder: Path, scratch: Path, stored: Study, contents: Contents, secrets: set[str]
) -> Path:
    """Returns a copy of the ledger in today's format, without secrets or this machine's paths."""
    with (
        contextlib.closing(sqlite3.connect(folder / LEDGER)) as source,
        contextlib.closing(sqlite3.connect(scratch / LEDGER)) as copy,
    ):
        source.backup(copy)
    portable = contents.portable
    entries = []
    for entry in stored.entries:
        target = replace(entry.target, reference=portable(entry.target.reference))
        entries.append(replace(entry, name=portable(entry.name), target=target))
    study = replace(
        stored, entries=tuple(entries), file=str(contents.file), text=portable(contents.text)
    )
    with Ledger(scratch) as ledger:
        ledger.save(ledger.metadata(), replace(study, tracking=stored.tracking and "off"))

    def within(path: Path) -> str:
        return os.path.normpath(f"{ROOT}/{path.relative_to(contents.root)}")

    def cleaned(text: str) -> str:
        text = text.replace(f'File "{Path(tuner.__file__).parents[1]}/tuner/', 'File "tuner/')
        return contents.with_paths(without(text, secrets), within)

    rewrite_texts(scratch / LEDGER, cleaned)
    return scratch / LEDGER


def _require_whole(contents: Contents, copy: Path, file: Path) -> None:
    """Raises InputError unless the unpacked file reads as the same study, from the pack alone."""
    for path in contents.installed + contents.private:  # as the reader will have to supply them
        if path.is_relative_to(contents.root):
            link = copy / FILES / path.relative_to(contents.root)
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(path)
    with Ledger(copy) as ledger:
        stored = stored_study(ledger)
    now = contents.read(file, stored.text, stored)
    used = {each.path for each in now.instances if each.path}
    used |= {path for entry in now.entries for path in entry.target.files if not contents.earlier}
    outside = set(map(normal, used)) & {*contents.files}
    if outside:
        raise InputError(
            f"{stored.name} cannot be packed, since it would still read {some(sorted(outside), 3)} "
            "from this machine. Name that by a relative path"
        )


def _needs(contents: Contents, metadata: Metadata, lacks_secrets: bool) -> list[str]:
    """Returns a sentence on each thing that a rerun needs besides the pack."""
    programs = [key.removeprefix(PROGRAM) for key in metadata.code if key.startswith(PROGRAM)]
    packages = [
        f"{key.removeprefix(PACKAGE)} {own}"
        for key, own in metadata.code.items()
        if key.startswith(PACKAGE)
    ]
    needs = {
        "these, installed": [
            *programs,
            *(contents.portable(str(each)) for each in contents.installed),
            *packages,
        ],
        "these files, which may hold a login and are left out": [p.name for p in contents.private],
        "these studies, unpacked beside it": contents.earlier,
        "a secret wherever the study's file has": [LEFT_OUT] * lacks_secrets,
    }
    return [f"A rerun needs {what}: {', '.join(own)}." for what, own in needs.items() if own]


def _variables_of_its_nights(study: str, home: Home) -> list[str]:
    """Returns a sentence that names the variables which `schedule add` found the study to need."""
    own = (item for item in read_queue(home) if item.name == study)
    names = sorted(name for item in own for name in item.environment if not KEPT.fullmatch(name))
    return [f"A rerun needs these environment variables: {', '.join(names)}."] if names else []


def _results(folder: Path, command: str, needs: list[str]) -> dict[str, str]:
    """Returns the files for a reader who has no tuner, by name."""
    presentation = presentation_of(found := conclusions_of(folder))
    write_result_files(presentation)
    files = {n: (folder / n).read_text("utf-8") for n in (REPORT, BEST) if (folder / n).exists()}
    files["runs.csv"] = to_csv(with_spellings(found.study, found.table))
    files["result.json"] = json.dumps(summary_json(presentation), indent=2, ensure_ascii=False)
    files["README.txt"] = README.format(
        summary=summary_paragraph(presentation),
        files=FILES,
        version=version("heuristic-tuner"),
        command=command,
        needs="".join(f"{each}\n" for each in needs),
    )
    return files
