"""Plans a factorial study: its cells, then a final test of the best one."""

from collections.abc import Sequence

import pandas as pd

from tuner.designs.common.fixed import FixedPlanner
from tuner.designs.common.pairs import TestedState, final_pairs, paired_requests
from tuner.designs.factorial.study import FactorialStudy, cells_of
from tuner.execution.history import History, Plan
from tuner.execution.planner import RunBudget, Wait
from tuner.ledger.records import DESIGN, TEST, Run, loss
from tuner.statistics.cells import best_cell
from tuner.study.study import Study


class FactorialPlanner(FixedPlanner):
    common_seeds = False  # its ANOVA assumes independent runs

    def __init__(self, study: FactorialStudy) -> None:
        super().__init__(study, [(0, cell) for cell in cells_of(study)])

    def plan(
        self, history: History[TestedState], budget: RunBudget
    ) -> Plan[TestedState] | Wait | None:
        study, plan = self.study, super().plan(history, budget)
        if plan is not None or history.batches[-1].phase == TEST:
            return plan
        trial = best_trial(study, history.runs)
        best = None if trial is None else history.trials[trial].params
        contest = [best, study.defaults] if study.test and best and best != study.defaults else []
        pairs = final_pairs(study, budget.test_pairs, len(history.batches)) if contest else []
        return Plan(TEST, paired_requests(history, contest, pairs), TestedState(best, pairs))


def best_trial(study: Study, runs: Sequence[Run]) -> int | None:
    rows = [
        (r.trial, r.instance, loss(study, r.outcome))
        for r in runs
        if r.phase == DESIGN and r.outcome
    ]
    table = pd.DataFrame(rows, columns=["trial", "instance", "loss"])
    return best_cell(
        table["trial"], table["instance"], table["loss"].where(table["loss"] < float("inf"))
    )
