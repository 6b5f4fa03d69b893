"""Studies that tune several times: one solver with `repeats`, or a comparison with `tune`.

Each tuning is a search of its own, with no final test. Search 0 then judges their winners.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from tuner.designs.compare import Compare
from tuner.designs.compare.study import CompareStudy
from tuner.designs.design import Design
from tuner.designs.repeated.searches import (
    comparison_runs,
    grow,
    new_searches,
    race_runs,
    with_entries_of,
)
from tuner.designs.tune import Tune
from tuner.designs.tune.study import TuneStudy
from tuner.execution.loop.cadence import WINDOW
from tuner.ledger.ledger import Ledger
from tuner.runs.allowance import TestSize
from tuner.runs.history import History
from tuner.runs.planner import Planner
from tuner.runs.records import Search, Trial
from tuner.study.changes import lowered_budget
from tuner.study.study import S, Study
from tuner.tracking.labels import TrialLabel

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation


class _WithTunings(Design[S]):
    """What the two designs share."""

    has_tunings = True

    def searches(self, study: S, lag: int) -> list[Search]:
        judge = Search(0, study.seed, lag)
        return [judge, *new_searches(study, [judge])]

    def grow(self, ledger: Ledger, stored: S, study: S) -> tuple[S, list[str]]:
        return study, grow(ledger, stored, study)

    def to_finish(self, stored: S) -> S:
        return stored

    def usable_workers(self, study: S) -> int:
        return WINDOW * (study.batch or 1) * len(study.tunings)

    def planners(self, study: S, histories: Sequence[History]) -> list[tuple[Study, Planner]]:
        from tuner.designs.repeated.planners import planners

        return planners(study, histories)


class RepeatedTuning(_WithTunings[TuneStudy], Tune):
    """Races the winners on the training instances, and gives the final test to the best."""

    def describe(self, study: TuneStudy) -> tuple[list[tuple[str, str]], list[str]]:
        rows, paragraphs = super().describe(study)
        return [*rows, _row_on_tunings(study)], paragraphs

    def regrown(self, before: TuneStudy, now: TuneStudy) -> TuneStudy:
        if not before.tunings:  # its one search would have to become one of several
            return before
        return replace(before, repeats=max(before.repeats, now.repeats))

    def test_size(self, study: TuneStudy, runs: int) -> TestSize:
        each = runs // study.repeats
        size, race = super().test_size(study, each), race_runs(study, each) // 2
        return TestSize(size.first + race, size.most + race)

    def conclusions_type(self) -> type[Conclusions]:
        from tuner.designs.repeated.conclusions import RepeatedConclusions

        return RepeatedConclusions

    def presentation_type(self) -> type[Presentation]:
        from tuner.designs.repeated.repeats_report import RepeatedPresentation

        return RepeatedPresentation


class TunedComparison(_WithTunings[CompareStudy], Compare):
    """Compares the winners on the test instances, and the entries' defaults too."""

    def describe(self, study: CompareStudy) -> tuple[list[tuple[str, str]], list[str]]:
        rows, paragraphs = super().describe(study)
        return [*rows, _row_on_tunings(study)], paragraphs

    def regrown(self, before: CompareStudy, now: CompareStudy) -> CompareStudy:
        if not before.tunings:
            return before
        return with_entries_of(replace(before, repeats=max(before.repeats, now.repeats)), now)

    def changes(self, before: CompareStudy, now: CompareStudy) -> Iterator[str]:
        yield from super().changes(before, now)
        if before.tunings:
            yield from lowered_budget(before.budget, now.budget)

    def resumed(self, stored: CompareStudy, study: CompareStudy) -> CompareStudy:
        places = {entry.name: at for at, entry in enumerate(stored.entries)}
        entries = sorted(study.entries, key=lambda entry: places.get(entry.name, len(places)))
        return replace(super().resumed(stored, study), entries=tuple(entries), tuning=stored.tuning)

    def test_size(self, study: CompareStudy, runs: int) -> TestSize:
        pairs = comparison_runs(study) // 2
        return TestSize(pairs, pairs)

    def conclusions_type(self) -> type[Conclusions]:
        from tuner.designs.repeated.comparison import TunedConclusions

        return TunedConclusions

    def presentation_type(self) -> type[Presentation]:
        from tuner.designs.repeated.comparison_report import TunedPresentation

        return TunedPresentation

    def label_trial(self, study: CompareStudy, trial: Trial, chosen: bool) -> TrialLabel:
        entry = study.entries[trial.entry]
        roles = ["chosen"] * chosen + ["defaults"] * (trial.params == entry.defaults)
        label = TrialLabel.numbered(trial, roles)
        return TrialLabel(f"{entry.name} compared: {label.name}", label.role or "compared")


def _row_on_tunings(study: Study) -> tuple[str, str]:
    shared = ", and they share its time" if study.budget.time else ""
    return "tunings", f"{len(study.tunings)}: each has the whole budget in runs{shared}"
