"""Puts the conclusions of a comparison into sentences, tables and plots."""

from typing import Any

from tuner.designs.common.fixed_report import common_seeds_methods, provisional
from tuner.designs.compare import report
from tuner.designs.compare.conclusions import CompareConclusions
from tuner.designs.compare.planner import DETAILED_RUNS
from tuner.report.blocks import Block, Section
from tuner.report.convergence import convergence, solution_picture
from tuner.report.presentation import NO_RESULT, Presentation, Scope


class ComparePresentation(Presentation):
    conclusions: CompareConclusions

    def answer(self) -> list[Block]:
        comparison = self.conclusions.comparison
        result = report.answer(comparison) if comparison else [NO_RESULT]
        return [*provisional(self.conclusions), *result]

    def warnings(self) -> list[str]:
        old, new = self.conclusions.first_reported, self.conclusions.comparison
        if old is None or new is None or report.headline(old) == report.headline(new):
            return []
        return [
            f'This result was corrected: the comparison first said "{report.headline(old)}" It '
            "judged failures one instance at a time, and took values that agree in ten digits as "
            "tied. The runs are the same."
        ]

    def sections(self) -> list[Section]:
        conclusions = self.conclusions
        if conclusions.comparison is None:
            return []
        runs = conclusions.finished[:DETAILED_RUNS]
        groups = {
            entry.name: [run for run in runs if conclusions.trials[run.trial].entry == index]
            for index, entry in enumerate(conclusions.study.entries)
        }
        winner = groups[conclusions.comparison.standings[0].entry]
        pictures = convergence(conclusions, groups) + solution_picture(conclusions, winner)
        return [*report.sections(conclusions.comparison), Section("Within a run", pictures)]

    def methods(self, scope: Scope) -> str:
        conclusions = self.conclusions
        text = common_seeds_methods(conclusions.study, scope)
        if conclusions.comparison and conclusions.comparison.units == "instances":
            text += (
                " Taking instances as the independent units, we compared their means with "
                "Friedman's test, and pairs with Wilcoxon's signed-rank test on relative "
                "differences and Holm's correction, at the 5 % level."
            )
        if conclusions.comparison and conclusions.comparison.runs["value"].isna().any():
            text += (
                " On an instance, a configuration that failed often or in every run ranked behind "
                "the others, and a rare failure counted as its own worst run there."
            )
        if conclusions.comparison and conclusions.comparison.reliability.set_aside:
            text += " Those that never worked on some instance were placed last."
        return text

    def json(self) -> dict[str, Any]:
        comparison = self.conclusions.comparison
        return {"comparison": report.comparison_json(comparison) if comparison else None}
