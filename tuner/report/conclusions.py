"""What the report, the commands and the MLflow mirror may ask of any design's results."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tuner.ledger.ledger import Ledger
from tuner.ledger.snapshot import Snapshot
from tuner.report.blocks import Block, Section, Text
from tuner.report.runs_table import runs_table
from tuner.report.trial_gains import TrialGains, trial_gains
from tuner.runs.comparison import run_blocks, run_scores
from tuner.runs.history import config_key
from tuner.space.parameter import Config
from tuner.statistics.gain import Gain
from tuner.statistics.scores import trial_scores
from tuner.statistics.trial_values import Estimate


@dataclass(frozen=True)
class Best:
    params: Config
    trial: int | None  # None while it has yet to run
    entry: str  # the solver, or in a comparison the entry's name


@dataclass(frozen=True)
class Member:
    """A configuration, with each objective's mean in the final test."""

    params: Config
    trial: int
    means: dict[str, float]
    runs: int
    failures: int


@dataclass(frozen=True)
class Scope:
    """Phrases for a methods paragraph."""

    tool: str  # "heuristic-tuner 0.1.0"
    runs: str  # "500 runs of 1 s"
    instances: str  # "20 instances"


Found = TypeVar("Found", Best, Member)
NO_RESULT = Text("There is no result yet.", "answer")


class Conclusions(Snapshot, ABC):
    """A ledger at one moment, and what follows from it. Each design has a subclass.

    It is made at the end of a study, and whenever a command shows one, finished or not.
    """

    @cached_property
    def best(self) -> Best | None:
        """The chosen configuration, or the best so far."""
        return None

    @cached_property
    def rejected(self) -> Best | None:
        """The configuration that the final test put behind the defaults."""
        return None

    @cached_property
    def gain(self) -> Gain | None:
        """The chosen configuration's gain over the defaults, in the final test."""
        return None

    @cached_property
    def front(self) -> list[Member]:
        return []

    @cached_property
    def trial_gains(self) -> TrialGains:
        return trial_gains(self)

    def incumbent_gains(self, steps: Iterable[int]) -> dict[int, Estimate]:
        """The gain, as it is estimated now, of what was thought best after so many runs."""
        gains = self.trial_gains.by_trial
        by_key = {config_key(self.trials[trial].params): gain for trial, gain in gains.items()}
        with Ledger(self.folder) as ledger:
            batches = {step: ledger.last_batch(self.search, step) for step in steps}
        keys = {step: config_key(b.findings.best or {}) for step, b in batches.items() if b}
        return {step: by_key[key] for step, key in keys.items() if key in by_key}

    def predicted_scores(self) -> dict[int, float]:
        """What a model expects of each trial without seeing its runs, if the design has one."""
        return {}

    def important_parameters(self) -> list[str]:
        """The most important first, where that is known."""
        spaces = [entry.space for entry in self.study.entries]
        return list(dict.fromkeys(p.name for each in spaces for p in each.free or each.parameters))

    @abstractmethod
    def answer(self) -> list[Block]:
        """What to use, how much better it is, and how sure that is. Every summary opens with it."""

    def own_warnings(self) -> list[str]:
        """What casts doubt on the answer, beyond what is checked in every study."""
        return []

    def lead_in(self) -> list[str]:
        """Sentences that stand in for the answer's tables, in a summary of one paragraph."""
        return []

    def terminal_tables(self) -> list[Block]:
        """What the terminal shows below the answer."""
        return []

    def sections(self) -> list[Section]:
        """The report's evidence, between the answer and the failures."""
        return []

    @abstractmethod
    def methods(self, scope: Scope) -> str:
        """The design's sentences of the methods paragraph."""

    @abstractmethod
    def json(self) -> dict[str, Any]:
        """The design's own fields of `--json`."""

    def stated(self, found: Found) -> Found:
        """With its parameters as the solver gets them, for the API, JSON and best.yaml."""
        trial = None if found.trial is None else self.trials[found.trial]
        space = self.study.entries[trial.entry if trial else 0].space
        return replace(found, params=space.plain(found.params))

    def as_best(self, params: Config | None) -> Best | None:
        """The configuration with its trial, in a study that has one entry."""
        if params is None:
            return None
        trial = self.trial_of(params)
        return Best(params, trial.id if trial else None, self.study.entries[0].name)

    def elites(self, count: int) -> list[Config]:
        """The chosen configuration, then the best others that worked."""
        runs = [run for run in self.finished if run.id in self.scores]
        scores = trial_scores(np.array(list(self.scores.values())), [run.trial for run in runs])
        worked = {run.trial for run in runs if run.outcome and not run.outcome.failure}
        others = [self.trials[t].params for t in sorted(worked, key=scores.__getitem__)[:count]]
        chosen: list[Any] = self.front or list(filter(None, [self.best]))
        return [*(each.params for each in chosen), *others][:count]

    @cached_property
    def scores(self) -> dict[int, float]:
        """Each run's score, by id. The final test's runs have none, so they steer no choice."""
        runs = [run for run in self.finished if run.phase.steers]
        scores = run_scores(self.study, runs).tolist()
        return {run.id: score for run, score in zip(runs, scores, strict=True)}

    @cached_property
    def blocks(self) -> dict[int, int]:
        """For each run that has a score, by id, the number of the block that it is ranked in."""
        runs = [run for run in self.finished if run.phase.steers]
        blocks = run_blocks(self.study, runs).tolist()
        return {run.id: block for run, block in zip(runs, blocks, strict=True)}

    @cached_property
    def table(self) -> pd.DataFrame:
        return runs_table(self.study, self.trials, self.finished, self.scores)
