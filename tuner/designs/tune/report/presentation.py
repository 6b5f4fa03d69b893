"""Puts the conclusions of a tuning study into sentences, tables and plots."""

from dataclasses import asdict
from typing import Any

from tuner.designs.ablation.conclusions import finished_ablation
from tuner.designs.ablation.presentation import ablation_blocks
from tuner.designs.common.final_test_report import TestedPresentation, final_test_blocks
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.report.answer import answer, hardly_searched
from tuner.designs.tune.report.capping import capping
from tuner.designs.tune.report.cheap_evidence import (
    cheap_against_real,
    slow_short_runs,
    worth_of_sources,
)
from tuner.designs.tune.report.course import course
from tuner.designs.tune.report.finalists import finalists_map
from tuner.designs.tune.report.front import front_picture
from tuner.designs.tune.report.gaps import gap_table, gaps_json
from tuner.designs.tune.report.importance import importance
from tuner.designs.tune.report.methods import methods
from tuner.designs.tune.report.rule import rule_json, rule_test_table
from tuner.report.blocks import Block, Section
from tuner.report.presentation import NOTHING_FEASIBLE, Scope
from tuner.report.wording import amount, count
from tuner.space.parameter import format_config


class TunePresentation(TestedPresentation):
    conclusions: TuneConclusions

    @property
    def searched(self) -> TuneConclusions:
        """The conclusions of the search that found the winner."""
        return self.conclusions

    def answer(self) -> list[Block]:
        return answer(self.conclusions)

    def verdict(self) -> str:
        found, usual = self.conclusions, super().verdict()
        if found.rule and found.rule_verdict:
            gain = found.rule_verdict.gain
            further = "" if gain.mean is None else f", for a further {amount(gain.mean, gain.unit)}"
            return f"use the rule{further}"
        if found.front and usual != NOTHING_FEASIBLE:
            untested = ", untested" if found.test_state.is_left_out else ""
            return f"a front of {count(len(found.front), 'member')}{untested}"
        is_open = found.has_hardly_searched and not (found.gain and found.gain.verdict == "better")
        return "too few runs to tell" if is_open and usual != NOTHING_FEASIBLE else usual

    def warnings(self) -> list[str]:
        warnings = super().warnings() + slow_short_runs(self.searched)
        if self.conclusions.has_hardly_searched:
            warnings.append(hardly_searched(self.conclusions))
        if self.conclusions.is_front_corrected:
            warnings.append(
                "This result was corrected: the front first left failed runs out of its means, or "
                "held a configuration that is not allowed. The runs are the same."
            )
        return warnings

    def lead_in(self) -> list[str]:
        conclusions = self.conclusions
        if conclusions.best is None or conclusions.front:
            return []
        standing = "Chosen" if conclusions.status == "finished" else "Best so far"
        standing = "Best single configuration" if conclusions.rule else standing
        params = conclusions.study.space.shown(conclusions.best.params)
        return [f"{standing}: {format_config(params)}."]

    def terminal_tables(self) -> list[Block]:
        return capping(self.searched) + worth_of_sources(self.searched)

    def sections(self) -> list[Section]:
        conclusions, searched = self.conclusions, self.searched
        objectives, ablation = conclusions.study.objectives, finished_ablation(conclusions)
        test = final_test_blocks(conclusions) if len(objectives) == 1 else []
        return [
            Section("The front", front_picture(conclusions)),
            Section("The rule against one configuration", rule_test_table(conclusions)),
            Section("Against the defaults", test + gap_table(conclusions)),
            Section("Which changes carry the gain", ablation_blocks(ablation) if ablation else []),
            Section(f"Which parameters matter for {objectives[0]}", importance(searched)),
            Section("The search", course(searched) + finalists_map(searched) + capping(searched)),
            Section("Cheaper evidence", worth_of_sources(searched) + cheap_against_real(searched)),
        ]

    def methods(self, scope: Scope) -> str:
        return methods(self.conclusions, scope)

    def json(self) -> dict[str, Any]:
        conclusions, study = self.conclusions, self.conclusions.study
        cheap = conclusions.cheap_evidence
        return (
            super().json()
            | rule_json(conclusions)
            | {
                "defaults": study.space.plain(study.defaults),
                "front": [
                    asdict(conclusions.with_plain_params(each)) for each in conclusions.front
                ],
                "capping": asdict(conclusions.savings) if conclusions.savings else None,
                "changes": [
                    {"parameter": each.parameter, "gain": each.gain, "unit": each.unit}
                    | {
                        "negligible": each.is_negligible,
                        "sure": each.is_sure,
                        "measured": each.is_measured,
                    }
                    for each in conclusions.sources
                ],
                "cheap_evidence": [asdict(each) for each in cheap.worths] if cheap else [],
                "moves_with_length": [each.parameter for each in conclusions.moves],
                "gaps": gaps_json(conclusions),
            }
        )
