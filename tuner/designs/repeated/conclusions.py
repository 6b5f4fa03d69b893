"""Works out the facts of a tuning study with `repeats`."""

from functools import cached_property
from pathlib import Path

from tuner.designs.repeated.tunings import WithTunings
from tuner.designs.repeated.winners_race import WINNERS, last_race
from tuner.designs.tune.cheap_evidence import CheapEvidence, Move
from tuner.designs.tune.conclusions import TuneConclusions
from tuner.designs.tune.landscape import Landscape
from tuner.designs.tune.savings import Savings, savings_of
from tuner.ledger.ledger import Ledger
from tuner.runs.records import Run
from tuner.space.parameter import Config
from tuner.statistics.gain import Gain
from tuner.study.study import Study


class RepeatedConclusions(WithTunings, TuneConclusions):
    """Its own runs are the winners' race and the final test. Its model is the leading tuning's."""

    def __init__(self, folder: Path, study_type: type[Study], driven: bool | None = None) -> None:
        super().__init__(folder, study_type, driven)
        with Ledger(folder) as ledger:
            self.race = last_race(ledger.history(self.searches[0]).batches)

    @cached_property
    def winners(self) -> list[Config | None]:
        """Each tuning's winner, or its best so far."""
        return [each.findings.best for each in self.tunings]

    @cached_property
    def choice(self) -> Config | None:
        if list(self.race.winners) == self.winners:
            return self.findings.best
        return next(filter(None, self.winners), None)

    @cached_property
    def leading(self) -> TuneConclusions:
        """The tuning whose winner has won the race, or else the first."""
        params = self.challenger.params if self.challenger else None
        return self.tunings[self.winners.index(params) if params in self.winners else 0]

    @cached_property
    def gains(self) -> list[Gain | None]:
        """The gain of each tuning's winner, in the race."""

        def raced(params: Config | None) -> dict[object, Run]:
            runs = self.runs_of(params) if params else []
            return {run.task: run for run in runs if run.outcome and run.task in self.race.tasks}

        base = raced(self.study.defaults)
        return [
            self.gain_in([(run, base[task]) for task, run in raced(each).items() if task in base])
            for each in self.winners
        ]

    def roles_of(self, run: Run) -> tuple[int | None, str | None]:
        params = self.trials[run.trial].params
        if params == self.study.defaults:
            return None, "defaults"
        is_raced = run.phase == WINNERS and params in self.winners
        return self.winners.index(params) + 1 if is_raced else None, "winner"

    @cached_property
    def configurations_tried(self) -> int:
        return sum(each.configurations_tried for each in self.tunings)

    @cached_property
    def savings(self) -> Savings | None:
        return savings_of(self.study, self.leading.real_runs) if self.study.capping else None

    @cached_property
    def landscape(self) -> Landscape:
        return self.leading.landscape

    @cached_property
    def cost_landscape(self) -> Landscape:
        return self.leading.cost_landscape

    @cached_property
    def cheap_evidence(self) -> CheapEvidence | None:
        return self.leading.cheap_evidence

    @cached_property
    def moves(self) -> list[Move]:
        return self.leading.moves

    def predicted_scores(self) -> dict[int, float]:
        return {}

    def elites(self, count: int) -> list[Config]:
        own = [self.best.params] if self.best else []
        return [*own, *filter(None, self.winners), *self.leading.elites(count)][:count]
