"""A retest is a fresh final test of given parameters, with no search. See `tuner retest`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tuner.designs.design import Design
from tuner.designs.retest.study import RetestStudy
from tuner.runs.allowance import TestSize
from tuner.runs.planner import Planner
from tuner.runs.records import Trial
from tuner.study.changes import value_changes
from tuner.tracking.labels import TrialLabel
from tuner.tuning.settings import FinalTestSettings
from tuner.tuning.test_size import usual_test_size

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation


class Retest(Design[RetestStudy]):
    name = "retest"
    study_type = RetestStudy

    def changes(self, before: RetestStudy, now: RetestStudy) -> Iterator[str]:
        yield from value_changes("parameters", before.params, now.params)
        if before.rule != now.rule:
            yield "the parameters have another rule"

    def planner(self, study: RetestStudy) -> Planner:
        from tuner.designs.retest.planner import retest_pipeline

        return retest_pipeline(study, self.test_size(study, study.searched))

    def test_size(self, study: RetestStudy, runs: int) -> TestSize:
        return usual_test_size(study, FinalTestSettings(), study.searched)

    def usable_workers(self, study: RetestStudy) -> int:
        return 2 * self.test_size(study, study.searched).most

    def conclusions_type(self) -> type[Conclusions]:
        from tuner.designs.retest.presentation import RetestConclusions

        return RetestConclusions

    def presentation_type(self) -> type[Presentation]:
        from tuner.designs.retest.presentation import RetestPresentation

        return RetestPresentation

    def label_trial(self, study: RetestStudy, trial: Trial, chosen: bool) -> TrialLabel:
        roles = ["chosen"] if chosen else []
        return TrialLabel.numbered(
            trial, roles + (["defaults"] if trial.params == study.defaults else [])
        )
