"""Works out what the final test found.

The test runs the challenger, which is the winner of the earlier runs, and the defaults on the same
instances and seeds. Two such runs are a pair.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import pandas as pd

from tuner.base.plugin.catalogue import find_solver
from tuner.designs.common.instance_kinds import better_and_worse_kinds
from tuner.report.conclusions import Best, Conclusions
from tuner.runs.feasibility import Holding
from tuner.runs.objective import objective_value
from tuner.runs.records import Run
from tuner.space.parameter import Config
from tuner.statistics.gain import Gain, paired_gain
from tuner.statistics.released_gain import released_gain, second_released_gain, still_holds
from tuner.tuning.crashes import Crashes
from tuner.tuning.phases import TEST
from tuner.tuning.settings import CrashSettings
from tuner.tuning.stages.final_test import FinalTestState
from tuner.tuning.stages.verdict import FailsOn, Pair, Verdict, judge


class TestedConclusions(Conclusions):
    """The conclusions of a design that ends in a final test."""

    @cached_property
    def test_state(self) -> FinalTestState:
        """How far the final test has come. It is empty if the test has not begun."""
        return self.state_in(TEST, FinalTestState) or FinalTestState()

    @property
    def is_sample(self) -> bool:
        """Whether the test was planned on a random sample of the test instances, and not on all."""
        instances = {task.instance for task in self.test_state.tasks}
        return 0 < len(instances) < len(self.study.test) and not self.test_state.pairs_cut

    @cached_property
    def challenger(self) -> Best | None:
        """The configuration that was tested. It is `best`, unless the test went against it."""
        return self.as_best(self._challenger_params) or self.best

    @cached_property
    def rejected(self) -> Best | None:
        return None if self.challenger == self.best else self.challenger

    @cached_property
    def choice(self) -> Config | None:
        """The answer so far. It is the stored one, unless a correction has changed that."""
        if self.corrected_gain and self.verdict and self.test_state.challenger:
            return self.verdict.choice(self.study, self.test_state.challenger)
        return self.findings.best

    @cached_property
    def _challenger_params(self) -> Config | None:
        """The tested configuration, or None if the study has not finished or tested nothing."""
        if self.status != "finished":
            return None
        return self.test_state.challenger or (self.findings.best if self.test_state.tasks else None)

    def runs_of(self, params: Config) -> list[Run]:
        trial = self.trial_of(params)
        return [run for run in self.runs if trial and run.trial == trial.id and not run.is_cheap]

    def challengers_runs(self, params: Config) -> list[Run]:
        """Returns the runs of what was tested, which has these parameters."""
        return self.runs_of(params)

    @cached_property
    def crashes(self) -> Crashes:
        return Crashes(self.study, CrashSettings(), self.real_runs)

    @cached_property
    def _all_pairs(self) -> list[Pair]:
        """The challenger's and the defaults' run on each task of the test, stopped ones too."""
        if self._challenger_params is None:
            return []
        tuned, default = (
            {run.task: run for run in runs if run.is_over and not run.was_capped}
            for runs in (
                self.challengers_runs(self._challenger_params),
                self.runs_of(self.study.defaults),
            )
        )
        return [(tuned[task], default[task]) for task in self.test_state.tasks]

    @cached_property
    def verdict(self) -> Verdict | None:
        """What the final test found, by today's rules, or None if nothing was tested."""
        if (challenger := self._challenger_params) is None:
            return None
        state, sides = self.test_state, (challenger, self.study.defaults)
        fails_on = state.fails_on or FailsOn(
            *(self.crashes.always_fails_on(self.runs_of(params)) for params in sides)
        )
        return judge(
            self.study,
            self._all_pairs,
            fails_on,
            state.look or 1,
            state.looks or 1,
            self.findings.needed_lead,
            self.runs_of(self.study.defaults),
        )

    @cached_property
    def holdings(self) -> list[Holding]:
        """How `best` keeps the constraints: in the final test, or without one in all its runs."""
        if self.verdict and self.verdict.pairs:
            return self.verdict.holdings[1 if self.rejected else 0]
        return super().holdings

    @property
    def test_runs(self) -> list[Pair]:
        """The pairs that count, each as the challenger's run and the defaults' run."""
        return self.verdict.pairs if self.verdict else []

    @cached_property
    def test_table(self) -> pd.DataFrame:
        """A row for each pair, with its `instance` and the objectives `tuned` and `default`."""
        return self._pairs_table(lambda run: objective_value(self.study, run.outcome))

    def _pairs_table(
        self, value: Callable[[Run], float | None], pairs: Sequence[Pair] = ()
    ) -> pd.DataFrame:
        places = self.study.instance_places
        pairs = sorted(
            pairs or self.test_runs, key=lambda pair: (places[pair[0].instance], pair[0].seed)
        )
        rows = [(self.study.instances[pair[0].instance].name, *map(value, pair)) for pair in pairs]
        table = pd.DataFrame(rows, columns=["instance", "tuned", "default"])
        return table.astype({"tuned": float, "default": float})

    @cached_property
    def _first_reported_gain(self) -> Gain | None:
        """The gain that the study reported, if it finished under an earlier release."""
        if not self.is_from_an_earlier_release or not self._all_pairs:
            return None
        study, state = self.study, self.test_state
        # Those releases counted a run that they had stopped as a timeout.
        table = self._pairs_table(
            lambda run: objective_value(study, run.outcome or run.left_out), self._all_pairs
        )
        how = table, study.signs[0] < 0, study.deterministic
        if state.look is None:  # only format 1 lacks it
            return released_gain(*how)
        return second_released_gain(*how, study.aim, state.look, state.looks or 1)

    @cached_property
    def corrected_gain(self) -> Gain | None:
        """The gain that an earlier release reported, if that result no longer holds."""
        old, verdict, challenger = (
            self._first_reported_gain,
            self.verdict,
            self.test_state.challenger,
        )
        if old is None or verdict is None:
            return None
        is_same = not challenger or verdict.choice(self.study, challenger) == self.findings.best
        return None if is_same and still_holds(old, verdict.gain) else old

    @property
    def is_as_first_reported(self) -> bool:
        """Whether the study is from format 1, and keeps that format's figures since they hold."""
        is_oldest = self.test_state.look is None and self._first_reported_gain is not None
        return is_oldest and self.corrected_gain is None

    @cached_property
    def gain(self) -> Gain | None:
        if self.is_as_first_reported:
            return self._first_reported_gain
        return self.verdict.gain if self.verdict else None

    @cached_property
    def goal_gains(self) -> dict[str, Gain]:
        """The gain in each goal, for a built-in solver whose cost combines several ranked goals."""
        study, target = self.study, self.study.entries[0].target
        if not self.test_runs or target.kind != "solver" or study.objectives != ("cost",):
            return {}

        def gain_in(goal: str) -> Gain:
            table = self._pairs_table(
                lambda run: run.outcome.metrics.get(goal) if run.outcome else None
            )
            if self.is_as_first_reported:
                return released_gain(table, False, study.deterministic)
            look, looks = self.test_state.look or 1, self.test_state.looks or 1
            return paired_gain(table, False, study.deterministic, study.aim, look, looks)

        return {goal: gain_in(goal) for goal in find_solver(target.reference).family.goals}

    @cached_property
    def mixed_result(self) -> tuple[list[str], list[str]] | None:
        """The kinds of instance on which the challenger is clearly better, and clearly worse.

        It is None unless there are both.
        """
        return better_and_worse_kinds(self.study, self.test_runs) if self.test_runs else None
