"""Designs of a fixed size, whose runs are all known in advance."""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from tuner.base.yaml_documents import Document
from tuner.designs.common.pairs import seed_for
from tuner.designs.design import Design
from tuner.runs.history import History, Plan, Request
from tuner.runs.planner import Planner, RunBudget, Wait
from tuner.runs.records import DESIGN, Trial
from tuner.runs.seeds import derive_seed
from tuner.space.parameter import Config
from tuner.study.formats.keys import MAX_RUNS, Count, StudyKeys
from tuner.study.study import Budget, Study
from tuner.tracking.labels import TrialLabel

BATCH = 2000  # large, since no result is needed to plan the next one
USUAL_REPLICATES = 3

Cell = tuple[int, Config]  # an entry's index, and a configuration of it


class FixedKeys(StudyKeys):
    replicates: Count | None = None

    @property
    def replicates_or_usual(self) -> int:
        return self.replicates or (1 if self.deterministic else USUAL_REPLICATES)


@dataclass(frozen=True)
class FixedStudy(Study):
    replicates: int = 1


F = TypeVar("F", bound=FixedStudy)


def sized(study: F, cells: int, document: Document) -> F:
    """A fixed design's budget is its size, so that more replicates are a raised budget."""
    runs = cells * len(study.train) * study.replicates
    if not cells:
        raise document.error(["forbid"], "rules out every cell")
    if study.deterministic and study.replicates > 1:
        raise document.error(["replicates"], "should be 1, since a deterministic run never varies")
    if runs > (most := study.budget.runs or MAX_RUNS):
        cause = f"the design needs {runs} runs, which is more than {most}"
        raise document.error(["budget", "runs"] if study.budget.runs else ["replicates"], cause)
    if study.budget.time or study.budget.solver_time:
        raise document.error(["budget"], "this design has a fixed size; to pause it, use --until")
    return replace(study, budget=Budget(runs))


class FixedDesign(Design[F]):
    def describe(self, study: F) -> tuple[list[tuple[str, str]], list[str]]:
        return [("replicates", str(study.replicates))], []

    def changes(self, before: F, now: F) -> Iterator[str]:
        if now.replicates < before.replicates:
            yield f"replicates was {before.replicates}: it can only be raised"

    def planner(self, study: F) -> Planner[Any]:
        return FixedPlanner(study)

    def label_trial(self, study: F, trial: Trial, chosen: bool) -> TrialLabel:
        label = super().label_trial(study, trial, chosen)
        named = len(study.entries) > 1
        return replace(label, name=study.entries[trial.entry].name) if named else label


class FixedPlanner(Planner[Any]):
    """Every cell on every instance, a replicate at a time, each in a random order.

    Without `cells`, each entry is one, at its defaults.
    """

    common_seeds = True  # whether the cells share a replicate's seed on an instance

    def __init__(self, study: Study, cells: Sequence[Cell] = ()) -> None:
        self.study = study
        self._cells = cells or [(at, entry.defaults) for at, entry in enumerate(study.entries)]
        self._order: tuple[int, list[tuple[int, int]]] = (-1, [])

    def plan(self, history: History[Any], budget: RunBudget) -> Plan[Any] | Wait | None:
        if history.spent < budget.runs:
            numbers = range(history.spent, min(history.spent + BATCH, budget.runs))
            requests = [self._request(number) for number in numbers]
            return Plan(DESIGN, requests, type(history.state)())
        return None if history.all_known else Wait()

    def _request(self, number: int) -> Request:
        study = self.study
        replicate, position = divmod(number, len(self._cells) * len(study.train))
        if self._order[0] != replicate:
            runs = list(itertools.product(range(len(self._cells)), range(len(study.train))))
            random.Random(derive_seed(study.seed, "order", replicate)).shuffle(runs)
            self._order = replicate, runs
        cell, instance = self._order[1][position]
        own = None if self.common_seeds else cell
        entry, params = self._cells[cell]
        return Request(params, instance, seed_for(study, DESIGN, instance, replicate, own), entry)
