"""Plans a factorial study: its cells, then a final test of the best one."""

from collections.abc import Sequence

import pandas as pd

from tuner.designs.common.final_test_planner import continue_test, start_test
from tuner.designs.common.fixed import FixedPlanner
from tuner.designs.common.pairs import TestedState
from tuner.designs.factorial.study import FactorialStudy, cells_of
from tuner.runs.history import History, Plan
from tuner.runs.planner import RunBudget, TestSize, Wait
from tuner.runs.records import DESIGN, TEST, Run, loss
from tuner.statistics.cells import best_cell
from tuner.statistics.differences import comparable
from tuner.study.study import Study


class FactorialPlanner(FixedPlanner):
    common_seeds = False  # its ANOVA assumes independent runs

    def __init__(self, study: FactorialStudy) -> None:
        super().__init__(study, [(0, cell) for cell in cells_of(study)])

    def plan(
        self, history: History[TestedState], budget: RunBudget
    ) -> Plan[TestedState] | Wait | None:
        study = self.study
        if history.spent >= budget.runs and history.batches[-1].phase == TEST:
            return continue_test(study, history, budget)
        if (plan := super().plan(history, budget)) is not None:
            return plan
        trial = best_trial(study, history.runs)
        best = None if trial is None else history.trials[trial].params
        return start_test(study, history, best, budget.test if study.test else TestSize())


def best_trial(study: Study, runs: Sequence[Run]) -> int | None:
    """The cell that is best in the study's aim."""
    rows = [
        (r.trial, r.instance, loss(study, r.outcome))
        for r in runs
        if r.phase == DESIGN and r.outcome
    ]
    table = pd.DataFrame(rows, columns=["trial", "instance", "loss"])
    values = pd.Series(comparable(study.aim, table["instance"], table["loss"]), dtype=float)
    return best_cell(table["trial"], table["instance"], values)
