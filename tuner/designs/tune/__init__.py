"""Tuning: search the space, race the finalists, then test the winner against the defaults."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from tuner.base.yaml_documents import Document
from tuner.designs.design import Design
from tuner.designs.tune.growth.changes import regrown
from tuner.designs.tune.growth.resuming import grow, resumed
from tuner.designs.tune.short_runs import with_cheap_runs
from tuner.designs.tune.study import TuneKeys, TuneStudy, read_tuning, with_capping
from tuner.execution.loop.cadence import WINDOW
from tuner.ledger.ledger import Ledger
from tuner.report.wording import AIMS
from tuner.runs.allowance import TestSize
from tuner.runs.planner import Planner
from tuner.runs.records import Trial
from tuner.study.changes import lowered_budget, value_changes
from tuner.study.formats.earlier_studies import FindEarlier
from tuner.study.study import Study
from tuner.tracking.labels import TrialLabel
from tuner.tuning.test_size import usual_test_size

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation


class Tune(Design[TuneStudy]):
    name = "tune"
    keys = TuneKeys
    study_type = TuneStudy
    afresh = "With `warm_start: {name}`, it learns from this one's runs."

    def read(
        self, study: Study, keys: TuneKeys, document: Document, earlier: FindEarlier | None
    ) -> TuneStudy:
        return read_tuning(study, keys, document, earlier)

    def settle(self, study: TuneStudy, keys: TuneKeys, document: Document) -> TuneStudy:
        return with_cheap_runs(with_capping(study, keys, document), study.sampler, document)

    def describe(self, study: TuneStudy) -> tuple[list[tuple[str, str]], list[str]]:
        capping = "of time" if study.caps_time else "of cost" if study.caps_cost else "no"
        rows = [("aggregate", f"{study.aim}: {AIMS[study.aim]}"), ("capping", capping)]
        if study.shortest_run:
            rows.append(("short runs", f"from {study.run.shortened(study.shortest_run).length}"))
        if study.configurations > 1:
            rows.append(("configurations", f"up to {study.configurations}"))
        return rows, []

    def regrown(self, before: TuneStudy, now: TuneStudy) -> TuneStudy:
        return regrown(before, now)

    def changes(self, before: TuneStudy, now: TuneStudy) -> Iterator[str]:
        yield from lowered_budget(before.asked_budget or before.budget, now.budget)
        yield from value_changes("start", before.starts, now.starts)
        yield from value_changes("warm_start", before.warm_start, now.warm_start)
        yield from value_changes("sampler", before.sampler, now.sampler)

    def resumed(self, stored: TuneStudy, study: TuneStudy) -> TuneStudy:
        return resumed(stored, super().resumed(stored, study))

    def grow(
        self, ledger: Ledger, stored: TuneStudy, study: TuneStudy
    ) -> tuple[TuneStudy, list[str]]:
        return grow(ledger, stored, study)

    def to_finish(self, stored: TuneStudy) -> TuneStudy:
        return replace(stored, budget=stored.asked_budget or stored.budget)

    def planner(self, study: TuneStudy) -> Planner:
        from tuner.designs.tune.planner import tuning_pipeline

        return tuning_pipeline(study)

    def test_size(self, study: TuneStudy, runs: int) -> TestSize:
        return usual_test_size(study, study.settings.final_test, runs)

    def usable_workers(self, study: TuneStudy) -> int:
        return WINDOW * (study.batch or 1)

    def conclusions_type(self) -> type[Conclusions]:
        from tuner.designs.tune.conclusions import TuneConclusions

        return TuneConclusions

    def presentation_type(self) -> type[Presentation]:
        from tuner.designs.tune.report.presentation import TunePresentation

        return TunePresentation

    def label_trial(self, study: TuneStudy, trial: Trial, chosen: bool) -> TrialLabel:
        roles = ["chosen"] if chosen else []
        if trial.params == study.defaults:
            roles.append("defaults")
        return TrialLabel.numbered(trial, roles)
