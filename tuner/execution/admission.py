"""Starts a study's ledger, or decides whether the study as it is now may go on in its old one."""

import contextlib
import importlib.metadata
import platform
from dataclasses import replace
from pathlib import Path

from solvers.errors import InputError
from tuner.ledger.home import LEDGER
from tuner.ledger.ledger import Ledger
from tuner.study.changes import changes
from tuner.study.model import Study, study_to_json
from tuner.study.read_instances import digest_of

LAG = 2
SMALLEST_BATCH = 8
MOST_CHANGES_SHOWN = 12
LIBRARIES = ("heuristic-tuner", "ray", "optuna", "mlflow", "numba", "numpy", "scipy")


def admit(study: Study, folder: Path, workers: int) -> tuple[Ledger, Study, list[str]]:
    """The open ledger, the study with its batch size settled, and warnings for the user."""
    fresh = replace(study, batch=study.batch or max(SMALLEST_BATCH, 2 * workers))
    start = {"lag": LAG, "elapsed": 0.0, "code": code_digests(study), "versions": versions()}
    if not (folder / LEDGER).exists():
        return Ledger.create(folder, fresh, status="paused", **start), fresh, []

    ledger = Ledger(folder)
    with contextlib.ExitStack() as on_error:
        on_error.push(ledger)
        stored = ledger.study()
        if ledger.get("status") == "failed" and not ledger.has_a_success():
            # The user has mended something, so what failed before is no evidence.
            false_starts = 0 if changes(stored, study) else ledger.get("false_starts", 0) + 1
            start |= {"false_starts": false_starts, "status": "paused"}
            ledger.start_over(study=study_to_json(fresh), **start)
            on_error.pop_all()
            return ledger, fresh, []
        _refuse_changes(stored, study)
        study = replace(study, batch=stored.batch, warm_configs=stored.warm_configs)
        status = "paused" if study.budget != stored.budget else ledger.get("status")
        ledger.set(study=study_to_json(study), status=status)
        warnings = _note_new_code(ledger, study) + _note_new_versions(ledger, status)
        on_error.pop_all()
    return ledger, study, warnings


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
    files = [Path(file) for entry in study.entries for file in entry.target.files]
    return {str(file): digest_of(file) for file in files if file.is_file()}


def _note_new_code(ledger: Ledger, study: Study) -> list[str]:
    before, now = ledger.get("code"), code_digests(study)
    if before == now:
        return []
    changed = [Path(file).name for file, digest in now.items() if digest not in before.values()]
    if not changed or not ledger.has_a_success():
        ledger.set(code=now)
        return []
    warning = (
        f"{', '.join(changed)} changed after {ledger.count()} runs. If that changed what the "
        "solver does, the runs before and after are not comparable."
    )
    ledger.note("warning", warning, code=now)
    return [warning]


def versions() -> dict[str, str]:
    found = {name: importlib.metadata.version(name) for name in LIBRARIES}
    return {**found, "python": platform.python_version()}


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
