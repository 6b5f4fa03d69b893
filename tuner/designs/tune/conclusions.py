"""Works out the facts of a tuning study: its winner or front, and what its model shows."""

import math
import statistics
from functools import cached_property

import pandas as pd

from tuner.designs.common.final_test import TestedConclusions
from tuner.designs.common.gaps import Gaps, gaps_of, measures_of
from tuner.designs.tune.cheap_evidence import CheapEvidence, Move
from tuner.designs.tune.front import front_of, measure, runs_on_common_tasks
from tuner.designs.tune.landscape import Landscape
from tuner.designs.tune.planner import evidence_of
from tuner.designs.tune.rule import verdict_on_rule
from tuner.designs.tune.savings import Savings, savings_of
from tuner.designs.tune.sources import Source, sources_of
from tuner.designs.tune.study import TuneStudy
from tuner.report.budget_advice import are_too_few
from tuner.report.conclusions import Best, Member
from tuner.runs.objective import loss
from tuner.runs.records import Run
from tuner.space.parameter import Config
from tuner.space.rule import Rule
from tuner.tuning.cheap.trust import UNGUIDED
from tuner.tuning.crashes import failure_record
from tuner.tuning.phases import CONFIRM
from tuner.tuning.stages.verdict import Verdict

SIDES = ("tuned", "default")


class TuneConclusions(TestedConclusions):
    study: TuneStudy

    @cached_property
    def best(self) -> Best | None:
        """The winner so far. With several objectives, it is the front's best in the first one."""
        if len(self.study.objectives) == 1:
            return self.as_best(self.choice)
        untested = self.findings.front[0] if self.findings.front else None
        return self.as_best(self.front[0].params if self.front else untested)

    @cached_property
    def _challenger_params(self) -> Config | None:
        if len(self.study.objectives) == 1:
            return super()._challenger_params
        is_known = self.front or (self.status == "finished" and self.test_state.is_left_out)
        return self.best.params if self.best and is_known else None

    @cached_property
    def rule_verdict(self) -> Verdict | None:
        return verdict_on_rule(self)

    @cached_property
    def rule(self) -> Rule | None:
        verdict = self.rule_verdict
        has_won = verdict and verdict.gain.verdict == "better" and verdict.is_ahead
        return self.findings.rule if has_won else None

    @cached_property
    def _front_runs(self) -> dict[int, list[Run]]:
        """By trial, the final test's runs of the front's candidates and of the defaults.

        If the test was left out, the candidates' runs in the race stand in for them.
        """
        if self.status != "finished" or len(self.study.objectives) == 1:
            return {}
        wanted, tasks = [*self.findings.front, self.study.defaults], self.test_state.tasks
        if self.test_state.is_left_out:
            raced = (run.task for run in self.finished if run.phase == CONFIRM)
            wanted, tasks = wanted[:-1], list(dict.fromkeys(raced))
        trials = [trial.id for trial in self.trials if trial.params in wanted]
        return runs_on_common_tasks(self.finished, trials, tasks)

    @cached_property
    def tested(self) -> list[Member]:
        """The candidates for the front and the defaults, as the final test measured them.

        It is empty if the study has only one objective.
        """
        return measure(self.study, self.trials, self._front_runs)

    @cached_property
    def failing(self) -> dict[int, list[int]]:
        """By trial, the instances on which a tested configuration always fails, if it has any."""
        records = {m.trial: failure_record(self.study, self.runs_of(m.params)) for m in self.tested}
        found = {
            trial: own.seems_to_fail_on(self.crashes.solvable) for trial, own in records.items()
        }
        return {trial: instances for trial, instances in found.items() if instances}

    @cached_property
    def front(self) -> list[Member]:
        """The allowed members that none dominates. One that always fails somewhere is left out."""
        allowed = [each for each in self.tested if self.study.space.contains(each.params)]
        sound = [each for each in allowed if each.trial not in self.failing]
        keeping = [each for each in sound or allowed if each.trial not in self.breaches]
        return front_of(self.study, keeping or sound or allowed)

    @cached_property
    def is_front_corrected(self) -> bool:
        """Whether an earlier release reported another front, or other means on it."""
        if not self.is_from_an_earlier_release or not self.tested:
            return False
        # Those releases dropped the members that failed more often than the median one.
        usual = statistics.median(each.failures for each in self.tested)
        kept = [each for each in self.tested if each.failures <= usual]
        return any(each.failures for each in kept) or self.front != front_of(self.study, kept)

    @cached_property
    def configurations_tried(self) -> int:
        """How many allowed configurations have had a run that worked, besides the defaults."""
        worked = {run.trial for run in self.scored_runs if run.outcome and not run.outcome.failure}
        others = (self.trials[trial].params for trial in worked)
        allows = self.study.space.contains if self.study.growth else lambda params: True
        return sum(params != self.study.defaults and allows(params) for params in others)

    @cached_property
    def has_hardly_searched(self) -> bool:
        """Whether the study finished with too few configurations tried to speak for the rest."""
        return self.status == "finished" and are_too_few(
            self.configurations_tried, self.study.space
        )

    @cached_property
    def savings(self) -> Savings | None:
        """What capping did, or None if the study caps no runs."""
        return savings_of(self.study, self.real_runs) if self.study.capping else None

    @cached_property
    def landscape(self) -> Landscape:
        state = self.findings.log_models.get(UNGUIDED, self.findings.surrogate)
        return Landscape(self, self.study.settings.surrogate, state)

    @cached_property
    def cost_landscape(self) -> Landscape:
        """The models of the runs that have a result, which know nothing of where others fail."""
        if all(math.isfinite(loss(self.study, run.outcome)) for run in self.scored_runs):
            return self.landscape
        return Landscape(self, self.study.settings.surrogate, None, with_failures=False)

    @cached_property
    def cheap_evidence(self) -> CheapEvidence | None:
        """What short runs, small instances and an earlier study gave, or None if it has none."""
        evidence = evidence_of(self.study)
        return CheapEvidence(evidence, self.history()) if evidence.sources else None

    @cached_property
    def moves(self) -> list[Move]:
        """The parameters whose best value moves with a run's length, in a finished study."""
        if not (self.cheap_evidence and self.best and self.status == "finished"):
            return []
        return self.cheap_evidence.moves(self.best.params)

    @cached_property
    def sources(self) -> list[Source]:
        """A finished study's changes from the defaults, the largest gain first."""
        if self.status != "finished" or self.best is None or len(self.study.objectives) > 1:
            return []
        return sources_of(self, self.landscape, self.best.params)

    @cached_property
    def gaps(self) -> tuple[pd.DataFrame, Gaps] | None:
        """The final test's runs, whose `entry` is "tuned" or "default", and their gaps."""
        study = self.study
        if not (study.best_known and self.test_runs):
            return None
        sides = [each for pair in self.test_runs for each in zip(SIDES, pair, strict=True)]
        outcomes = [end for _, run in sides if (end := run.outcome or run.left_out)]
        measures = measures_of(study, outcomes)
        rows = [(side, study.instances[run.instance].name) for side, run in sides]
        runs = pd.DataFrame(rows, columns=["entry", "instance"])
        runs["value"] = measures[study.objectives[0]]
        failed = pd.Series([bool(each.failure) for each in outcomes])
        return runs, gaps_of(runs, study.best_known, measures, study.signs[0] < 0, failed)

    def predicted_scores(self) -> dict[int, float]:
        return self.landscape.predicted_scores()

    def important_parameters(self) -> list[str]:
        if not (landscape := self.cost_landscape).has_enough_runs:
            return super().important_parameters()
        return [self.study.space.free[axis].name for axis in landscape.axes_by_importance]
