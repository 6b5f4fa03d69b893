"""Puts the conclusions of a tuning study with `repeats` into sentences, tables and plots."""

from typing import Any

from tuner.designs.common.earlier_looks import earlier_looks
from tuner.designs.common.final_test_report import final_test_methods
from tuner.designs.repeated.conclusions import RepeatedConclusions
from tuner.designs.repeated.tunings import spread_of
from tuner.designs.repeated.tunings_report import (
    agreement_sentences,
    searches_methods,
    spread_text,
    tunings_json,
    winners_table,
)
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.report.presentation import TunePresentation
from tuner.report.blocks import Block, Text
from tuner.report.presentation import Scope
from tuner.report.wording import count


class RepeatedPresentation(TunePresentation):
    conclusions: RepeatedConclusions

    @property
    def searched(self) -> TuneConclusions:
        return self.conclusions.leading

    def answer(self) -> list[Block]:
        found = self.conclusions
        if found.best is None:
            return super().answer()
        sentences = [f"It was tuned {found.study.repeats} times."]
        if spread := spread_of(found.gains):
            sentences.append(
                f"In their race on {count(len(found.race.tasks), 'training task')}, the winners "
                f"gained {spread_text(spread)}. Part of that is the luck of those runs."
            )
        elif found.status == "finished":
            sentences.append("The winners' race measured no gains to set side by side.")
        sentences += agreement_sentences(found.tunings)
        sentences.append(f"The details of the search are those of {found.leading.study.name}.")
        table = winners_table("winners", found.study.entries[0].name, found.tunings, found.gains)
        return [*super().answer(), Text(" ".join(sentences)), table]

    def methods(self, scope: Scope) -> str:
        found, study = self.conclusions, self.conclusions.study
        tuned = count(len({each.declared_name for each in study.space.free}), "parameter")
        related = [study.warm_start] if study.warm_start else []
        return (
            f"We tuned {tuned} of {study.entries[0].name} {study.repeats} times independently with "
            f"{scope.tool}, in {scope.runs} in all on {scope.instances}. "
            f"{searches_methods(found.tunings)} The winners then ran on "
            f"{count(len(found.race.tasks), 'new task')} on the training instances, and the best "
            f"there was chosen.{earlier_looks(found, related)}{final_test_methods(found)}"
        )

    def json(self) -> dict[str, Any]:
        found = self.conclusions
        return super().json() | {"repeats": tunings_json(found.tunings, found.gains)}
