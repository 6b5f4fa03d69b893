"""Starts a study's ledger, or decides whether the study as it is now may go on in its old one."""

import os
import time
import uuid
from dataclasses import replace
from pathlib import Path

from tuner.base.digests import digest_of
from tuner.base.errors import InputError
from tuner.designs.registry import changes, design_of, stored_study
from tuner.execution.fingerprints import CODE, fingerprints
from tuner.execution.loop.cadence import usual_batch, usual_lag
from tuner.execution.pool.staging import files_of
from tuner.execution.versions import solver_digest, versions
from tuner.ledger.home import LEDGER
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import Metadata
from tuner.study.study import Study

MOST_CHANGES_SHOWN = 12
SOLVER = "The installed "  # before a built-in solver's name, in place of a file's path


def open_ledger(study: Study, folder: Path, workers: int) -> tuple[Ledger, Study, list[str]]:
    """After check_resumable: the open ledger, the study with its batch settled, and news."""
    batch = study.batch or usual_batch(workers, study.budget.runs)
    fresh, code = replace(study, batch=batch), code_digests(study)
    new = Metadata(uuid.uuid4().hex, time.time(), "paused", code, versions())
    new = replace(new, callables=_callable_digests(study))
    searches = design_of(study).searches(fresh, usual_lag(batch))
    if not (folder / LEDGER).exists():
        return Ledger.create(folder, fresh, new, searches), fresh, []

    with Ledger(folder) as ledger:
        stored, old = stored_study(ledger), ledger.metadata()
        if _false_start(ledger):
            # The user has mended something, so what failed before is no evidence.
            false_starts = old.false_starts + 1 if _is_unchanged(stored, study) else 0
            new = replace(new, id=old.id, created=old.created, false_starts=false_starts)
            ledger.start_over(new, fresh, searches)
            return Ledger(folder), fresh, []
        study = design_of(study).resumed(stored, study)
        study, said = design_of(study).grow(ledger, stored, study)
        if said or study.budget != stored.budget:
            old = replace(old, status="paused")
        study, warnings = _with_new_settings(ledger, stored, study, old)
        warnings += (
            note_new_code(ledger, study)
            + _note_new_values(ledger, new.callables)
            + _note_new_versions(ledger)
        )
    return Ledger(folder), study, [*said, *(f"Warning: {text}" for text in warnings)]


def _with_new_settings(
    ledger: Ledger, stored: Study, study: Study, metadata: Metadata
) -> tuple[Study, list[str]]:
    """Stores the study with its new `run.timeout`, `repeatable` and `capping`, where they can."""
    warnings = []
    if metadata.status == "finished":  # a timeout's penalty is part of its result
        study = replace(study, run=stored.run, repeatable=stored.repeatable, capping=stored.capping)
    elif study.repeatable and not stored.repeatable:
        study = replace(study, repeatable=False)
        warnings.append("It has run with `repeatable: false`, and so goes on that way.")
    if study.run.timeout != stored.run.timeout:
        _retime_unfinished_runs(ledger, study.run.timeout)
    ledger.save(metadata, study)
    if study.run.timeout != stored.run.timeout:
        was, now = (f"{s.run.timeout:g} s" if s.run.timeout else "none" for s in (stored, study))
        penalty = ", and each timeout has the same penalty" if study.is_timed else ""
        warnings.append(
            f"After {ledger.count()} runs, run.timeout changed from {was} to {now}. The earlier "
            f"runs stand as they ended{penalty}."
        )
        ledger.warn(warnings[-1], metadata)
    if study.capping != stored.capping:
        turned, undone = ("on", "false") if study.capping else ("off", "true")
        warnings.append(
            f"After {ledger.count()} runs, capping was turned {turned}. "
            f"`capping: {undone}` goes on as before."
        )
        ledger.warn(warnings[-1], ledger.metadata())
    return study, warnings


def _retime_unfinished_runs(ledger: Ledger, timeout: float | None) -> None:
    """Gives the runs that are still to be made a new timeout, in place of their planned one."""
    runs = [run for search in ledger.searches() for run in ledger.contents(search.id)[1]]
    ledger.update_runs(
        replace(run, limits=replace(run.limits, timeout=timeout)) for run in runs if not run.outcome
    )


def check_resumable(study: Study, folder: Path) -> None:
    if (folder / LEDGER).exists():
        with Ledger(folder) as ledger:
            if not _false_start(ledger):
                _refuse_changes(stored_study(ledger), study, _edits(ledger, study))


def _is_unchanged(stored: Study, study: Study) -> bool:
    return not changes(stored, study) and stored.space == study.space


def _false_start(ledger: Ledger) -> bool:
    return ledger.metadata().status == "failed" and not ledger.has_a_success()


def _callable_digests(study: Study) -> dict[str, str]:
    given = [entry.target.function for entry in study.entries if entry.target.function]
    return fingerprints(given) if given else {}


def _changed_digests(ledger: Ledger, now: dict[str, str]) -> list[str]:
    before = ledger.metadata().callables
    changed = [name for name, digest in now.items() if before.get(name, digest) != digest]
    return changed if ledger.has_a_success() else []


def _edits(ledger: Ledger, study: Study) -> list[str]:
    """Of a callable. A changed value may be only a clock's, and so stops no unfinished study."""
    changed = _changed_digests(ledger, _callable_digests(study))
    if CODE in changed:
        return ["python: the function has been edited"]
    is_finished = ledger.metadata().status == "finished"
    return [
        f"python: {name}, which the function uses, has changed" for name in changed if is_finished
    ]


def _note_new_values(ledger: Ledger, now: dict[str, str]) -> list[str]:
    metadata, changed = replace(ledger.metadata(), callables=now), _changed_digests(ledger, now)
    if not changed:
        if now:
            ledger.save(metadata)
        return []
    warning = (
        f"After {ledger.count()} runs, the function's {', '.join(changed)} changed. If that "
        "changed what it does, the runs before and after are not comparable."
    )
    ledger.warn(warning, metadata)
    return [warning]


def _refuse_changes(stored: Study, study: Study, edits: list[str]) -> None:
    if not (found := changes(stored, study) + edits):
        return
    if len(found) > MOST_CHANGES_SHOWN:
        found[MOST_CHANGES_SHOWN:] = [f"and {len(found) - MOST_CHANGES_SHOWN} more"]
    listed = "".join(f"\n  - {change}" for change in found)
    option = "--name NEW" if study.file else 'name="NEW"'
    afresh = design_of(study).afresh.format(name=study.name)
    raise InputError(
        f"study {study.name!r} was started with other settings:{listed}\n"
        f"Undo that to go on with it, or start another study with {option}. {afresh}".strip(),
        study.file,
    )


def code_digests(study: Study) -> dict[str, str]:
    files = [file for entry in study.entries for file in files_of(entry.target)]
    solvers = [entry.target.reference for entry in study.entries if entry.target.kind == "solver"]
    own = {str(file): digest_of(file) for file in files if os.access(file, os.R_OK)}
    return own | {f"{SOLVER}{name}": solver_digest(name) for name in solvers}


def note_new_code(ledger: Ledger, study: Study) -> list[str]:
    metadata = ledger.metadata()
    before, now = metadata.code, code_digests(study)
    if before == now:
        return []
    new = [file for file, digest in now.items() if digest not in before.values()]
    changed = [Path(file).name for file in new if not file.startswith(SOLVER)]
    if upgraded := [name for name in new if name.startswith(SOLVER)]:
        if metadata.status == "finished":  # it may yet get a larger budget
            now |= {name: before.get(name, "") for name in upgraded}
        else:
            changed += upgraded
    if not changed or not ledger.has_a_success():
        ledger.save(replace(metadata, code=now))
        return []
    warning = (
        f"{', '.join(changed)} changed after runs had succeeded (noticed at run "
        f"{ledger.count()}). If that changed what the "
        "solver does, the runs before and after are not comparable."
    )
    ledger.warn(warning, replace(metadata, code=now))
    return [warning]


def _note_new_versions(ledger: Ledger) -> list[str]:
    metadata = ledger.metadata()
    before, now = metadata.versions, versions()
    moved = [
        f"{name} {before[name]} to {now[name]}"
        for name in now
        if before.get(name, now[name]) != now[name]
    ]
    if not moved or metadata.status == "finished":
        return []
    warning = f"After {ledger.count()} runs, versions changed: {', '.join(moved)}."
    ledger.warn(warning, replace(metadata, versions=now))
    return [warning]
