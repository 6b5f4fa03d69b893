"""Creates a study's ledger, or checks that the study may resume in its old one and updates that."""

import time
import uuid
from dataclasses import replace
from pathlib import Path

from tuner.base.errors import InputError
from tuner.designs.registry import changes, design_of, stored_study
from tuner.execution.fingerprints import CODE, fingerprints
from tuner.execution.loop.cadence import usual_batch, usual_lag
from tuner.execution.solver_code import changed_code, code_digests
from tuner.execution.versions import versions
from tuner.ledger.home import FINISH, LEDGER
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import RULES, Metadata
from tuner.runs.serialization import from_json
from tuner.study.study import Study
from tuner.tuning.settings import Settings

MOST_CHANGES_SHOWN = 12


def open_ledger(study: Study, folder: Path, workers: int) -> tuple[Ledger, Study, list[str]]:
    """Creates or opens the study's ledger. Call `check_resumable` first.

    Returns the open ledger, the study as it will run, and messages for the user about what has
    changed since the last start. `workers` is used to choose the `batch` of a new study that sets
    none.
    """
    batch = study.batch or usual_batch(workers, study.budget.runs)
    fresh, code = replace(study, batch=batch), code_digests(study)
    new = Metadata(uuid.uuid4().hex, time.time(), "paused", code, versions())
    new = replace(new, callables=_callable_digests(study), rules=RULES)
    searches = design_of(study).searches(fresh, usual_lag(batch))
    if not (folder / LEDGER).exists():
        return Ledger.create(folder, fresh, new, searches), fresh, []

    with Ledger(folder) as ledger:
        stored, old = stored_study(ledger), ledger.metadata()
        if is_false_start(ledger):
            # The user has presumably fixed something, so the failed runs are discarded. If the
            # study's settings are the same, it is allowed more failures before it stops again.
            false_starts = old.false_starts + 1 if _is_unchanged(stored, study) else 0
            new = replace(new, id=old.id, created=old.created, false_starts=false_starts)
            ledger.start_over(new, fresh, searches)
            return Ledger(folder), fresh, []
        study = design_of(study).resumed(stored, study)
        study, notes = design_of(study).grow(ledger, stored, study)
        if notes or study.budget != stored.budget:
            old = replace(old, status="paused", was_ended_early=False, is_testing_late=False)
            if (folder / FINISH).exists():
                (folder / FINISH).unlink()
                notes.append("It has changed since `tuner finish`, so its search goes on.")
        elif old.status == "finished" and study.test_runs != stored.test_runs:
            if study.test_runs != 0 and _left_its_test_out(ledger):
                old = replace(old, status="paused", is_testing_late=True)
                notes.append("It now makes the final test that it left out, on top of its budget.")
            else:
                notes.append(
                    "It has finished, so the new budget.test_runs changes nothing. For a new "
                    "final test, raise the rest of the budget too."
                )
        study, warnings = _with_new_settings(ledger, stored, study, old)
        warnings += (
            note_new_code(ledger, study)
            + _note_new_values(ledger, new.callables)
            + _note_new_versions(ledger)
        )
        warnings += _note_stricter_reading(ledger, study)
        if old.rules < RULES and old.status != "finished" and hasattr(study, "settings"):
            study = replace(study, settings=Settings())  # type: ignore[call-arg]
            runs = ledger.count()
            ledger.save(replace(ledger.metadata(), rules=RULES, runs_of_earlier_method=runs), study)
            notes.append(
                f"An earlier release began this study. It keeps all {runs} runs, and goes on with "
                "this release's method."
            )
    return Ledger(folder), study, [*notes, *(f"Warning: {text}" for text in warnings)]


def _with_new_settings(
    ledger: Ledger, stored: Study, study: Study, metadata: Metadata
) -> tuple[Study, list[str]]:
    """Stores the study with the changes to `run.timeout`, `repeatable` and `capping` that apply.

    Returns the stored study, and warnings about those changes. A finished study keeps its old
    settings, and a study that was not repeatable cannot become so.
    """
    warnings = []
    if metadata.status == "finished":  # a new timeout would change the penalties in its result
        study = replace(study, run=stored.run, repeatable=stored.repeatable, capping=stored.capping)
    elif study.repeatable and not stored.repeatable:
        study = replace(study, repeatable=False)
        warnings.append("It has run with `repeatable: false`, and so keeps that setting.")
    if study.run.timeout != stored.run.timeout:
        _retime_unfinished_runs(ledger, study)
    ledger.save(metadata, study)
    if study.run.timeout != stored.run.timeout:
        was, now = (f"{s.run.timeout:g} s" if s.run.timeout else "none" for s in (stored, study))
        penalty = ", and each timeout has the same penalty" if study.is_timed else ""
        warnings.append(
            f"After {ledger.count()} runs, run.timeout changed from {was} to {now}. The earlier "
            f"runs keep their outcomes{penalty}."
        )
        ledger.warn(warnings[-1], metadata)
    if study.capping != stored.capping:
        turned, undone = ("on", "false") if study.capping else ("off", "true")
        warnings.append(
            f"After {ledger.count()} runs, capping was turned {turned}. "
            f"To continue as before, write `capping: {undone}`."
        )
        ledger.warn(warnings[-1], ledger.metadata())
    return study, warnings


def _note_stricter_reading(ledger: Ledger, study: Study) -> list[str]:
    """Returns a warning if a study goes on with costs that an earlier release may have misread."""
    metadata, targets = ledger.metadata(), [entry.target for entry in study.entries]
    has_pattern = any(target.cost_pattern and not target.is_irace_runner for target in targets)
    if metadata.rules == RULES or metadata.status == "finished" or not has_pattern:
        return []
    if not ledger.has_a_success():
        return []
    return [
        "An earlier release read this study's first costs. If the solver prints colours, `nan` or "
        "Fortran's exponents, those may be wrong: start another study with --name."
    ]


def _retime_unfinished_runs(ledger: Ledger, study: Study) -> None:
    """Gives the runs that are still to be made the study's timeout, in place of their own."""
    timeouts = [study.limits_of(entry).timeout for entry in study.entries]
    for search in ledger.searches():
        trials, runs = ledger.contents(search.id)
        ledger.update_runs(
            replace(run, limits=replace(run.limits, timeout=timeouts[trials[run.trial].entry]))
            for run in runs
            if not run.outcome
        )


def check_resumable(study: Study, folder: Path) -> None:
    """Raises InputError if the folder's ledger is damaged, or this study cannot continue it."""
    if (folder / LEDGER).exists():
        with Ledger(folder) as ledger:
            ledger.verify()
            if not is_false_start(ledger):
                _refuse_changes(stored_study(ledger), study, _callable_edits(ledger, study))


def _left_its_test_out(ledger: Ledger) -> bool:
    """Whether the study ended with a winner that only `budget.test_runs` kept from being tested."""
    # Imported here, since it loads the numerical libraries, and few studies come this way.
    from tuner.tuning.stages.final_test import FinalTest, FinalTestState

    last = ledger.last_batch()
    if last is None or last.phase != FinalTest.phase or not last.state:
        return False
    state = from_json(FinalTestState, last.state)
    return state.is_left_out and not state.lacked_time


def _is_unchanged(stored: Study, study: Study) -> bool:
    return not changes(stored, study) and stored.space == study.space


def is_false_start(ledger: Ledger) -> bool:
    """Whether the study failed before any run succeeded, in which case it simply starts over."""
    return ledger.metadata().status == "failed" and not ledger.has_a_success()


def _callable_digests(study: Study) -> dict[str, str]:
    """Returns the fingerprints of the callables that were given from Python, if there are any."""
    given = [entry.target.function for entry in study.entries if entry.target.function]
    return fingerprints(given) if given else {}


def _changed_digests(ledger: Ledger, now: dict[str, str]) -> list[str]:
    """Returns the names of the fingerprints that changed, or none if no run has succeeded yet."""
    before = ledger.metadata().callables
    changed = [name for name, digest in now.items() if before.get(name, digest) != digest]
    return changed if ledger.has_a_success() else []


def _callable_edits(ledger: Ledger, study: Study) -> list[str]:
    """Returns the changes to a Python callable that forbid resuming the study.

    Edited code always does. A changed variable does so only for a finished study, because it may be
    harmless, such as a start time. An unfinished study gets a warning from `_note_new_values`.
    """
    changed = _changed_digests(ledger, _callable_digests(study))
    if CODE in changed:
        return ["python: the function has been edited"]
    is_finished = ledger.metadata().status == "finished"
    return [
        f"python: {name}, which the function uses, has changed" for name in changed if is_finished
    ]


def _note_new_values(ledger: Ledger, now: dict[str, str]) -> list[str]:
    """Stores the callables' fingerprints, and returns a warning if a variable has changed."""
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
    """Raises InputError with a list of the study's changes and the `edits`, if there are any."""
    if not (found := changes(stored, study) + edits):
        return
    if len(found) > MOST_CHANGES_SHOWN:
        found[MOST_CHANGES_SHOWN:] = [f"and {len(found) - MOST_CHANGES_SHOWN} more"]
    listed = "".join(f"\n  - {change}" for change in found)
    option = "--name NEW" if study.file else 'name="NEW"'
    afresh = design_of(study).afresh.format(name=study.name)
    raise InputError(
        f"study {study.name!r} was started with other settings:{listed}\n"
        f"Undo that to resume it, or start another study with {option}. {afresh}".strip(),
        study.file,
    )


def note_new_code(ledger: Ledger, study: Study, has_run: bool = False) -> list[str]:
    """Stores the digests of the solver's code, and returns a warning if that code has changed.

    The warning is also stored. There is none if no run has succeeded yet. A study that was finished
    already, and so has not run, keeps its digests: its result says by them that it is out of date.
    """
    metadata, now = ledger.metadata(), code_digests(study)
    changed = changed_code(study, metadata, now)
    if metadata.code == now or (changed and metadata.status == "finished" and not has_run):
        return []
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
    """Stores and returns a warning if an unfinished study resumes with other library versions."""
    metadata = ledger.metadata()
    before, now = metadata.versions, versions()
    differences = [
        f"{name} {before[name]} to {now[name]}"
        for name in now
        if before.get(name, now[name]) != now[name]
    ]
    if not differences or metadata.status == "finished":
        return []
    warning = f"After {ledger.count()} runs, versions changed: {', '.join(differences)}."
    ledger.warn(warning, replace(metadata, versions=now))
    return [warning]
