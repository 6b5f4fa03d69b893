"""What follows from a tuning study's runs."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

from tuner.designs.common.final_test import TestedConclusions
from tuner.designs.tune import report
from tuner.designs.tune.front import front_of, measure
from tuner.designs.tune.landscape import Landscape
from tuner.designs.tune.savings import Savings, savings_of
from tuner.designs.tune.study import TuneStudy
from tuner.report.blocks import Block, Section
from tuner.report.conclusions import Best, Member, Scope
from tuner.space.parameter import format_config


class TuneConclusions(TestedConclusions):
    study: TuneStudy

    @cached_property
    def best(self) -> Best | None:
        """With several objectives, the member of the front that is best in the first."""
        return self.as_best(self.front[0].params if self.front else self.findings.best)

    @cached_property
    def tested(self) -> list[Member]:
        """With several objectives: every candidate for the front, and the defaults."""
        if not self.on_test_pairs or len(self.study.objectives) == 1:
            return []
        wanted = [*self.findings.front, self.study.defaults]
        return [
            measure(self.study, t, self.on_test_pairs) for t in self.trials if t.params in wanted
        ]

    @cached_property
    def front(self) -> list[Member]:
        return front_of(self.study, self.tested)

    @cached_property
    def savings(self) -> Savings | None:
        return savings_of(self.study, self.finished) if self.study.capping else None

    @cached_property
    def landscape(self) -> Landscape:
        return Landscape(self, self.study.settings.surrogate, self.findings.surrogate)

    def predicted_scores(self) -> dict[int, float]:
        return self.landscape.predicted_scores()

    def important_parameters(self) -> list[str]:
        if not self.landscape.has_enough_runs:
            return super().important_parameters()
        return [self.study.space.free[axis].name for axis in self.landscape.axes_by_importance]

    def terminal_tables(self) -> list[Block]:
        return report.capping(self)

    def answer(self) -> list[Block]:
        return report.answer(self)

    def lead_in(self) -> list[str]:
        if self.best is None or self.front:
            return []
        standing = "Chosen" if self.status == "finished" else "Best so far"
        return [f"{standing}: {format_config(self.study.space.shown(self.best.params))}."]

    def sections(self) -> list[Section]:
        return report.sections(self)

    def methods(self, scope: Scope) -> str:
        return report.methods(self, scope)

    def json(self) -> dict[str, Any]:
        front = [asdict(self.stated(member)) for member in self.front]
        capping = asdict(self.savings) if self.savings else None
        return super().json() | {
            "defaults": self.study.space.plain(self.study.defaults),
            "front": front,
            "capping": capping,
        }
