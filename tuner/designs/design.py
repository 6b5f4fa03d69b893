"""The class `Design`, through which the rest of the tuner uses any kind of study."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic

from tuner.base.errors import InputError
from tuner.base.yaml_documents import Document
from tuner.ledger.ledger import Ledger
from tuner.runs.allowance import TestSize
from tuner.runs.history import History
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

    Every command imports every design, and must start quickly. So `planner`, `conclusions_type` and
    `presentation_type` import their modules only when they are called, and the rest of a design
    must do without NumPy, pandas and SciPy.

    Attributes:
        name: The value of `design` that asks for it in a study file.
        keys: The keys that its study files may have, or None if no study file can ask for it.
        study_type: The subclass of `Study` that holds its own settings.
        has_tunings: Whether it is the design of that name for studies that tune several times. Such
            a study is read by the other.
        afresh: A sentence that is added when a changed study cannot be resumed. It says what a new
            study could take over from this one, for whose name `{name}` stands.
    """

    name: str
    keys: type[StudyKeys] | None = None
    study_type: type[S]
    has_tunings = False
    afresh = ""

    def read(self, study: Study, keys: Any, document: Document, earlier: FindEarlier | None) -> S:
        """Returns the study with its entries, its instances and this design's own settings added.

        Args:
            study: The settings that all designs have, which have already been read.
            keys: The study file's keys, checked against the class in `self.keys`.
            document: The study file, for errors and notes.
            earlier: Finds a stored study by its name.
        """
        raise NotImplementedError

    def settle(self, study: S, keys: Any, document: Document) -> S:
        """Adds the settings that depend on the objectives, which are known only after `read`."""
        return study

    def describe(self, study: S) -> tuple[list[tuple[str, str]], list[str]]:
        """Returns the rows and paragraphs that `tuner check` shows for this design alone."""
        return [], []

    def regrown(self, before: S, now: S) -> S:
        """Returns the stored study `before`, with those changes in `now` that it can take.

        It is called before resuming. Whatever still differs from `now` rules out resuming.
        """
        return before

    @abstractmethod
    def changes(self, before: S, now: S) -> Iterator[str]:
        """Describes each change to the design's own settings that rules out resuming."""

    def resumed(self, stored: S, study: S) -> S:
        """Returns the study as it is now, but with what was settled at its first start."""
        return replace(study, batch=stored.batch)

    def grow(self, ledger: Ledger, stored: S, study: S) -> tuple[S, list[str]]:
        """Stores the changes that the study takes on resuming. It is called after `resumed`.

        Returns the study to run, and sentences that tell the user what changed.
        """
        return study, []

    def to_finish(self, stored: S) -> S:
        """Returns the study for `tuner finish` to resume. Raises InputError if it has no search."""
        raise InputError(
            f"{stored.name} has no search to end: a study of design {self.name} needs all its "
            "runs. `tuner stop` pauses it, and `tuner show` gives its results so far"
        )

    def searches(self, study: S, lag: int) -> list[Search]:
        """Returns the searches of a new study, numbered from 0. Each is planned on its own."""
        return [Search(0, study.seed, lag)]

    @abstractmethod
    def planner(self, study: S) -> Planner:
        """Returns the planner of a study that is one search."""

    def planners(self, study: S, histories: Sequence[History]) -> list[tuple[Study, Planner]]:
        """Returns for each search the study as that search sees it, and its planner."""
        return [(study, self.planner(study))]

    def test_size(self, study: S, runs: int) -> TestSize:
        """Returns how many pairs of runs the final test has, after a budget of so many runs."""
        return TestSize()

    def usable_workers(self, study: S) -> int:
        """Returns the most runs that can be in progress. No more is asked of a cluster."""
        return study.budget.runs or 1

    def conclusions_type(self) -> type[Conclusions]:
        """Returns the class that works out the facts from a ledger, such as the winner."""
        from tuner.report.conclusions import Conclusions

        return Conclusions

    @abstractmethod
    def presentation_type(self) -> type[Presentation]:
        """Returns the class that puts those facts into sentences, tables, plots and JSON."""

    def label_trial(self, study: S, trial: Trial, chosen: bool) -> TrialLabel:
        """Returns a trial's name and role in MLflow. `chosen` is whether it is the winner."""
        return TrialLabel.numbered(trial, ["chosen"] if chosen else [])
