"""The stage of a fixed design, which runs every cell on every instance."""

import itertools
import random
from collections.abc import Sequence

from tuner.runs.allowance import Allowance
from tuner.runs.plan import Done, Plan, Request, Wait
from tuner.runs.records import Findings, Phase
from tuner.runs.seeds import derive_seed, task_for
from tuner.space.parameter import Config
from tuner.study.study import Study
from tuner.tuning.evidence import Evidence
from tuner.tuning.pipeline import Pipeline
from tuner.tuning.settings import Settings
from tuner.tuning.stages.stage import Stage

DESIGN = Phase("design", "running the design")
BATCH = 2000  # runs; it can be large, since no result is needed to plan the next batch

Cell = tuple[int, Config]  # the index of an entry, and a configuration of it


class Cells(Stage[None]):
    """Runs the cells one replicate at a time, each replicate in a random order.

    Without `cells`, each of the study's entries is one cell, at its defaults.
    """

    phase = DESIGN
    state_type = type(None)
    common_seeds = True  # whether the cells share a replicate's seed on an instance

    def __init__(self, study: Study, cells: Sequence[Cell] = ()) -> None:
        self._study = study
        self._cells = cells or [(at, entry.defaults) for at, entry in enumerate(study.entries)]
        self._replicate = -1
        self._order: list[tuple[int, int]] = []  # that replicate's cells and instances, shuffled

    def step(
        self, evidence: Evidence, state: None, allowance: Allowance
    ) -> Plan[None] | Wait | Done:
        if allowance.runs_left > 0:
            numbers = range(allowance.spent, min(allowance.spent + BATCH, allowance.runs))
            return Plan(DESIGN, [self._request(number) for number in numbers], None, Findings())
        return Done(self.findings(evidence)) if evidence.history.all_known else Wait()

    def findings(self, evidence: Evidence) -> Findings | None:
        """Returns what a later stage needs to know, once every run has finished."""
        return None

    def _request(self, number: int) -> Request:
        """Returns the run with this number. It depends on nothing but the study and the number."""
        study = self._study
        replicate, position = divmod(number, len(self._cells) * len(study.train))
        if replicate != self._replicate:
            self._replicate = replicate
            self._order = list(itertools.product(range(len(self._cells)), study.train_ids))
            random.Random(derive_seed(study.seed, "order", replicate)).shuffle(self._order)
        cell, instance = self._order[position]
        task = task_for(study, DESIGN, instance, replicate, None if self.common_seeds else cell)
        entry, params = self._cells[cell]
        return Request(params, task, entry)


def cells_pipeline(study: Study, cells: Cells) -> Pipeline:
    """Returns the planner of a design that has no other stage."""
    return Pipeline(Evidence(study, Settings()), [cells])
