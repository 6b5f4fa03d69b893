"""Comparisons: several solvers or configurations on the same instances and seeds."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from tuner.base.yaml_documents import Document
from tuner.designs.common.fixed import FixedDesign
from tuner.designs.compare.study import CompareKeys, CompareStudy, read_comparison
from tuner.runs.planner import Planner
from tuner.study.formats.earlier_studies import FindEarlier
from tuner.study.study import Study

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation


class Compare(FixedDesign[CompareStudy]):
    name = "compare"
    keys = CompareKeys
    study_type = CompareStudy

    def read(
        self, study: Study, keys: CompareKeys, document: Document, earlier: FindEarlier | None
    ) -> CompareStudy:
        return read_comparison(study, keys, document, earlier)

    def settle(self, study: CompareStudy, keys: CompareKeys, document: Document) -> CompareStudy:
        return replace(study, capping=bool(study.tunings) and study.is_timed)

    def planner(self, study: CompareStudy) -> Planner:
        from tuner.designs.common.cells import cells_pipeline
        from tuner.designs.compare.planner import ComparedCells

        return cells_pipeline(study, ComparedCells(study))

    def conclusions_type(self) -> type[Conclusions]:
        from tuner.designs.compare.conclusions import CompareConclusions

        return CompareConclusions

    def presentation_type(self) -> type[Presentation]:
        from tuner.designs.compare.presentation import ComparePresentation

        return ComparePresentation
