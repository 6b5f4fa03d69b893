"""What follows from a comparison's runs."""

from functools import cached_property
from typing import Any

import pandas as pd

from tuner.designs.common.fixed_results import common_seeds_methods, design_values, provisional
from tuner.designs.compare import report
from tuner.designs.compare.planner import DETAILED_RUNS
from tuner.designs.compare.study import CompareStudy
from tuner.report.blocks import Block, Section
from tuner.report.conclusions import NO_RESULT, Best, Conclusions, Scope
from tuner.report.convergence import convergence, solution_picture
from tuner.statistics.comparison import Comparison, compare


class CompareConclusions(Conclusions):
    study: CompareStudy

    @cached_property
    def comparison(self) -> Comparison | None:
        return _comparison(self.study, design_values(self))

    @cached_property
    def best(self) -> Best | None:
        if self.comparison is None:
            return None
        name = self.comparison.standings[0].entry
        trial = next(t for t in self.trials if self.study.entries[t.entry].name == name)
        return Best(trial.params, trial.id, name)

    def answer(self) -> list[Block]:
        return provisional(self) + (
            report.answer(self.comparison) if self.comparison else [NO_RESULT]
        )

    def sections(self) -> list[Section]:
        if self.comparison is None:
            return []
        runs = self.finished[:DETAILED_RUNS]
        groups = {
            entry.name: [run for run in runs if self.trials[run.trial].entry == index]
            for index, entry in enumerate(self.study.entries)
        }
        winner = groups[self.comparison.standings[0].entry]
        pictures = convergence(self, groups) + solution_picture(self, winner)
        return [*report.sections(self.comparison), Section("Within a run", pictures)]

    def methods(self, scope: Scope) -> str:
        text = common_seeds_methods(self.study, scope)
        if self.comparison and self.comparison.units == "instances":
            text += (
                " Taking instances as the independent units, we compared their means with "
                "Friedman's test, and pairs with Wilcoxon's signed-rank test on relative "
                "differences and Holm's correction, at the 5 % level."
            )
        return text

    def json(self) -> dict[str, Any]:
        return {"comparison": report.comparison_json(self.comparison) if self.comparison else None}


def _comparison(study: CompareStudy, values: pd.DataFrame) -> Comparison | None:
    if values["entry"].nunique() < len(study.entries):
        return None
    order = {entry.name: index for index, entry in enumerate(study.entries)}
    order_of_instances = {instance.name: index for index, instance in enumerate(study.train)}
    keys = values["instance"].map(order_of_instances) * len(order) + values["entry"].map(order)
    table = values.iloc[keys.argsort(kind="stable")]
    return compare(table, study.signs[0] < 0, study.best_known, study.power, study.difference)
