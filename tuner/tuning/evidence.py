"""Everything that a stage or a proposer may go by when it plans a batch."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tuner.base.limits import RunLimits
from tuner.runs.allowance import Allowance, Running, Urgency
from tuner.runs.history import History
from tuner.runs.records import Findings, Run, SurrogateState
from tuner.runs.seeds import derive_seed
from tuner.space.encoding import SpaceDomain
from tuner.space.parameter import Config
from tuner.study.study import Study
from tuner.tuning.crashes import Crashes
from tuner.tuning.run_table import RunTable
from tuner.tuning.settings import Settings

Kind = Literal["short", "small", "earlier"]


class Evidence:
    """One search's study, settings and runs. The pipeline refreshes it before each batch.

    Attributes:
        history: What has been planned, and which results are known.
        findings: What the stages so far have found, such as the best configuration.
        rng: The source of every random choice in this batch. Its seed follows from the history, so
            a study that is resumed makes the same choices.
        models: The models that have been fitted for this batch, by name.
        grown_at: The batch at which the space last changed. Earlier runs may lie outside it.
        sources: Cheaper evidence, which may guide the models of these runs.
    """

    def __init__(self, study: Study, settings: Settings, grown_at: int = 0) -> None:
        self.study, self.settings, self.grown_at = study, settings, grown_at
        self._table = RunTable(study, settings.evidence.memory, grown_at)
        self.sources: Sequence[Source] = ()
        self.is_real = True  # false for a source

    def refresh(self, history: History, running: Sequence[Running] = ()) -> None:
        """Takes in the history as it is now, and the runs in progress."""
        self.history, self.findings, self.running = history, history.findings, running
        self.rng = np.random.default_rng(derive_seed(self.study.seed, len(history.batches)))
        self._table_is_stale = True
        self.models: dict[str, Any] = {}
        self.fits: dict[str, SurrogateState] = {}
        for source in self.sources if self.is_real else ():
            source.refresh(history, running)

    def note_fit(self, name: str, state: SurrogateState) -> None:
        """Keeps a model's fit, to be stored with the next batch."""
        self.fits[name] = state

    @property
    def table(self) -> RunTable:
        """The runs as arrays. It is brought up to date only for a stage that looks at it."""
        if self._table_is_stale:
            self._table.update(self.history, self.running)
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
        runs = list(filter(self.history.is_own, self.history.known_runs()))
        return Crashes(self.study, self.settings.crashes, runs)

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
        overdue = {each.run.id for each in self.running if each.overdue}
        missing = {run.id for run in self.history.unknown_runs} - overdue
        needed = len(runs) if self.study.deterministic else share * len(runs)
        return sum(run.id not in missing for run in runs) >= needed


def fits_under(prefix: str, findings: Findings) -> dict[str, SurrogateState]:
    """Returns the stored fits whose names have this prefix, by the rest of their names."""
    fits = findings.log_models
    return {name.removeprefix(prefix): fits[name] for name in fits if name.startswith(prefix)}


class Source(Evidence):
    """Cheap runs of one kind, which are related to the real ones to an unknown degree.

    The search treats them as it does the real ones, but never mixes the two.

    Attributes:
        name: Tells it from the other sources, in the ledger and in the report.
        length: The share of a full run's limits that its runs get.
        sources: Those of still shorter runs, which guide this one's model.
        model: Its last model, and what that was fitted to, since a source seldom has new runs.
    """

    def __init__(self, real: Evidence, name: str, kind: Kind, study: Study, length: float) -> None:
        super().__init__(study, real.settings, real.grown_at if kind != "earlier" else 0)
        self.name, self.kind, self.length, self.is_real = name, kind, length, False
        self.model: tuple[object, Any] | None = None
        self.unstored_fits: dict[str, SurrogateState] = {}
        self._real, self._small_ids = real, set(real.study.small_ids)

    @property
    def limits(self) -> RunLimits:
        return self._real.study.run.shortened(self.length)

    def refresh(self, history: History, running: Sequence[Running] = ()) -> None:
        super().refresh(self._own(history), running)
        own = fits_under(f"{self.name}: ", history.findings)
        self.findings = Findings(surrogate=own.get("surrogate"), log_models=own)
        self.rng = self._real.rng

    def note_fit(self, name: str, state: SurrogateState) -> None:
        self.fits[name] = state
        self._real.note_fit(f"{self.name}: {name}", state)

    def own_points(self, points: np.ndarray) -> np.ndarray:
        """Returns the points of this source's space that stand for these of the study's."""
        return points

    def _own(self, history: History) -> History:
        if self.kind == "small":
            return history.of_runs(lambda run: run.instance in self._small_ids)
        return history.of_runs(
            lambda run: run.task.length == self.length and run.instance not in self._small_ids
        )
