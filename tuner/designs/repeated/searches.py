"""Lists a study's tunings, gives each its own view of the study, and sizes what judges them."""

from collections.abc import Sequence
from dataclasses import replace

from tuner.base.errors import InputError
from tuner.designs.compare.study import CompareStudy
from tuner.designs.tune.study import TuneStudy
from tuner.ledger.ledger import Ledger
from tuner.report.wording import count, listed
from tuner.runs.records import Search
from tuner.runs.seeds import derive_seed
from tuner.study.study import Study
from tuner.tuning.settings import Settings

# The shares of a tuning's runs at which a comparison also measures its best so far.
CHECKPOINTS = (0.25, 0.5)
# The winners' race has a task for so many of one tuning's runs, within these bounds.
RUNS_PER_TASK, FEWEST_TASKS, MOST_TASKS = 8, 4, 60


def new_searches(study: Study, existing: Sequence[Search]) -> list[Search]:
    """Returns the searches that the study lacks. No seed depends on the other entries."""
    have = {(each.entry, each.repeat) for each in existing}
    wanted = [each for each in study.tunings if each not in have]
    return [
        Search(number, _seed(study, entry, repeat), existing[0].lag, entry, repeat)
        for number, (entry, repeat) in enumerate(wanted, start=len(existing))
    ]


def _seed(study: Study, entry: int, repeat: int) -> int:
    own = study.entries[entry]
    return derive_seed(study.seed, "tuning", own.name if own.is_tuned else "", repeat)


def view_of(study: Study, search: Search) -> TuneStudy:
    """Returns the plain tuning study, with no final test, that this search is."""
    entry = study.entries[search.entry or 0]
    if isinstance(study, TuneStudy):
        own, name = study, f"{study.name}/{search.repeat + 1}"
    else:
        assert isinstance(study, CompareStudy)
        own = replace(study.extended(TuneStudy), settings=study.tuning or Settings())
        name = f"{study.name}/{entry.name}/{search.repeat + 1}"
    return replace(
        own,
        name=name,
        design="tune",
        entries=(replace(entry, is_tuned=False, run=()),),
        run=study.limits_of(entry),
        seed=search.seed,
        repeats=1,
        test_runs=0,
    )


def race_tasks(study: Study, searched: int) -> int:
    """Returns on how many tasks the winners race, after tunings of so many runs each."""
    tasks = min(max(searched // RUNS_PER_TASK, FEWEST_TASKS), MOST_TASKS)
    return min(len(study.train), MOST_TASKS) if study.deterministic else tasks


def race_runs(study: Study, searched: int) -> int:
    return (study.repeats + 1) * race_tasks(study, searched)


def comparison_runs(study: CompareStudy, entry: int | None = None) -> int:
    """Returns the most runs that the comparison has: of one entry, or of all."""
    entries = study.entries if entry is None else [study.entries[entry]]
    tuned = 2 * study.replicates + len(CHECKPOINTS)
    each = sum(tuned if own.is_tuned else study.replicates for own in entries)
    return each * study.repeats * len(study.test or study.train)


def with_entries_of(before: CompareStudy, now: CompareStudy) -> CompareStudy:
    """Returns the stored study with the new entries, in the new order, unless one is gone."""
    old = {entry.name: entry for entry in before.entries}
    if not old.keys() <= {entry.name for entry in now.entries}:
        return before
    return replace(before, entries=tuple(old.get(entry.name, entry) for entry in now.entries))


def grow(ledger: Ledger, stored: Study, study: Study) -> list[str]:
    """Stores the searches of further entries and repeats, and returns a sentence on what is new."""
    news = []
    if names := [entry.name for entry in study.entries[len(stored.entries) :]]:
        news.append(f"it gained {listed(names)}")
    for key in "repeats", "replicates":
        if (now := getattr(study, key, 0)) > getattr(stored, key, 0):
            news.append(f"it has {now} {key}")
    if not news:
        return []
    if study.budget.time and study.budget.time == stored.budget.time:
        cause = f"should be raised, since {news[0]}, and the time is shared out already"
        raise InputError(cause, study.file, key="budget.time")
    metadata = replace(ledger.metadata(), status="paused")
    ledger.add_searches(metadata, study, new_searches(study, ledger.searches()))
    changes = "; ".join(news)
    return [f"After {count(ledger.count(), 'run')}, the study changed: {changes}. All are kept."]
