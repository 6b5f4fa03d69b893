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
from tuner.designs.common.rule_text import rule_blocks
from tuner.designs.common.verdict_text import constraint_sentences, verdict_text
from tuner.designs.retest.study import RetestStudy
from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import Best
from tuner.report.presentation import NO_RESULT, Scope
from tuner.report.wording import listed
from tuner.runs.feasibility import broken
from tuner.runs.records import Run
from tuner.space.parameter import Config
from tuner.space.rule import Rule
from tuner.tuning.crashes import failure_record
from tuner.tuning.stages.paired_runs import Picks, runs_of_side


class RetestConclusions(TestedConclusions):
    study: RetestStudy

    @cached_property
    def best(self) -> Best | None:
        return self.as_best(self.choice) if self.status == "finished" else None

    @cached_property
    def rejected(self) -> Best | None:
        """A rule may be rejected though the single values beside it are the defaults."""
        is_lost = self.study.rule and self.verdict and not self.verdict.is_ahead
        return self.challenger if is_lost else super().rejected

    @cached_property
    def rule(self) -> Rule | None:
        return None if self.rejected or not self.best else self.study.rule

    def challengers_runs(self, params: Config) -> list[Run]:
        rule = self.study.rule
        return runs_of_side(self.history(), Picks(rule.pick, self.study) if rule else params)

    @property
    def has_passed(self) -> bool:
        """Whether the parameters are shown to work, keep the constraints, and are not worse."""
        if (verdict := self.verdict) is None or broken(verdict.holdings[0]):
            return False
        return verdict.gain.verdict != "worse" and self.failure is None

    @cached_property
    def failure(self) -> str | None:
        """Says how the parameters' runs failed, if too many did, whatever the defaults' did."""
        runs = [pair[0] for pair in self.test_runs]
        record = failure_record(self.study, runs)
        if never := [
            at
            for at, n in record.failures.items()
            if at not in record.successes and (n > 1 or self.study.deterministic)
        ]:
            names = [self.study.instances[at].name for at in never]
            return f"Their runs all failed on {listed(names)}."
        return (
            "Half their runs or more gave no result."
            if 2 * record.successes.total() <= len(runs)
            else None
        )


class RetestPresentation(TestedPresentation):
    conclusions: RetestConclusions

    def answer(self) -> list[Block]:
        conclusions = self.conclusions
        if conclusions.best is None:
            return [NO_RESULT]
        sentences = [f"The parameters {'pass' if conclusions.has_passed else 'fail'} the retest."]
        sentences += filter(None, [conclusions.failure])
        if rule := conclusions.study.rule:
            sentences += ["A rule gave them to each instance.", verdict_text(conclusions)]
            return [
                Text(" ".join(sentences), "answer"),
                *rule_blocks(rule, conclusions.study.space),
            ]
        if conclusions.study.params == conclusions.study.defaults:
            sentences += ["They are the defaults.", *constraint_sentences(conclusions)]
        else:
            sentences.append(verdict_text(conclusions))
        return [Text(" ".join(sentences), "answer"), parameter_table(conclusions)]

    def verdict(self) -> str:
        return f"{'passed' if self.conclusions.has_passed else 'failed'} the retest"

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
