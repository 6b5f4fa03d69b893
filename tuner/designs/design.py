"""The protocol of a design."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic

from tuner.base.yaml_documents import Document
from tuner.ledger.ledger import Ledger
from tuner.runs.allowance import TestSize
from tuner.runs.planner import Planner
from tuner.runs.records import Search, Trial
from tuner.study.formats.earlier_studies import FindEarlier
from tuner.study.formats.keys import StudyKeys
from tuner.study.study import S, Study
from tuner.tracking.labels import TrialLabel

if TYPE_CHECKING:
    from tuner.report.conclusions import Conclusions
    from tuner.report.presentation import Presentation


class Design(ABC, Generic[S]):
    """Everything that differs between one kind of study and another.

    Every command imports every design, so `planner` and `conclusions_type` import their own modules
    when called, and the rest must do without NumPy, pandas and SciPy.
    """

    name: str  # as in `design:`
    keys: type[StudyKeys] | None = None  # None for a design that no study file can ask for
    study_type: type[S]
    afresh = ""  # a sentence on what another study could take over, when changes are refused

    def read(self, study: Study, keys: Any, document: Document, earlier: FindEarlier | None) -> S:
        """Called on reading a study, with the common settings and this design's checked keys.

        It adds the entries, the instances and its own settings.
        """
        raise NotImplementedError

    def settle(self, study: S, keys: Any, document: Document) -> S:
        """Called after `read`, once the objectives are known, for settings that depend on them."""
        return study

    def describe(self, study: S) -> tuple[list[tuple[str, str]], list[str]]:
        """Rows and paragraphs that `tuner check` adds to what it shows of every study."""
        return [], []

    def regrown(self, before: S, now: S) -> S:
        """Called before resuming: the stored study, with those of the changes that it can take."""
        return before

    @abstractmethod
    def changes(self, before: S, now: S) -> Iterator[str]:
        """Called before resuming: the changes to its own settings that rule that out."""

    def resumed(self, stored: S, study: S) -> S:
        """The study as it is now, with whatever was settled at its first start."""
        return replace(study, batch=stored.batch)

    def grow(self, ledger: Ledger, stored: S, study: S) -> tuple[S, list[str]]:
        """Called after `resumed`, to store the changes that it takes. Also gives what to say."""
        return study, []

    def searches(self, study: S, lag: int) -> list[Search]:
        """Returns the searches of a new study, numbered from 0. Each is planned on its own."""
        return [Search(0, study.seed, lag)]

    @abstractmethod
    def planner(self, study: S) -> Planner:
        """Returns the planner of one search, given the study as that search sees it."""

    def test_size(self, study: S, runs: int) -> TestSize:
        """The pairs of runs in the final test, after a budget of so many runs."""
        return TestSize()

    def usable_workers(self, study: S) -> int:
        """The most runs that it can have in progress, which bounds what it asks of a cluster."""
        return study.budget.runs or 1

    def conclusions_type(self) -> type[Conclusions]:
        """Returns the class that works out the facts from a ledger, such as the winner."""
        from tuner.report.conclusions import Conclusions

        return Conclusions

    @abstractmethod
    def presentation_type(self) -> type[Presentation]:
        """Returns the class that puts those facts into sentences, tables, plots and JSON."""

    def label_trial(self, study: S, trial: Trial, chosen: bool) -> TrialLabel:
        """Called by the MLflow mirror for each trial that it writes."""
        return TrialLabel.numbered(trial, ["chosen"] * chosen)
