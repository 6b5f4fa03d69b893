"""Everything that a stage or a proposer may go by when it plans a batch."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tuner.runs.allowance import Allowance, Running, Urgency
from tuner.runs.history import History
from tuner.runs.records import Run, SurrogateState
from tuner.runs.seeds import derive_seed
from tuner.space.encoding import SpaceDomain
from tuner.space.parameter import Config
from tuner.study.study import Study
from tuner.tuning.crashes import Crashes
from tuner.tuning.run_table import RunTable
from tuner.tuning.settings import Settings


class Evidence:
    """One search's study, settings and runs. The pipeline refreshes it before each batch.

    Attributes:
        history: What has been planned, and which results are known.
        findings: What the stages so far have found, such as the best configuration.
        rng: The source of every random choice in this batch. Its seed follows from the history, so
            a study that is resumed makes the same choices.
        models: The models that have been fitted for this batch, by name.
        grown_at: The batch at which the space last changed. Earlier runs may lie outside it.
    """

    def __init__(self, study: Study, settings: Settings, grown_at: int = 0) -> None:
        self.study, self.settings, self.grown_at = study, settings, grown_at
        self._table = RunTable(study, settings.evidence.memory, grown_at)

    def refresh(self, history: History, running: Sequence[Running] = ()) -> None:
        """Takes in the history as it is now, and the runs in progress."""
        self.history, self.findings, self._running = history, history.findings, running
        self.rng = np.random.default_rng(derive_seed(self.study.seed, len(history.batches)))
        self._table_is_stale = True
        self.models: dict[str, Any] = {}
        self.fits: dict[str, SurrogateState] = {}

    def note_fit(self, name: str, state: SurrogateState) -> None:
        """Keeps a model's fit, to be stored with the next batch."""
        self.fits[name] = state

    @property
    def table(self) -> RunTable:
        """The runs as arrays. It is brought up to date only for a stage that looks at it."""
        if self._table_is_stale:
            self._table.update(self.history, self._running)
            self._table_is_stale = False
        return self._table

    @cached_property
    def domain(self) -> SpaceDomain:
        return SpaceDomain(self.study.space)

    @property
    def trusted_defaults(self) -> np.ndarray | None:
        """The point of the defaults, with NaN for each parameter whose default nobody chose.

        It is None once the runs can speak for themselves, when trust would only hold a search back.
        """
        space, defaults = self.study.space, self.study.defaults
        is_early = self.table.total < self.settings.surrogate.trusting_runs
        if not (is_early and space.contains(defaults)):
            return None
        return np.where(
            [each.default is not None for each in space.free], space.encode(defaults), np.nan
        )

    @cached_property
    def all_configs(self) -> list[Config] | None:
        """Every configuration of a small space, or None for a large one."""
        return self.study.space.all_configs(self.settings.search.small_space)

    def crashes(self) -> Crashes:
        """Returns what the known runs show about failures on single instances."""
        return Crashes(self.study, self.settings.crashes, self.history.known_runs())

    def has_small_budget(self, allowance: Allowance) -> bool:
        """Whether the rules for a small budget apply.

        They end once a run has failed. Small steps would not find out how near to a failure it is
        safe to go, and only a race can show that a finalist crashes somewhere.
        """
        return allowance.runs < self.settings.small_budget.runs and not self.table.failed.any()

    def have_finished(self, runs: Sequence[Run], share: float, allowance: Allowance) -> bool:
        """Whether enough of these runs are over for the study to go on without the rest.

        A repeatable study waits for every run. Otherwise `share` of them must have finished or be
        overdue, unless time is short. A deterministic solver's choice is exact, so it needs all.
        """
        if allowance.workload is None:
            return self.history.all_known
        if allowance.urgency >= Urgency.TEST_IS_DUE:
            return True
        overdue = {each.run.id for each in self._running if each.overdue}
        missing = {run.id for run in self.history.unknown_runs} - overdue
        needed = len(runs) if self.study.deterministic else share * len(runs)
        return sum(run.id not in missing for run in runs) >= needed
