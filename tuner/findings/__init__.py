"""Everything in a ledger at one moment, and what follows from it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tuner.base.plugin.catalogue import find_solver
from tuner.findings.experiments import comparison_of, design_values, factorial_of
from tuner.findings.front import Member, front_of, measure
from tuner.findings.table import runs_table
from tuner.ledger.home import is_driven
from tuner.ledger.ledger import Ledger
from tuner.ledger.records import TEST, Run, Trial, objective_value
from tuner.ledger.scores import run_scores
from tuner.space.parameter import Config
from tuner.statistics.cells import best_trial
from tuner.statistics.comparison import Comparison
from tuner.statistics.factorial import Factorial
from tuner.statistics.gain import Gain, paired_gain
from tuner.statistics.scores import trial_scores


@dataclass(frozen=True)
class Best:
    params: Config
    trial: int | None  # None while it has yet to run
    entry: str  # the solver, or in a comparison the entry's name


class Findings:
    def __init__(self, folder: Path, driven: bool | None = None) -> None:
        self.folder = folder
        with Ledger(folder) as ledger:
            self.id: str = ledger.get("id")
            self.study = ledger.study()
            self.status: str = ledger.get("status")
            self.error: str | None = ledger.get("error")
            self.elapsed: float = ledger.get("elapsed")
            self.versions: dict[str, str] = ledger.get("versions")
            self.warnings = ledger.events("warning")
            self.state: dict[str, Any] = ledger.last_state()
            self.trials, self.runs = ledger.contents()
        if self.status == "running" and not (is_driven(folder) if driven is None else driven):
            self.status = "paused"
        self.finished = [run for run in self.runs if run.outcome is not None]

    def details(self, runs: list[Run]) -> list[dict[str, Any]]:
        with Ledger(self.folder) as ledger:
            return [ledger.detail(run.id) for run in runs]

    def trial_of(self, params: Config) -> Trial | None:
        return next((trial for trial in self.trials if trial.params == params), None)

    @cached_property
    def best(self) -> Best | None:
        """With several objectives, the member of the front that is best in the first."""
        study, params = self.study, self.state.get("best")
        if study.design == "compare" and self.comparison:
            name = self.comparison.standings[0].entry
            trial = next(t for t in self.trials if study.entries[t.entry].name == name)
            return Best(trial.params, trial.id, name)
        if study.design == "factorial" and (cell := best_trial(study, self.finished)) is not None:
            params = self.trials[cell].params
        if (params := self.front[0].params if self.front else params) is None:
            return None
        found = self.trial_of(params)
        return Best(params, found.id if found else None, study.entries[0].name)

    def leaders(self, count: int) -> list[Config]:
        """The chosen configuration, then the best others that worked."""
        runs = [run for run in self.finished if run.id in self.scores]
        scores = trial_scores(np.array(list(self.scores.values())), [run.trial for run in runs])
        worked = {run.trial for run in runs if run.outcome and not run.outcome.failure}
        others = [self.trials[t].params for t in sorted(worked, key=scores.__getitem__)[:count]]
        chosen: list[Any] = self.front or list(filter(None, [self.best]))
        return [*(each.params for each in chosen), *others][:count]

    @cached_property
    def scores(self) -> dict[int, float]:
        """By run. The final test's runs have none, so that they never steer a choice."""
        runs = [run for run in self.finished if run.phase != TEST]
        scores = run_scores(self.study, runs).tolist()
        return {run.id: score for run, score in zip(runs, scores, strict=True)}

    @cached_property
    def _on_test_pairs(self) -> list[Run]:
        if self.status != "finished":
            return []
        pairs = {(instance, seed) for instance, seed in self.state.get("pairs", ())}
        return [run for run in self.finished if (run.instance, run.seed) in pairs]

    @cached_property
    def tested(self) -> list[Member]:
        """With several objectives: every candidate for the front, and the defaults."""
        if not self._on_test_pairs or "members" not in self.state:
            return []
        wanted = [*self.state["members"], self.study.defaults]
        return [
            measure(self.study, t, self._on_test_pairs) for t in self.trials if t.params in wanted
        ]

    @cached_property
    def front(self) -> list[Member]:
        return front_of(self.study, self.tested)

    @cached_property
    def test_runs(self) -> list[tuple[Run, Run]]:
        """The final test, as the chosen parameters' run and the defaults' run of each pair."""
        defaults = self.trial_of(self.study.defaults)
        if not self._on_test_pairs or self.best is None or defaults is None:
            return []
        tuned, default = (
            {(run.instance, run.seed): run for run in self._on_test_pairs if run.trial == trial}
            for trial in (self.best.trial, defaults.id)
        )
        return [(tuned[pair], default[pair]) for pair in sorted(tuned)]

    @cached_property
    def test_table(self) -> pd.DataFrame:
        study = self.study
        rows = [
            (
                study.instances[pair[0].instance].name,
                *(objective_value(study, r.outcome) for r in pair),
            )
            for pair in self.test_runs
        ]
        table = pd.DataFrame(rows, columns=["instance", "tuned", "default"])
        return table.astype({"tuned": float, "default": float})

    @cached_property
    def gain(self) -> Gain | None:
        if not self.test_runs:
            return None
        return paired_gain(self.test_table, self.study.signs[0] < 0, self.study.deterministic)

    @cached_property
    def goal_gains(self) -> dict[str, Gain]:
        """Where a built-in solver's cost ranks several goals, the gain in each of them."""
        study, target = self.study, self.study.entries[0].target
        if not self.test_runs or target.kind != "solver" or study.objectives != ("cost",):
            return {}
        gains = {}
        for goal in find_solver(target.reference).family.goals:
            values = [
                [r.outcome and r.outcome.metrics.get(goal) for r in p] for p in self.test_runs
            ]
            table = self.test_table.copy()
            table[["tuned", "default"]] = np.array(values, dtype=float)
            gains[goal] = paired_gain(table, False, study.deterministic)
        return gains

    @cached_property
    def table(self) -> pd.DataFrame:
        return runs_table(self.study, self.trials, self.finished, self.scores)

    @cached_property
    def design_values(self) -> pd.DataFrame:
        return design_values(self.study, self.trials, self.finished)

    @cached_property
    def factorial(self) -> list[Factorial]:
        if self.study.design != "factorial" or not self.finished:
            return []
        return factorial_of(self.study, self.trials, self.design_values)

    @cached_property
    def comparison(self) -> Comparison | None:
        return (
            comparison_of(self.study, self.design_values)
            if self.study.design == "compare"
            else None
        )
