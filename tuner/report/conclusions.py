"""The facts that follow from a study's ledger, whatever its design.

This module has no sentences, tables or plots. A `Presentation` makes those from these facts.
"""

import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tuner.ledger.ledger import Ledger
from tuner.ledger.snapshot import Snapshot
from tuner.report.runs_table import runs_table
from tuner.report.trial_gains import TrialGains, estimate_gains
from tuner.runs.comparison import run_blocks, run_scores
from tuner.runs.feasibility import Holding, breaches_by_trial, holdings
from tuner.runs.history import config_key
from tuner.runs.records import Run
from tuner.space.parameter import Config
from tuner.space.rule import Rule
from tuner.statistics.gain import Gain
from tuner.statistics.scores import trial_scores
from tuner.statistics.trial_values import Estimate
from tuner.study.study import Entry


@dataclass(frozen=True)
class Best:
    """A configuration that a study has picked out, such as its winner.

    Attributes:
        params: The values of its parameters.
        trial: The number of its trial, or None if it has yet to run.
        entry: The solver's name, or in a comparison the entry's.
    """

    params: Config
    trial: int | None
    entry: str


@dataclass(frozen=True)
class Member:
    """A member of the Pareto front, or a candidate for it, as the final test measured it.

    Attributes:
        params: The values of its parameters.
        trial: The number of its trial.
        means: The mean of each objective, in which a failed run counts as the worst run on its
            instance. It is empty if all its runs failed.
        runs: How many runs it had in the final test.
        failures: How many of those failed.
    """

    params: Config
    trial: int
    means: dict[str, float]
    runs: int
    failures: int


Found = TypeVar("Found", Best, Member)


class Conclusions(Snapshot):
    """A ledger at one moment, and the facts that follow from it, each worked out when first used.

    It is made at the end of a study, and whenever a command shows a study, finished or not. As it
    stands it finds no winner, so a design that chooses one has a subclass.
    """

    @property
    def tunings(self) -> Sequence["Conclusions"]:
        """The conclusions of the searches whose winners this one judges, if there are any.

        The study of each has a name of its own, such as NAME/ENTRY/2.
        """
        return ()

    @property
    def named_parts(self) -> Mapping[str, "Conclusions"]:
        """What can be asked for in place of the whole study, by name."""
        return {each.study.name: each for each in self.tunings}

    @property
    def parts(self) -> list["Conclusions"]:
        """The conclusions of all the study's searches, this one first."""
        return [self, *self.tunings]

    @property
    def all_finished(self) -> list[Run]:
        return [run for part in self.parts for run in part.finished]

    @property
    def all_left_out(self) -> list[Run]:
        return [run for part in self.parts for run in part.left_out]

    @cached_property
    def best(self) -> Best | None:
        """The chosen configuration, or the best so far."""
        return None

    @cached_property
    def rejected(self) -> Best | None:
        """The search's winner, if the final test went against it and the defaults were kept."""
        return None

    @cached_property
    def rule(self) -> Rule | None:
        """What gives each instance its configuration, in place of `best`."""
        return self._entry_of(self.best).rule if self.best else None

    @property
    def stated_rule(self) -> Rule | None:
        """The rule with its values in the form that the solver gets."""
        if self.rule is None or self.best is None:
            return None
        table = self.study.features.table if self.study.features else None
        return replace(self.rule.with_params(self._entry_of(self.best).space.plain), table=table)

    @cached_property
    def gain(self) -> Gain | None:
        """The gain over the defaults that the final test measured."""
        return None

    @cached_property
    def front(self) -> list[Member]:
        """The Pareto front, if the study has several objectives."""
        return []

    @cached_property
    def marks(self) -> dict[int, str]:
        """The trials that make up a finished study's answer, in order, with any word for each."""
        marks = {each.trial: "front" for each in self.front}
        for letter, each in zip(
            string.ascii_uppercase, self.rule.specialists if self.rule else (), strict=False
        ):
            if not each.powers and (trial := self.trial_of(each.params)):
                marks[trial.id] = f"rule's {letter}"
        return marks

    @cached_property
    def tested(self) -> list[Member]:
        """The configurations that were measured for the front, if there are several objectives."""
        return []

    @cached_property
    def holdings(self) -> list[Holding]:
        """How the runs of `best` keep each constraint."""
        own = [run for run in self.real_runs if self.best and run.trial == self.best.trial]
        return holdings(self.study, own, self.real_runs)

    @cached_property
    def breaches(self) -> dict[int, list[Holding]]:
        """By trial, the constraints that its runs break, if there are any."""
        return breaches_by_trial(self.study, self.real_runs)

    @cached_property
    def scored_runs(self) -> list[Run]:
        """The finished real runs, without the final test's and the specialised ones.

        The first must not influence a choice, and the second say little about other instances.
        """
        return [run for run in self.real_runs if run.phase.steers and not run.is_specialised]

    @cached_property
    def scores(self) -> dict[int, float]:
        """The score of each of `scored_runs`, by the run's id. Lower is better."""
        scores = run_scores(self.study, self.scored_runs).tolist()
        return {run.id: score for run, score in zip(self.scored_runs, scores, strict=True)}

    @cached_property
    def blocks(self) -> dict[int, int]:
        """The number of the block that each of `scored_runs` is ranked in, by the run's id."""
        blocks = run_blocks(self.study, self.scored_runs).tolist()
        return {run.id: block for run, block in zip(self.scored_runs, blocks, strict=True)}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run that is over, with the columns of `tuner export`."""
        over = [run for run in self.runs if run.is_over and not run.was_withdrawn]
        return runs_table(self.study, self.trials, over, self.scores)

    @cached_property
    def trial_gains(self) -> TrialGains:
        """Every trial's estimated gain over the defaults."""
        defaults = (t.id for t in self.trials if t.entry == 0 and t.params == self.study.defaults)
        tested = (self.rejected or self.best) if self.gain else None
        return estimate_gains(
            self.study,
            self.scored_runs,
            self.blocks,
            self.predicted_scores,
            defaults_trial=next(defaults, None),
            tested_trial=tested.trial if tested else None,
            test=self.gain,
        )

    def incumbent_gains(self, steps: Iterable[int]) -> dict[int, Estimate]:
        """Returns the gain of the configuration that was thought best at each of these runs.

        `steps` are the runs' ids. The gains are as they are estimated now, from all runs. A step is
        left out if there was no best configuration yet, or if its gain is not known.
        """
        gains = self.trial_gains.by_trial
        by_key = {config_key(self.trials[trial].params): gain for trial, gain in gains.items()}
        with Ledger(self.folder) as ledger:
            batches = {step: ledger.last_batch(self.search, step) for step in steps}
        keys = {step: config_key(b.findings.best or {}) for step, b in batches.items() if b}
        return {step: by_key[key] for step, key in keys.items() if key in by_key}

    def predicted_scores(self) -> dict[int, float]:
        """Returns the score that a model predicts for each trial without seeing that trial's runs.

        It is empty if the design has no model.
        """
        return {}

    def important_parameters(self) -> list[str]:
        """Returns the parameters' names, the most important first if the design knows which."""
        spaces = [entry.space for entry in self.study.entries]
        return list(dict.fromkeys(p.name for each in spaces for p in each.free or each.parameters))

    def elites(self, count: int) -> list[Config]:
        """Returns up to `count` good configurations, for another study to begin from.

        The chosen one or the front comes first. Then come the trials with the best scores, among
        those that had a successful run. A configuration may be in the list twice.
        """
        runs = self.scored_runs
        scores = trial_scores(np.array(list(self.scores.values())), [run.trial for run in runs])
        worked = {run.trial for run in runs if run.outcome and not run.outcome.failure}
        order = sorted(worked, key=lambda trial: (trial in self.breaches, scores[trial]))
        others = [self.trials[trial].params for trial in order[:count]]
        chosen: list[Any] = self.front or ([self.best] if self.best else [])
        return [*(each.params for each in chosen), *others][:count]

    def as_best(self, params: Config | None) -> Best | None:
        """Returns the configuration with its trial and entry. The study must have one entry."""
        if params is None:
            return None
        trial = self.trial_of(params)
        return Best(params, trial.id if trial else None, self.study.entries[0].name)

    def with_plain_params(self, found: Found) -> Found:
        """Returns a copy whose parameters are in the form that the solver gets.

        A permutation is then one list, for example. The API, JSON and best.yaml use this form.
        """
        return replace(found, params=self._entry_of(found).space.plain(found.params))

    def _entry_of(self, found: Best | Member) -> Entry:
        return self.study.entries[0 if found.trial is None else self.trials[found.trial].entry]
