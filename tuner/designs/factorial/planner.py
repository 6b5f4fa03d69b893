"""Plans a factorial study: its cells, and then a final test of the best one."""

from collections.abc import Callable, Sequence

import pandas as pd

from tuner.designs.common.cells import DESIGN, Cells
from tuner.designs.factorial.study import FactorialStudy, cells_of
from tuner.runs.allowance import TestSize
from tuner.runs.feasibility import breaches_by_trial
from tuner.runs.objective import loss
from tuner.runs.records import Findings, Run
from tuner.statistics.cells import BestCell, best_cell
from tuner.study.study import Study
from tuner.tuning.evidence import Evidence
from tuner.tuning.pipeline import Pipeline
from tuner.tuning.stages.final_test import FinalTest


def factorial_pipeline(study: FactorialStudy, test_size: Callable[[int], TestSize]) -> Pipeline:
    """Returns the planner of a factorial study."""
    cells = FactorialCells(study, [(0, cell) for cell in cells_of(study)])
    return Pipeline(Evidence(study, study.settings), [cells, FinalTest()], test_size)


class FactorialCells(Cells):
    """Runs the cells, and hands the best one to the final test."""

    common_seeds = False  # the analysis of variance assumes independent runs

    def findings(self, evidence: Evidence) -> Findings:
        if evidence.study.varies_the_problem:
            return Findings()
        best = best_of(evidence.study, evidence.history.runs, evidence.study.aim)
        return Findings(best=None if best is None else evidence.history.trials[best.cell].params)


def best_of(study: Study, runs: Sequence[Run], aim: str) -> BestCell | None:
    """Returns the cell that is best in the aim, by its trial's number, or None if none worked.

    A cell that breaks a constraint is passed over, unless all do.
    """
    runs = [run for run in runs if run.phase == DESIGN and run.outcome]
    breaking = breaches_by_trial(study, runs)
    runs = [run for run in runs if run.trial not in breaking] or runs
    rows = [(run.trial, run.instance, loss(study, run.outcome)) for run in runs]
    table = pd.DataFrame(rows, columns=["trial", "instance", "loss"])
    names = table["instance"].map(lambda instance: study.instances[instance].name)
    return best_cell(table["trial"], names, table["loss"], aim, study.deterministic)
