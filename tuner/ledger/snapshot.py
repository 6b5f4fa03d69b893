"""Reads everything about one search from a ledger, at one moment."""

from pathlib import Path
from typing import Any, TypeVar

from tuner.ledger.home import is_driven
from tuner.ledger.ledger import Ledger
from tuner.ledger.metadata import RULES
from tuner.runs.history import History
from tuner.runs.records import Findings, Phase, Run, Search, Trial
from tuner.runs.serialization import from_json
from tuner.space.parameter import Config
from tuner.study.study import Study

State = TypeVar("State")


class Snapshot:
    """A study with the trials, runs and findings of one of its searches.

    `driven` says whether a driver has the study, for a caller who knows better than the lock.
    """

    def __init__(
        self,
        folder: Path,
        study_type: type[Study] = Study,
        driven: bool | None = None,
        search: int = 0,
    ) -> None:
        self.folder, self.search = folder, search
        self.result_folder = folder  # for its best.yaml and its report
        with Ledger(folder) as ledger:
            self.metadata = ledger.metadata()
            self.study = ledger.study(study_type)
            self.warnings = ledger.warnings()
            self.searches = ledger.searches()
            self._last_batch = ledger.last_batch(search)
            self.trials, self.runs = ledger.contents(search)
        self.is_tuning = self.searches[search].is_tuning
        self.findings = self._last_batch.findings if self._last_batch else Findings()
        self.status = self.metadata.status
        if self.status == "running" and not (is_driven(folder) if driven is None else driven):
            self.status = "paused"
        self.finished = [run for run in self.runs if run.outcome is not None]
        self.real_runs = [run for run in self.finished if not run.is_cheap]
        # These were started and are over, but have no outcome.
        self.left_out = [run for run in self.runs if run.left_out and not run.was_withdrawn]

    @property
    def is_from_an_earlier_release(self) -> bool:
        """Whether the study finished under earlier rules, so that its result may have changed."""
        return self.status == "finished" and self.metadata.rules < RULES

    def state_in(self, phase: Phase, kind: type[State]) -> State | None:
        """Returns the state of the search's last batch, if that batch belongs to this phase."""
        last = self._last_batch
        return from_json(kind, last.state) if last and last.phase == phase else None

    @property
    def has_its_budget(self) -> bool:
        """Whether its last batch was planned under the budget that the study has now."""
        return self._last_batch is not None and self._last_batch.budget == self.study.budget

    def history(self) -> History:
        """Returns the search's history, with only the last of its batches."""
        batches = [self._last_batch] if self._last_batch else []
        return History(Search(self.search, self.study.seed, 1), self.trials, batches, self.runs)

    def details(self, runs: list[Run]) -> list[dict[str, Any]]:
        """Returns the output, trace and solution that were kept of each of these runs."""
        with Ledger(self.folder) as ledger:
            return [ledger.detail(run) for run in runs]

    def trial_of(self, params: Config) -> Trial | None:
        return next((trial for trial in self.trials if trial.params == params), None)
