"""Puts the conclusions of a comparison into sentences, tables and plots."""

from collections.abc import Mapping, Sequence
from typing import Any

from tuner.designs.common.constraints import breaches, holdings_table
from tuner.designs.common.fixed_report import common_seeds_methods, provisional
from tuner.designs.common.fixed_results import design_values
from tuner.designs.compare import report
from tuner.designs.compare.conclusions import CompareConclusions
from tuner.designs.compare.planner import DETAILED_RUNS
from tuner.designs.compare.results import results_blocks, results_json
from tuner.designs.compare.what_if import what_if_table, what_if_verdict
from tuner.report.blocks import Block, Section, Text
from tuner.report.convergence import convergence, solution_picture
from tuner.report.presentation import NO_RESULT, NOTHING_FEASIBLE, Presentation, Scope
from tuner.runs.feasibility import Holding, broken, remoteness
from tuner.statistics.comparison import Comparison, PairwiseResult


class ComparePresentation(Presentation):
    conclusions: CompareConclusions

    def answer(self) -> list[Block]:
        conclusions = self.conclusions
        study, comparison, result = (
            conclusions.study,
            conclusions.comparison,
            list[Block]([NO_RESULT]),
        )
        if conclusions.results:
            result = results_blocks(conclusions.results, study.entries[0].name)
            if broken(conclusions.holdings):
                result.insert(
                    0,
                    Text(
                        f"No entry is feasible: it breaks {breaches(conclusions.holdings)}.",
                        "answer",
                    ),
                )
        elif comparison and study.varies_the_problem:
            result = [Text(what_if_verdict(study, design_values(conclusions)), "answer")]
        elif comparison:
            verdict = Text(self._verdict(comparison), "answer")
            result = [*map(Text, comparison.notes), verdict, report.standings_table(comparison)]
        labels = {trial.id: study.entries[trial.entry].name for trial in conclusions.trials}
        return [*provisional(conclusions), *result, *holdings_table(conclusions, labels)]

    @property
    def _kept(self) -> dict[str, list[Holding]]:
        found, entries = self.conclusions, self.conclusions.study.entries
        return {entries[t.entry].name: found.breaches.get(t.id, []) for t in found.trials}

    def _verdict(self, comparison: Comparison) -> str:
        return heeding_constraints(comparison, self._kept, self.conclusions.study.objectives[0])

    def verdict(self) -> str:
        found = self.conclusions
        if found.is_single:
            return NOTHING_FEASIBLE if broken(found.holdings) else "a table of results"
        if found.study.varies_the_problem:
            return "problems compared"
        return short_verdict(found.comparison, self._kept)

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
        if conclusions.comparison is None and conclusions.results is None:
            return []
        runs = conclusions.finished[:DETAILED_RUNS]
        groups = {
            entry.name: [run for run in runs if conclusions.trials[run.trial].entry == index]
            for index, entry in enumerate(conclusions.study.entries)
        }
        if conclusions.comparison and conclusions.study.varies_the_problem:
            return [
                Section("Results", what_if_table(conclusions.study, design_values(conclusions)))
            ]
        winner = groups[conclusions.best.entry] if conclusions.best else []
        pictures = convergence(conclusions, groups) + solution_picture(conclusions, winner)
        tests = report.sections(conclusions.comparison) if conclusions.comparison else []
        return [*tests, Section("Within a run", pictures)]

    def methods(self, scope: Scope) -> str:
        conclusions = self.conclusions
        text = common_seeds_methods(conclusions.study, scope)
        if conclusions.study.varies_the_problem:
            return f"{text} They solved different problems, and each was set against the first."
        return text + (tests_methods(conclusions.comparison) if conclusions.comparison else "")

    def json(self) -> dict[str, Any]:
        conclusions = self.conclusions
        study, comparison = conclusions.study, conclusions.comparison
        if conclusions.is_single:
            results = conclusions.results
            return {"comparison": None, "results": results_json(results) if results else []}
        fields = report.comparison_json(comparison) if comparison else None
        if comparison and fields and study.varies_the_problem:
            fields["verdict"] = what_if_verdict(study, design_values(conclusions))
        elif comparison and fields:
            fields["verdict"] = self._verdict(comparison)
        return {"comparison": fields}


def short_verdict(comparison: Comparison | None, kept: Mapping[str, Sequence[Holding]]) -> str:
    """Returns in a few words what `heeding_constraints` says."""
    if comparison is None:
        return "no result"
    order = [each.entry for each in comparison.standings]
    if not (feasible := [name for name in order if not broken(kept[name])]):
        return NOTHING_FEASIBLE
    if feasible[0] != order[0]:
        return f"of the feasible, {feasible[0]} ranks first"
    is_clear = report.headline(comparison).startswith(f"Use {order[0]}:")
    return f"use {order[0]}" if is_clear else f"no clear winner; {order[0]} ranks first"


def heeding_constraints(
    comparison: Comparison, kept: Mapping[str, Sequence[Holding]], objective: str
) -> str:
    """Returns the verdict, or one of its own if the first entry breaks a constraint."""
    order = [each.entry for each in comparison.standings]
    if not broken(kept[first := order[0]]):
        return report.verdict(comparison)
    best = min(order, key=lambda name: remoteness(kept[name]))
    text = f"{best} ranks first among the entries that keep the constraints."
    if broken(kept[best]):
        text = f"No entry is feasible. {best} comes nearest."
    elif pair := deciding_pair(comparison, kept):
        shown = "beats" if pair.different else "cannot be told from"
        text += f" It {shown} {pair.second}, the next of those."
    return f"{text} {first} ranks first by {objective} alone, but breaks {breaches(kept[first])}."


def deciding_pair(
    comparison: Comparison, kept: Mapping[str, Sequence[Holding]]
) -> PairwiseResult | None:
    """Returns the pair of the two leading entries that keep the constraints, if there are two."""
    feasible = (p for p in comparison.pairs if not broken([*kept[p.first], *kept[p.second]]))
    return next(feasible, None)


def tests_methods(comparison: Comparison) -> str:
    """Returns sentences, each after a space, on how the entries were ranked and tested."""
    text = ""
    if comparison.units == "instances":
        text += (
            " Taking instances as the independent units, we compared their means with "
            "Friedman's test, and pairs with Wilcoxon's signed-rank test on relative "
            "differences and Holm's correction, at the 5 % level."
        )
    if comparison.runs["value"].isna().any():
        text += (
            " On an instance, a configuration that failed often or in every run ranked behind "
            "the others, and a rare failure counted as its own worst run there."
        )
    if comparison.reliability.set_aside:
        text += " Those that never worked on some instance were placed last."
    return text
