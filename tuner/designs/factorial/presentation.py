"""Puts the conclusions of a factorial study into sentences, tables and plots."""

from typing import Any

import pandas as pd

from tuner.base.notes import some
from tuner.designs.common.earlier_looks import earlier_looks
from tuner.designs.common.final_test_report import (
    TestedPresentation,
    final_test_blocks,
    final_test_methods,
    parameter_table,
)
from tuner.designs.common.fixed_report import NO_RECOMMENDATION, failed_everywhere_on, provisional
from tuner.designs.common.verdict_text import constraint_sentences, verdict_text
from tuner.designs.factorial import report
from tuner.designs.factorial.conclusions import FactorialConclusions
from tuner.designs.factorial.study import alias_lines
from tuner.report.blocks import Block, Section, Text, shown, told_apart
from tuner.report.presentation import NO_RESULT, Scope
from tuner.report.wording import count
from tuner.runs.feasibility import broken
from tuner.space.parameter import format_config
from tuner.statistics.failures import failures_as_worst
from tuner.study.study import PROBLEM


class FactorialPresentation(TestedPresentation):
    conclusions: FactorialConclusions

    def answer(self) -> list[Block]:
        conclusions = self.conclusions
        if conclusions.study.varies_the_problem and conclusions.finished:
            return [*provisional(conclusions), Text(self._what_if_text(), "answer")]
        if (best := conclusions.challenger) is None or best.trial is None:
            return [*provisional(conclusions), NO_RESULT]
        study = conclusions.study
        sentences = [self._best_cell_text(best.trial)]
        if conclusions.gain:
            sentences.append(verdict_text(conclusions))
        elif not study.test:
            sentences.append(
                "The best of many cells owes something to luck; give test instances to have it "
                "tested."
            )
        if conclusions.breaches:
            cells = count(len(conclusions.breaches), "cell")
            sentences.append(f"A constraint is broken by {cells}. Any feasible cell goes first.")
        if broken(conclusions.holdings) and not conclusions.gain:
            sentences.insert(0, "No cell is feasible.")
        if not conclusions.gain:
            sentences += constraint_sentences(conclusions)
        sentences += map(report.verdict, conclusions.analyses)
        blocks = [*provisional(conclusions), Text(" ".join(sentences), "answer")]
        if conclusions.rejected:
            blocks.append(parameter_table(conclusions))
        if study.halvings:
            sentence, *chains = alias_lines(study)
            blocks += [Text(sentence), Text("\n".join(f"  {chain}" for chain in chains), "code")]
        return blocks

    def _what_if_text(self) -> str:
        """Gives the objective's mean on each problem, and which factors have an effect."""
        analyses, sentences = self.conclusions.analyses, [NO_RECOMMENDATION]
        for factor in analyses[0].factors if analyses else ():
            levels = [level for level in analyses[0].levels if level.factor == factor]
            if not (factor.startswith(PROBLEM) and levels):
                continue
            means, name = told_apart([each.mean for each in levels]), factor.removeprefix(PROBLEM)
            phrases: list[str] = []
            for level, mean in zip(levels, means, strict=True):
                margin = f" ± {level.margin:.2g}" if level.margin else ""
                change = f" (a change of {mean - means[0]:+.4g})" if phrases else ""
                phrases.append(f"{shown(mean)}{margin} with {name}={level.level}{change}")
            sentences.append(f"The mean of {analyses[0].response} is {', '.join(phrases)}.")
        sentences += self.conclusions.by_problem[1]
        return " ".join([*sentences, *map(report.verdict, analyses)])

    def _cell_name(self, trial: int) -> str:
        params = self.conclusions.trials[trial].params
        free = self.conclusions.study.space.free
        return format_config({factor.name: params[factor.name] for factor in free})

    def _best_cell_text(self, trial: int) -> str:
        conclusions = self.conclusions
        study, best = conclusions.study, conclusions.best_cell
        if conclusions.aim == "rank":
            measure = "rank in"
        elif conclusions.aim == "total" or len(study.train) == 1:
            measure = "mean"
        else:
            measure = "relative mean"
        if best is None or trial not in best.equals:
            return f"The tested cell is {self._cell_name(trial)}. {self._mean_text(trial)}"
        among = ", failures considered," if best.passed_over is not None else ""
        sentences = [
            f"The cell with the best {measure} {study.objectives[0]}{among} is "
            f"{self._cell_name(trial)}.",
            self._mean_text(trial),
            *report.choice_sentences(best, self._cell_name),
        ]
        return " ".join(sentences)

    def _mean_text(self, trial: int) -> str:
        """Sets a cell's mean against that of all cells, on the same instances."""
        values, sign = self.conclusions.values, self.conclusions.study.signs[0]
        is_own, failed = values["trial"] == trial, values["value"].isna()
        counted = pd.Series(sign * failures_as_worst(values["instance"], sign * values["value"]))
        usual = counted.groupby(values["instance"]).transform("mean")
        own, overall = map(shown, told_apart([counted[is_own].mean(), usual[is_own].mean()]))
        text = f"Its mean is {own}, against {overall} over all cells."
        if (failures := failed & counted.notna()).any():
            text += (
                " In means and effects, a failed run counts as the worst on its instance: "
                f"{failures.sum()} failed, {failures[is_own].sum() or 'none'} of them in this cell."
            )
        if counted.isna().any():
            hopeless = some(values.loc[counted.isna(), "instance"])
            text += f" Every run failed on {hopeless}, so that counts for and against no cell."
        return text

    def warnings(self) -> list[str]:
        conclusions, warnings = self.conclusions, super().warnings()
        first, best = conclusions.first_choice, conclusions.best_cell
        if first and first.trial is not None and best:
            why = "that choice misjudged failed runs or small instances"
            if first.trial in best.reliability.fails_on:
                why = f"it {failed_everywhere_on(best.reliability, first.trial)}"
            text = (
                f"This result was corrected: the best cell is {self._cell_name(best.cell)}. The "
                f"study first chose {self._cell_name(first.trial)}, but {why}."
            )
            if conclusions.study.test:
                text += (
                    " The final test was of that first choice. Raise `replicates` for a new one."
                )
            warnings.append(text)
        for old, new in zip(conclusions.first_analyses, conclusions.analyses, strict=False):
            if report.significant_terms(old) != report.significant_terms(new):
                warnings.append(
                    f"The effects on {new.response} were corrected. The first analysis left out "
                    f'the failed runs, and said: "{report.verdict(old)}"'
                )
        return warnings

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
        failures = ""
        if self.conclusions.values["value"].isna().any():
            problem = " and problem" if study.varies_the_problem else ""
            failures = f" A failed run counted as the worst run on its instance{problem}."
        design = (
            f"We ran a {kind} {levels} factorial design on {study.entries[0].name} with "
            f"{scope.tool}: {count(study.replicates, 'replicate')} on {scope.instances}, "
            f"{scope.runs} in all, in random order within each replicate. We analysed it by ANOVA "
            f"with type II sums of squares and instances as blocks.{failures}"
        )
        return design + earlier_looks(self.conclusions) + final_test_methods(self.conclusions)

    def json(self) -> dict[str, Any]:
        responses = [report.factorial_json(each) for each in self.conclusions.analyses]
        return super().json() | {"responses": responses}
