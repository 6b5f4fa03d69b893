"""Takes a tuning study up again, as it was or grown."""

from dataclasses import replace

from tuner.designs.tune import growth
from tuner.designs.tune.state import TuneState
from tuner.designs.tune.study import Growth, TuneStudy
from tuner.ledger.ledger import Ledger
from tuner.report.wording import count
from tuner.runs.records import SEARCH, TEST, Batch, Run, Trial
from tuner.runs.seeds import run_seed
from tuner.space.parameter import format_config

OF_THE_DEFAULTS = ("Some parameters have no default", "The defaults are not allowed")


def resumed(stored: TuneStudy, study: TuneStudy) -> TuneStudy:
    """With what was settled earlier: the defaults, the instances' order, an added budget."""
    notes = study.notes
    if study.defaults != stored.defaults:
        kept = {k: v for k, v in stored.defaults.items() if study.defaults.get(k) != v}
        own = f"The defaults stay as the study began: {format_config(stored.space.shown(kept))}."
        notes = (*(note for note in notes if not note.startswith(OF_THE_DEFAULTS)), own)
    budget = growth.budget_in_force(stored, study.budget)
    return replace(
        study,
        entries=(replace(study.entries[0], defaults=stored.defaults),),
        train=growth.in_stored_order(stored.train, study.train),
        test=growth.in_stored_order(stored.test, study.test),
        budget=budget,
        asked_budget=study.budget if budget != study.budget else None,
        warm_configs=stored.warm_configs,
        growth=stored.growth,
        notes=notes,
    )


def grow(ledger: Ledger, stored: TuneStudy, study: TuneStudy) -> tuple[TuneStudy, list[str]]:
    """Stores the changes, and reopens the search. Returns the study, and what to say."""
    if not (changes := tuple(growth.changes_taken(stored, study))):
        return study, []
    (trials, runs), batches = ledger.contents(), ledger.batches(TuneState)
    state, done = batches[-1].state if batches else TuneState(), ledger.count()
    inside = [study.space.contains(t.params) or t.params == study.defaults for t in trials]
    outside = sum(not inside[run.trial] for run in runs if run.outcome)
    record = Growth(
        changes,
        tuple(growth.changed_parameters(stored, study)),
        finished=done,
        spent=sum(run.phase != TEST for run in runs),
        batch=len(batches),
        outside=outside,
        was_tested=bool(state.decided or state.members),
    )
    study, said = replace(study, growth=(*study.growth, record)), [describe(record)]
    if (state.closing or state.decided) and study.budget == stored.budget:
        asked = study.asked_budget or study.budget
        budget, more = growth.extended(study.budget, asked)
        study = replace(study, budget=budget, asked_budget=asked)
        said.append(f"Its search had ended, so it gets {more} more, half its budget.")

    best = state.best if state.best and study.space.contains(state.best) else None
    fresh = TuneState(best, rotation=state.rotation)
    batch = Batch(len(batches), SEARCH, batches[-1].known if batches else 0, len(runs), fresh)
    metadata = replace(ledger.metadata(), status="paused")
    ledger.grow(metadata, study, batch, _renumbered(stored, study, trials, runs, inside))
    return study, said


def _renumbered(
    stored: TuneStudy, study: TuneStudy, trials: list[Trial], runs: list[Run], inside: list[bool]
) -> list[Run]:
    """Test instances move up for new training ones. A planned run that is no longer allowed must
    not start, and cannot leave the plan, so it goes to a trial that is.
    """
    changed, shift = [], len(study.train) - len(stored.train)
    stand_in = next((trial.id for trial in trials if inside[trial.id]), None)
    for run in runs:
        new = replace(run, instance=run.instance + shift * (run.instance >= len(stored.train)))
        if run.outcome is None and not inside[run.trial] and stand_in is not None:
            seed = (
                run.seed if study.deterministic else run_seed(study.seed, run.phase, "for", run.id)
            )
            new = replace(new, trial=stand_in, seed=seed)
        changed += [new] * (new != run)
    return changed


def describe(record: Growth) -> str:
    kept = "Every run was kept" + (
        f", but the search leaves out the {record.outside} that the study no longer allows"
        * bool(record.outside)
    )
    changes = "; ".join(record.changes)
    return f"After {count(record.finished, 'run')}, the study changed: {changes}. {kept}."
