"""Starts a study's ledger, or decides whether the study as it is now may go on in its old one."""

import os
from dataclasses import replace
from pathlib import Path

from tuner.base.digests import digest_of
from tuner.base.errors import InputError
from tuner.execution.staging import files_of
from tuner.execution.versions import versions
from tuner.ledger.home import LEDGER
from tuner.ledger.ledger import Ledger
from tuner.study.changes import changes
from tuner.study.study import Study, study_to_json

LAG = 2
SMALLEST_BATCH = 8
MOST_CHANGES_SHOWN = 12


def admit(study: Study, folder: Path, workers: int) -> tuple[Ledger, Study, list[str]]:
    """After check_resumable: the open ledger, the study with its batch settled, and warnings."""
    fresh = replace(study, batch=study.batch or max(SMALLEST_BATCH, 2 * workers))
    start = {"lag": LAG, "elapsed": 0.0, "code": code_digests(study), "versions": versions()}
    if not (folder / LEDGER).exists():
        return Ledger.create(folder, fresh, status="paused", **start), fresh, []

    with Ledger(folder) as ledger:
        stored = ledger.study()
        if _false_start(ledger):
            # The user has mended something, so what failed before is no evidence.
            false_starts = 0 if changes(stored, study) else ledger.get("false_starts", 0) + 1
            start |= {"false_starts": false_starts, "status": "paused"}
            ledger.start_over(study=study_to_json(fresh), **start)
            return Ledger(folder), fresh, []
        study = replace(study, batch=stored.batch, warm_configs=stored.warm_configs)
        status = "paused" if study.budget != stored.budget else ledger.get("status")
        ledger.set(study=study_to_json(study), status=status)
        warnings = note_new_code(ledger, study) + _note_new_versions(ledger, status)
    return Ledger(folder), study, warnings


def check_resumable(study: Study, folder: Path) -> None:
    if (folder / LEDGER).exists():
        with Ledger(folder) as ledger:
            if not _false_start(ledger):
                _refuse_changes(ledger.study(), study)


def _false_start(ledger: Ledger) -> bool:
    return ledger.get("status") == "failed" and not ledger.has_a_success()


def _refuse_changes(stored: Study, study: Study) -> None:
    if not (found := changes(stored, study)):
        return
    if len(found) > MOST_CHANGES_SHOWN:
        found[MOST_CHANGES_SHOWN:] = [f"and {len(found) - MOST_CHANGES_SHOWN} more"]
    listed = "".join(f"\n  - {change}" for change in found)
    raise InputError(
        f"study {study.name!r} was started with other settings:{listed}\n"
        "Undo that to go on with it, or start another study with --name NEW.",
        study.file,
    )


def code_digests(study: Study) -> dict[str, str]:
    files = [file for entry in study.entries for file in files_of(entry.target)]
    return {str(file): digest_of(file) for file in files if os.access(file, os.R_OK)}


def note_new_code(ledger: Ledger, study: Study) -> list[str]:
    before, now = ledger.get("code"), code_digests(study)
    if before == now:
        return []
    changed = [Path(file).name for file, digest in now.items() if digest not in before.values()]
    if not changed or not ledger.has_a_success():
        ledger.set(code=now)
        return []
    warning = (
        f"{', '.join(changed)} changed after runs had succeeded (noticed at run "
        f"{ledger.count()}). If that changed what the "
        "solver does, the runs before and after are not comparable."
    )
    ledger.note("warning", warning, code=now)
    return [warning]


def _note_new_versions(ledger: Ledger, status: str) -> list[str]:
    before, now = ledger.get("versions"), versions()
    moved = [
        f"{name} {before[name]} to {now[name]}"
        for name in now
        if before.get(name, now[name]) != now[name]
    ]
    if not moved or status == "finished":
        return []
    warning = f"After {ledger.count()} runs, versions changed: {', '.join(moved)}."
    ledger.note("warning", warning, versions=now)
    return [warning]
