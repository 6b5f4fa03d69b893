"""Designs of a fixed size, whose runs are all known in advance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from tuner.base.yaml_documents import Document
from tuner.designs.design import Design
from tuner.runs.planner import Planner
from tuner.runs.records import Trial
from tuner.study.formats.keys import MAX_RUNS, Count, StudyKeys
from tuner.study.study import Budget, Study
from tuner.tracking.labels import TrialLabel

USUAL_REPLICATES = 3


class FixedKeys(StudyKeys):
    """The keys that all fixed designs have."""

    replicates: Count | None = None

    @property
    def replicates_or_usual(self) -> int:
        return self.replicates or (1 if self.deterministic else USUAL_REPLICATES)


@dataclass(frozen=True)
class FixedStudy(Study):
    """A study that runs each of its cells `replicates` times on each instance."""

    replicates: int = 1


F = TypeVar("F", bound=FixedStudy)


def sized(study: F, cells: int, document: Document) -> F:
    """Returns the study with its budget set to the number of runs that the design needs.

    Asking for more replicates then raises the budget, and the study goes on. Raises InputError if
    the design has no cells or too many runs, or does not fit the study file's other keys.
    """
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
    if study.test_runs is not None and not study.test:
        cause = "needs a final test, which only tuning has, or a factorial with instances.test"
        raise document.error(["budget", "test_runs"], cause)
    return replace(study, budget=Budget(runs))


class FixedDesign(Design[F]):
    """The base of fixed designs. As it stands, it runs each entry at its defaults."""

    def describe(self, study: F) -> tuple[list[tuple[str, str]], list[str]]:
        return [("replicates", str(study.replicates))], []

    def changes(self, before: F, now: F) -> Iterator[str]:
        if now.replicates < before.replicates:
            yield f"replicates was {before.replicates}: it can only be raised"

    def planner(self, study: F) -> Planner:
        from tuner.designs.common.cells import Cells, cells_pipeline

        return cells_pipeline(study, Cells(study))

    def label_trial(self, study: F, trial: Trial, chosen: bool) -> TrialLabel:
        label = super().label_trial(study, trial, chosen)
        named = len(study.entries) > 1
        return replace(label, name=study.entries[trial.entry].name) if named else label
