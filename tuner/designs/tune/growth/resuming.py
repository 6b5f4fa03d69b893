"""Resumes a tuning study, either as it was or with the changes that it can take."""

from dataclasses import replace

from tuner.designs.tune.growth.changes import (
    budget_in_force,
    changed_parameters,
    changes_taken,
    extended_budget,
    in_stored_order,
)
from tuner.designs.tune.study import Growth, TuneStudy
from tuner.ledger.ledger import Ledger
from tuner.report.wording import count
from tuner.runs.history import History
from tuner.runs.plan import Plan
from tuner.runs.records import Findings, Run
from tuner.runs.seeds import run_seed
from tuner.space.parameter import format_config
from tuner.study.study import Budget
from tuner.tuning.phases import SEARCH
from tuner.tuning.search_state import SearchState, last_search_state

# How the reader's notes on the defaults begin. They are dropped if the study keeps its old ones.
NOTES_ON_THE_DEFAULTS = ("Some parameters have no default", "The defaults are not allowed")


def resumed(stored: TuneStudy, study: TuneStudy) -> TuneStudy:
    """Returns the study as it is now, with what was settled at its earlier starts.

    That is its defaults, its settings, the order and ids of its instances, and any added budget.
    """
    notes = study.notes
    if study.defaults != stored.defaults:
        kept = {k: v for k, v in stored.defaults.items() if study.defaults.get(k) != v}
        own = f"The defaults stay as the study began: {format_config(stored.space.shown(kept))}."
        notes = (*(note for note in notes if not note.startswith(NOTES_ON_THE_DEFAULTS)), own)
    budget = budget_in_force(stored, study.budget)
    return replace(
        study,
        entries=(replace(study.entries[0], defaults=stored.defaults),),
        train=in_stored_order(stored.train, study.train),
        test=in_stored_order(stored.test, study.test),
        instance_ids=_instance_ids(stored, study),
        budget=budget,
        asked_budget=study.budget if budget != study.budget else None,
        warm_configs=stored.warm_configs,
        earlier_runs=stored.earlier_runs,
        earlier_instances=stored.earlier_instances,
        growth=stored.growth,
        settings=stored.settings,
        notes=notes,
    )


def _instance_ids(stored: TuneStudy, study: TuneStudy) -> tuple[int, ...]:
    """Returns the stored instances' ids, with the next free ones for the new instances."""
    if len(study.instances) == len(stored.instances):
        return stored.instance_ids
    free = range(len(stored.instances), len(study.instances))
    new_train = len(study.train) - len(stored.train)
    return (
        *stored.train_ids,
        *free[:new_train],
        *stored.test_ids,
        *free[new_train:],
        *stored.small_ids,
    )


def grow(ledger: Ledger, stored: TuneStudy, study: TuneStudy) -> tuple[TuneStudy, list[str]]:
    """Stores the study's changes and reopens its search. Returns the study and messages."""
    if not (changes := tuple(changes_taken(stored, study))):
        return study, []
    history = ledger.history(ledger.searches()[0])
    is_allowed = [study.space.contains(trial.params) for trial in history.trials]
    # Defaults outside the space are still run, as what the result is measured by.
    may_run = [
        ok or t.params == study.defaults for ok, t in zip(is_allowed, history.trials, strict=True)
    ]
    record = Growth(
        changes,
        tuple(changed_parameters(stored, study)),
        finished=ledger.count(),
        spent=history.spent,
        batch=len(history.batches),
        outside=sum(not may_run[run.trial] for run in history.runs if run.outcome),
    )
    study, messages = replace(study, growth=(*study.growth, record)), [describe(record)]
    has_ended = bool(history.batches) and history.batches[-1].phase != SEARCH
    if has_ended or study.space != stored.space:
        asked = study.asked_budget or study.budget
        used = stored.budget if has_ended else Budget()
        budget, more = extended_budget(study.budget, asked, _used(ledger, history, used))
        if more:
            study = replace(study, budget=budget, asked_budget=asked)
            why = "Its search had ended" if has_ended else "Little of its budget was left"
            messages.append(
                f"{why}, so it gets {more} more, to have half its budget for the change."
            )

    # An empty batch of the search puts the study back in that stage, without its old surrogate.
    best = history.findings.best
    best = best if best and study.space.contains(best) else None
    findings = Findings(best, instances_in_use=history.findings.instances_in_use)
    state = SearchState(last_search_state(history).rotation)
    batch, _, _ = history.add(Plan(SEARCH, [], state, findings), study)
    metadata = replace(ledger.metadata(), status="paused")
    ledger.grow(
        metadata,
        study,
        batch,
        _with_stand_ins(study, history.runs, is_allowed if any(is_allowed) else may_run),
    )
    return study, messages


def _used(ledger: Ledger, history: History, at_least: Budget) -> Budget:
    """Returns how much of each kind of budget the search has used, and no less than `at_least`."""
    seconds = sum(run.outcome.seconds for run in history.runs if run.outcome and run.phase.steers)
    return Budget(
        max(history.spent, at_least.runs or 0),
        max(ledger.metadata().elapsed, at_least.time or 0),
        max(seconds, at_least.solver_time or 0),
    )


def _with_stand_ins(study: TuneStudy, runs: list[Run], is_allowed: list[bool]) -> list[Run]:
    """Returns the unfinished runs that are no longer allowed, each given to a trial that is.

    Such a run must not start, but it cannot be taken out of its batch either.
    """
    if not any(is_allowed):
        return []
    stand_in, changed = is_allowed.index(True), []
    for run in runs:
        if not run.is_over and not is_allowed[run.trial]:
            task = run.task
            if not study.deterministic:
                task = task._replace(seed=run_seed(study.seed, run.phase.steers, "for", run.id))
            changed.append(replace(run, trial=stand_in, task=task))
    return changed


def describe(record: Growth) -> str:
    """Returns the sentences that tell the user how the study has changed."""
    kept = "Every run was kept"
    if record.outside:
        kept += f", but the search leaves out the {record.outside} that the study no longer allows"
    changes = "; ".join(record.changes)
    return f"After {count(record.finished, 'run')}, the study changed: {changes}. {kept}."
