"""Puts the conclusions of a factorial study into sentences, tables and plots."""

from typing import Any

from tuner.designs.common.final_test_report import (
    TestedPresentation,
    final_test_blocks,
    final_test_methods,
    parameter_table,
    verdict_text,
)
from tuner.designs.common.fixed_report import provisional
from tuner.designs.factorial import report
from tuner.designs.factorial.conclusions import FactorialConclusions
from tuner.designs.factorial.study import alias_lines
from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import Best
from tuner.report.presentation import NO_RESULT, Scope
from tuner.report.wording import count
from tuner.space.parameter import format_config


class FactorialPresentation(TestedPresentation):
    conclusions: FactorialConclusions

    def answer(self) -> list[Block]:
        conclusions = self.conclusions
        if (best := conclusions.challenger) is None:
            return [*provisional(conclusions), NO_RESULT]
        study = conclusions.study
        sentences = [self._best_cell_text(best)]
        if conclusions.gain:
            sentences.append(verdict_text(conclusions))
        elif not study.test:
            sentences.append(
                "The best of many cells owes something to luck; give test instances to have it "
                "tested."
            )
        sentences += map(report.verdict, conclusions.analyses)
        blocks = [*provisional(conclusions), Text(" ".join(sentences), "answer")]
        if conclusions.rejected:
            blocks.append(parameter_table(conclusions))
        if study.halvings:
            sentence, *chains = alias_lines(study)
            blocks += [Text(sentence), Text("\n".join(f"  {chain}" for chain in chains), "code")]
        return blocks

    def _best_cell_text(self, best: Best) -> str:
        conclusions = self.conclusions
        study, values = conclusions.study, conclusions.values
        # Ledgers of format 1 record no looks of the test, and their studies went by the plain mean.
        is_from_format_1 = conclusions.status == "finished" and conclusions.test_state.look is None
        if study.aim == "rank":
            measure = "rank in"
        elif is_from_format_1 or study.aim == "total" or len(study.train) == 1:
            measure = "mean"
        else:
            measure = "relative mean"
        cell = {factor.name: best.params[factor.name] for factor in study.space.free}
        own_mean = values.loc[values["trial"] == best.trial, "value"].mean()
        return (
            f"The cell with the best {measure} {study.objectives[0]} is {format_config(cell)}. "
            f"Its mean is {own_mean:.6g}, against {values['value'].mean():.6g} over all cells."
        )

    def terminal_tables(self) -> list[Block]:
        conclusions = self.conclusions
        return report.anova_table(conclusions.analyses[0]) if conclusions.analyses else []

    def sections(self) -> list[Section]:
        conclusions = self.conclusions
        effects = [
            Section(f"Effects on {analysis.response}", report.details(analysis, suffix))
            for analysis, suffix in zip(conclusions.analyses, ("", "-seconds"), strict=False)
        ]
        return [*effects, Section("Against the defaults", final_test_blocks(conclusions))]

    def methods(self, scope: Scope) -> str:
        study = self.conclusions.study
        kind = f"1/{2**study.halvings} fractional" if study.halvings else "full"
        levels = " × ".join(str(len(factor.values)) for factor in study.space.free)
        return (
            f"We ran a {kind} {levels} factorial design on {study.entries[0].name} with "
            f"{scope.tool}: {count(study.replicates, 'replicate')} on {scope.instances}, "
            f"{scope.runs} in all, in random order within each replicate. We analysed it by ANOVA "
            "with type II sums of squares and instances as blocks."
        ) + final_test_methods(self.conclusions)

    def json(self) -> dict[str, Any]:
        responses = [report.factorial_json(each) for each in self.conclusions.analyses]
        return super().json() | {"responses": responses}
