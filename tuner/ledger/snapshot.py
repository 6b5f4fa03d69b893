"""Everything in a ledger at one moment."""

from pathlib import Path
from typing import Any

from tuner.ledger.home import is_driven
from tuner.ledger.ledger import Ledger
from tuner.runs.records import BatchState, Run, Trial
from tuner.space.parameter import Config
from tuner.study.study import Study


class Snapshot:
    """`driven` says whether a driver has the study, for a caller who knows better than the lock."""

    def __init__(
        self,
        folder: Path,
        study_type: type[Study] = Study,
        state_type: type[BatchState] = BatchState,
        driven: bool | None = None,
    ) -> None:
        self.folder = folder
        with Ledger(folder) as ledger:
            self.metadata = ledger.metadata()
            self.study = ledger.study(study_type)
            self.warnings = ledger.warnings()
            self.state = ledger.last_state(state_type)
            self.trials, self.runs = ledger.contents()
        self.status = self.metadata.status
        if self.status == "running" and not (is_driven(folder) if driven is None else driven):
            self.status = "paused"
        self.finished = [run for run in self.runs if run.outcome is not None]

    def details(self, runs: list[Run]) -> list[dict[str, Any]]:
        with Ledger(self.folder) as ledger:
            return [ledger.detail(run.id) for run in runs]

    def trial_of(self, params: Config) -> Trial | None:
        return next((trial for trial in self.trials if trial.params == params), None)
