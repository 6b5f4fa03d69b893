"""Factorial designs: every combination of the factors' levels, or a fraction of them."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from tuner.base.yaml_documents import Document
from tuner.designs.common.fixed import FixedDesign
from tuner.designs.factorial.study import FactorialKeys, FactorialStudy, alias_lines, read_factorial
from tuner.report.wording import AIMS
from tuner.runs.allowance import TestSize
from tuner.runs.planner import Planner
from tuner.study.changes import value_changes
from tuner.study.formats.earlier_studies import FindEarlier
from tuner.study.study import Study
from tuner.tuning.test_size import full_test_size, usual_test_size

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation


class Factorial(FixedDesign[FactorialStudy]):
    name = "factorial"
    keys = FactorialKeys
    study_type = FactorialStudy

    def read(
        self, study: Study, keys: FactorialKeys, document: Document, earlier: FindEarlier | None
    ) -> FactorialStudy:
        return read_factorial(study, keys, document)

    def describe(self, study: FactorialStudy) -> tuple[list[tuple[str, str]], list[str]]:
        rows = [*super().describe(study)[0], ("aggregate", f"{study.aim}: {AIMS[study.aim]}")]
        return rows, ["\n  ".join(alias_lines(study))] if study.halvings else []

    def changes(self, before: FactorialStudy, now: FactorialStudy) -> Iterator[str]:
        yield from super().changes(before, now)
        yield from value_changes("fraction (in halvings)", before.halvings, now.halvings)

    def resumed(self, stored: FactorialStudy, study: FactorialStudy) -> FactorialStudy:
        return replace(super().resumed(stored, study), settings=stored.settings)

    def planner(self, study: FactorialStudy) -> Planner:
        from tuner.designs.factorial.planner import factorial_pipeline

        return factorial_pipeline(study, functools.partial(self.test_size, study))

    def test_size(self, study: FactorialStudy, runs: int) -> TestSize:
        size = full_test_size if study.test_runs is None else usual_test_size
        return size(study, study.settings.final_test, runs) if study.test else TestSize()

    def conclusions_type(self) -> type[Conclusions]:
        from tuner.designs.factorial.conclusions import FactorialConclusions

        return FactorialConclusions

    def presentation_type(self) -> type[Presentation]:
        from tuner.designs.factorial.presentation import FactorialPresentation

        return FactorialPresentation
