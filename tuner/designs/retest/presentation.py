"""Says whether retested parameters still hold."""

from functools import cached_property
from typing import Any

from tuner.designs.common.final_test import TestedConclusions
from tuner.designs.common.final_test_report import (
    TestedPresentation,
    final_test_blocks,
    final_test_methods,
    parameter_table,
)
from tuner.designs.common.verdict_text import constraint_sentences, verdict_text
from tuner.designs.retest.study import RetestStudy
from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import Best
from tuner.report.presentation import NO_RESULT, Scope
from tuner.runs.feasibility import broken


class RetestConclusions(TestedConclusions):
    study: RetestStudy

    @cached_property
    def best(self) -> Best | None:
        return self.as_best(self.choice) if self.status == "finished" else None

    @property
    def has_passed(self) -> bool:
        """Whether the parameters are shown to work, keep the constraints, and are not worse."""
        if (verdict := self.verdict) is None or broken(verdict.holdings[0]):
            return False
        gain = verdict.gain
        return gain.verdict != "worse" and gain.tuned_failures < gain.pairs


class RetestPresentation(TestedPresentation):
    conclusions: RetestConclusions

    def answer(self) -> list[Block]:
        conclusions = self.conclusions
        if conclusions.best is None:
            return [NO_RESULT]
        sentences = [f"The parameters {'pass' if conclusions.has_passed else 'fail'} the retest."]
        if conclusions.study.params == conclusions.study.defaults:
            sentences += ["They are the defaults.", *constraint_sentences(conclusions)]
        else:
            sentences.append(verdict_text(conclusions))
        return [Text(" ".join(sentences), "answer"), parameter_table(conclusions)]

    def sections(self) -> list[Section]:
        return [Section("Against the defaults", final_test_blocks(self.conclusions))]

    def methods(self, scope: Scope) -> str:
        name = self.conclusions.study.entries[0].name
        text = final_test_methods(self.conclusions).replace(
            "The best configuration was then", "It was"
        )
        return f"We tested a given configuration of {name} with {scope.tool}.{text}"

    def json(self) -> dict[str, Any]:
        return super().json() | {"passed": self.conclusions.has_passed}
