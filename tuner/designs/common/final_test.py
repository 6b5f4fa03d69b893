"""What the final test found: the chosen configuration against the defaults, in paired runs."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tuner.base.plugin.catalogue import find_solver
from tuner.designs.common.pairs import TestedState
from tuner.ledger.records import Run, objective_value
from tuner.report.conclusions import Conclusions
from tuner.statistics.gain import Gain, paired_gain


class TestedConclusions(Conclusions):
    state: TestedState

    @cached_property
    def on_test_pairs(self) -> list[Run]:
        """The runs of any configuration on the final test's instances and seeds."""
        if self.status != "finished":
            return []
        pairs = set(self.state.pairs)
        return [run for run in self.finished if (run.instance, run.seed) in pairs]

    @cached_property
    def test_runs(self) -> list[tuple[Run, Run]]:
        """The final test, as the chosen parameters' run and the defaults' run of each pair."""
        defaults = self.trial_of(self.study.defaults)
        if not self.on_test_pairs or self.best is None or defaults is None:
            return []
        tuned, default = (
            {(run.instance, run.seed): run for run in self.on_test_pairs if run.trial == trial}
            for trial in (self.best.trial, defaults.id)
        )
        return [(tuned[pair], default[pair]) for pair in sorted(tuned)]

    @cached_property
    def test_table(self) -> pd.DataFrame:
        study = self.study
        rows = [
            (
                study.instances[pair[0].instance].name,
                *(objective_value(study, r.outcome) for r in pair),
            )
            for pair in self.test_runs
        ]
        table = pd.DataFrame(rows, columns=["instance", "tuned", "default"])
        return table.astype({"tuned": float, "default": float})

    @cached_property
    def gain(self) -> Gain | None:
        if not self.test_runs:
            return None
        return paired_gain(self.test_table, self.study.signs[0] < 0, self.study.deterministic)

    @cached_property
    def goal_gains(self) -> dict[str, Gain]:
        """Where a built-in solver's cost ranks several goals, the gain in each of them."""
        study, target = self.study, self.study.entries[0].target
        if not self.test_runs or target.kind != "solver" or study.objectives != ("cost",):
            return {}
        gains = {}
        for goal in find_solver(target.reference).family.goals:
            values = [
                [r.outcome and r.outcome.metrics.get(goal) for r in p] for p in self.test_runs
            ]
            table = self.test_table.copy()
            table[["tuned", "default"]] = np.array(values, dtype=float)
            gains[goal] = paired_gain(table, False, study.deterministic)
        return gains

    def json(self) -> dict[str, Any]:
        goals = {goal: asdict(gain) for goal, gain in self.goal_gains.items()}
        return {"goals": goals} if goals else {}
