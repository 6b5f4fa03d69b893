"""Works out the facts of a tuning study: its winner or front, and what its model shows."""

from functools import cached_property

from tuner.designs.common.final_test import TestedConclusions
from tuner.designs.tune.front import front_of, measure
from tuner.designs.tune.landscape import Landscape
from tuner.designs.tune.savings import Savings, savings_of
from tuner.designs.tune.study import TuneStudy
from tuner.report.conclusions import Best, Member


class TuneConclusions(TestedConclusions):
    study: TuneStudy

    @cached_property
    def best(self) -> Best | None:
        """The winner so far. With several objectives, it is the front's best in the first one."""
        return self.as_best(self.front[0].params if self.front else self.findings.best)

    @cached_property
    def tested(self) -> list[Member]:
        """The candidates for the front and the defaults, as the final test measured them.

        It is empty if the study has only one objective.
        """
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
        """What capping did, or None if the study caps no runs."""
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
