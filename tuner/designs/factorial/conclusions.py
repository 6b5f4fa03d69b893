"""What follows from a factorial study's runs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from tuner.designs.common.final_test import TestedConclusions
from tuner.designs.common.final_test_report import (
    final_test_blocks,
    final_test_methods,
    parameter_table,
    verdict_text,
)
from tuner.designs.common.fixed_results import design_values, provisional
from tuner.designs.factorial import report
from tuner.designs.factorial.planner import best_trial
from tuner.designs.factorial.study import FactorialStudy, alias_lines
from tuner.report.blocks import Block, Section, Text
from tuner.report.conclusions import NO_RESULT, Best, Scope
from tuner.report.runs_table import parameter_columns
from tuner.report.wording import count
from tuner.runs.records import Trial
from tuner.space.parameter import format_config, index_in
from tuner.statistics.factorial import FactorialAnalysis, analyse_factorial
from tuner.study.study import Study


class FactorialConclusions(TestedConclusions):
    study: FactorialStudy

    @cached_property
    def best(self) -> Best | None:
        if self.status == "finished":
            return self.as_best(self.findings.best)
        trial = best_trial(self.study, self.finished)
        return self.as_best(None if trial is None else self.trials[trial].params)

    @cached_property
    def values(self) -> pd.DataFrame:
        return design_values(self)

    @cached_property
    def analyses(self) -> list[FactorialAnalysis]:
        return _analyses(self.study, self.trials, self.values) if self.finished else []

    def answer(self) -> list[Block]:
        if (best := self.challenger) is None:
            return [*provisional(self), NO_RESULT]
        study = self.study
        cell = {factor.name: best.params[factor.name] for factor in study.space.free}
        own = self.values.loc[self.values["trial"] == best.trial, "value"].mean()
        released = self.status == "finished" and self.test_state.look is None
        kind = (
            "mean" if released or study.aim == "total" or len(study.train) == 1 else "relative mean"
        )
        measure = f"{'rank in' if study.aim == 'rank' else kind} {study.objectives[0]}"
        sentences = [
            f"The cell with the best {measure} is {format_config(cell)}.",
            f"Its mean is {own:.6g}, against {self.values['value'].mean():.6g} over all cells.",
        ]
        if self.gain:
            sentences.append(verdict_text(self))
        elif not study.test:
            sentences.append(
                "The best of many cells owes something to luck; give test instances to have it "
                "tested."
            )
        sentences += map(report.verdict, self.analyses)
        blocks = [*provisional(self), Text(" ".join(sentences), "answer")]
        blocks += [parameter_table(self)] if self.rejected else []
        if study.halvings:
            sentence, *chains = alias_lines(study)
            blocks += [Text(sentence), Text("\n".join(f"  {chain}" for chain in chains), "code")]
        return blocks

    def terminal_tables(self) -> list[Block]:
        return report.anova_table(self.analyses[0]) if self.analyses else []

    def sections(self) -> list[Section]:
        effects = [
            Section(f"Effects on {analysis.response}", report.details(analysis, suffix))
            for analysis, suffix in zip(self.analyses, ("", "-seconds"), strict=False)
        ]
        return [*effects, Section("Against the defaults", final_test_blocks(self))]

    def methods(self, scope: Scope) -> str:
        study = self.study
        kind = f"1/{2**study.halvings} fractional" if study.halvings else "full"
        levels = " × ".join(str(len(factor.values)) for factor in study.space.free)
        return (
            f"We ran a {kind} {levels} factorial design on {study.entries[0].name} with "
            f"{scope.tool}: {count(study.replicates, 'replicate')} on {scope.instances}, "
            f"{scope.runs} in all, in random order within each replicate. We analysed it by ANOVA "
            f"with type II sums of squares and instances as blocks.{final_test_methods(self)}"
        )

    def json(self) -> dict[str, Any]:
        return super().json() | {"responses": list(map(report.factorial_json, self.analyses))}


def _analyses(
    study: Study, trials: Sequence[Trial], values: pd.DataFrame
) -> list[FactorialAnalysis]:
    """The analysis of the objective, and that of the runs' time."""
    objective, columns = study.objectives[0], parameter_columns(study)
    table = values[["instance", "seconds"]].assign(**{objective: values["value"]})
    factors = []
    for factor in study.space.free:
        name = columns[factor.name] if factor.name != objective else f"param.{objective}"
        codes = [index_in(factor.values, trials[t].params[factor.name]) for t in values["trial"]]
        mixed = len(set(map(type, factor.values)) - {int, float}) > 0
        labels = [
            repr(v) if list(map(str, factor.values)).count(str(v)) > 1 else str(v)
            for v in factor.values
        ]
        table[name] = pd.Categorical.from_codes(
            codes, pd.Index(labels if mixed else factor.values, dtype=object)
        )
        factors.append(name)
    block = "instance" if len(study.train) > 1 else None
    return [
        analyse_factorial(table, each, factors, block)
        for each in dict.fromkeys([objective, "seconds"])
    ]
