"""Works out what the final test found.

The test runs the challenger, which is the winner of the earlier runs, and the defaults on the same
instances and seeds. Two such runs are a pair.
"""

from collections.abc import Callable
from functools import cached_property

import pandas as pd

from tuner.base.plugin.catalogue import find_solver
from tuner.designs.common.instance_kinds import better_and_worse_kinds
from tuner.report.conclusions import Best, Conclusions
from tuner.runs.objective import objective_value
from tuner.runs.records import Run
from tuner.statistics.gain import Gain, paired_gain
from tuner.statistics.released_gain import released_gain, still_holds
from tuner.tuning.phases import TEST
from tuner.tuning.stages.final_test import FinalTestState, measured_gain


class TestedConclusions(Conclusions):
    """The conclusions of a design that ends in a final test."""

    @cached_property
    def test_state(self) -> FinalTestState:
        """How far the final test has come. It is empty if the test has not begun."""
        return self.state_in(TEST, FinalTestState) or FinalTestState()

    @cached_property
    def challenger(self) -> Best | None:
        """The configuration that was tested. It is `best`, unless the test went against it."""
        finished = self.status == "finished"
        return self.as_best(self.test_state.challenger if finished else None) or self.best

    @cached_property
    def rejected(self) -> Best | None:
        return None if self.challenger == self.best else self.challenger

    @cached_property
    def on_test_pairs(self) -> list[Run]:
        """The uncapped runs, of any configuration, on the final test's instances and seeds."""
        if self.status != "finished":
            return []
        tasks = set(self.test_state.tasks)
        whole = [run for run in self.finished if not run.was_capped]
        return [run for run in whole if run.task in tasks]

    @cached_property
    def test_runs(self) -> list[tuple[Run, Run]]:
        """The final test's pairs, each as the challenger's run and the defaults' run."""
        defaults = self.trial_of(self.study.defaults)
        if not self.on_test_pairs or self.challenger is None or defaults is None:
            return []
        tuned, default = (
            {run.task: run for run in self.on_test_pairs if run.trial == trial}
            for trial in (self.challenger.trial, defaults.id)
        )
        return [(tuned[task], default[task]) for task in self.test_state.tasks]

    @cached_property
    def test_table(self) -> pd.DataFrame:
        """A row for each pair, with its `instance` and the objectives `tuned` and `default`."""
        return self._pairs_table(lambda run: objective_value(self.study, run.outcome))

    def _pairs_table(self, value: Callable[[Run], float | None]) -> pd.DataFrame:
        places = self.study.instance_places
        pairs = sorted(self.test_runs, key=lambda pair: (places[pair[0].instance], pair[0].seed))
        rows = [(self.study.instances[pair[0].instance].name, *map(value, pair)) for pair in pairs]
        table = pd.DataFrame(rows, columns=["instance", "tuned", "default"])
        return table.astype({"tuned": float, "default": float})

    @cached_property
    def _measured_gain(self) -> Gain | None:
        look, looks = self.test_state.look or 1, self.test_state.looks or 1
        return measured_gain(self.study, self.test_runs, look, looks) if self.test_runs else None

    @cached_property
    def first_reported_gain(self) -> Gain | None:
        """The gain that the study first reported, if it finished in a ledger of format 1.

        That release used another statistic. Such a ledger records no `look` in the test's state.
        """
        if self.test_state.look is not None or not self.test_runs:
            return None
        return released_gain(self.test_table, self.study.signs[0] < 0, self.study.deterministic)

    @cached_property
    def gain(self) -> Gain | None:
        """The gain in the final test. One from format 1 stays as reported, if it still holds."""
        old, new = self.first_reported_gain, self._measured_gain
        return old if old and new and still_holds(old, new) else new

    @property
    def is_as_first_reported(self) -> bool:
        return self.gain is not None and self.gain is self.first_reported_gain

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
