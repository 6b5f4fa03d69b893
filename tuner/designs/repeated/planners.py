"""Makes the planners of a study's tunings, and of the search that judges their winners."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tuner.designs.compare.study import CompareStudy
from tuner.designs.repeated.comparing import Comparing
from tuner.designs.repeated.searches import comparison_runs, race_runs, race_tasks, view_of
from tuner.designs.repeated.shared_time import SharedTime, Shares
from tuner.designs.repeated.winners_race import WinnersRace
from tuner.designs.tune.planner import tuning_pipeline
from tuner.designs.tune.study import TuneStudy
from tuner.runs.allowance import TestSize
from tuner.runs.history import History, full_runs
from tuner.runs.planner import Planner
from tuner.study.study import Budget, Study
from tuner.tuning.evidence import Evidence
from tuner.tuning.pipeline import Pipeline
from tuner.tuning.settings import Settings
from tuner.tuning.stages.final_test import FinalTest
from tuner.tuning.test_size import usual_test_size
from tuner.tuning.time_budget import TimeBudget


def planners(study: Any, histories: Sequence[History]) -> list[tuple[Study, Planner]]:
    """Returns the study as each search sees it, and its planner. The judge's come first."""
    tunings = histories[1:]
    judge, shares = (_racing if isinstance(study, TuneStudy) else _comparing)(study, tunings)
    found: list[tuple[Study, Planner]] = [
        (replace(study, budget=Budget(time=study.budget.time)), judge)
    ]
    for history in tunings:
        own = view_of(study, history.search)
        pipeline = tuning_pipeline(own)
        pipeline.budgeting = SharedTime(pipeline.evidence, shares)
        found.append((own, pipeline))
    return found


def _comparing(study: CompareStudy, tunings: Sequence[History]) -> tuple[Pipeline, Shares]:
    settings, runs = study.tuning or Settings(), comparison_runs(study)
    judge = Pipeline(Evidence(study, settings), [Comparing(study, tunings)])
    judge.budgeting = _Unpriced(_with_runs(study, runs), settings.time_budget, lambda _: TestSize())

    def judging_runs(history: History) -> float:
        untuned = runs - sum(comparison_runs(study, at) for at, _ in study.tunings) / study.repeats
        return comparison_runs(study, history.search.entry) / study.repeats + untuned / len(tunings)

    return judge, Shares(study, tunings, judging_runs)


def _racing(study: TuneStudy, tunings: Sequence[History]) -> tuple[Pipeline, Shares]:
    def searched() -> int:
        made = ((run for run in each.runs if not run.was_withdrawn) for each in tunings)
        return round(statistics.fmean(map(full_runs, made)))

    def test_size(runs: int) -> TestSize:
        return usual_test_size(study, study.settings.final_test, searched())

    race = WinnersRace(tunings, lambda: race_tasks(study, searched()))
    judge = _Racing(Evidence(study, study.settings), race)
    own = _with_runs(study, race_runs(study, study.budget.runs or 0))
    judge.budgeting = TimeBudget(own, study.settings.time_budget, test_size)
    share = study.settings.time_budget.test_share if study.test_runs != 0 else 0
    return judge, Shares(
        study, tunings, lambda own: race_runs(study, own.spent) / len(tunings), share
    )


def _with_runs(study: Study, runs: int) -> Study:
    return replace(study, budget=Budget(runs, study.budget.time))


class _Unpriced(TimeBudget):
    """The comparison has a fixed size, and only ends when the time is up."""

    def priced(self, evidence: Evidence, allowance: Any, is_test: bool) -> Any:
        return allowance


class _Racing(Pipeline):
    """Starts a new race, and a new test, whenever the tunings have gone on."""

    def __init__(self, evidence: Evidence, race: WinnersRace) -> None:
        super().__init__(evidence, [race, FinalTest()])
        self._race = race

    def _stage_in_progress(self, history: History) -> int | None:
        return super()._stage_in_progress(history) if self._race.has_entrants_of(history) else None
