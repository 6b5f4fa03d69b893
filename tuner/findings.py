"""Everything in a ledger at one moment, and what follows from it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tuner.analysis.gain import Gain, paired_gain
from tuner.analysis.pareto import non_dominated
from tuner.analysis.scores import normal_scores, trial_scores
from tuner.ledger.home import is_driven
from tuner.ledger.ledger import Ledger
from tuner.records import TEST, Run, loss, objective_value
from tuner.study.parameter import Config

RUN_COLUMNS = ("run", "trial", "phase", "instance", "seed", "status", "cost", "seconds", "score")
LAST_COLUMNS = ("failure", "error")


@dataclass(frozen=True)
class Best:
    params: Config
    trial: int | None  # None while it has yet to run


@dataclass(frozen=True)
class Member:
    """A configuration on the Pareto front, with each objective's mean in the final test."""

    params: Config
    trial: int | None
    means: dict[str, float]
    runs: int
    failures: int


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
            self.batches = ledger.batches()
            self.trials, self.runs = ledger.contents()
        if self.status == "running" and not (is_driven(folder) if driven is None else driven):
            self.status = "paused"
        self.finished = [run for run in self.runs if run.outcome is not None]
        self.state: dict[str, Any] = self.batches[-1].state if self.batches else {}

    def detail(self, run: Run) -> dict[str, Any]:
        with Ledger(self.folder) as ledger:
            return ledger.detail(run.id)

    def trial_of(self, params: Config) -> int | None:
        return next((trial.id for trial in self.trials if trial.params == params), None)

    @cached_property
    def best(self) -> Best | None:
        """With several objectives, the front's best in the first."""
        params = self.front[0].params if self.front else self.state.get("best")
        return None if params is None else Best(params, self.trial_of(params))

    def leaders(self, count: int) -> list[Config]:
        """The chosen configuration, then the best others that worked."""
        runs = [run for run in self.finished if run.id in self.scores]
        scores = trial_scores(
            np.array([self.scores[run.id] for run in runs]), [r.trial for r in runs]
        )
        worked = {run.trial for run in runs if run.outcome and not run.outcome.failure}
        others = [
            self.trials[trial].params for trial in sorted(worked, key=scores.__getitem__)[:count]
        ]
        chosen = [member.params for member in self.front] or (
            [self.best.params] if self.best else []
        )
        return [*chosen, *others][:count]

    @cached_property
    def front(self) -> list[Member]:
        """The members that no other beat in the final test, by the means of that test."""
        if self.status != "finished" or "members" not in self.state:
            return []
        pairs = {(instance, seed) for instance, seed in self.state["pairs"]}
        members = [self._member(params, pairs) for params in self.state["members"]]
        if self.study.defaults not in self.state["members"] and members:
            members.append(self._member(self.study.defaults, pairs))
        usual = np.median([member.failures for member in members] or [0])
        members = [member for member in members if member.means and member.failures <= usual]
        losses = (
            np.array([list(member.means.values()) for member in members]).reshape(
                -1, len(self.study.signs)
            )
            * self.study.signs
        )
        kept = np.flatnonzero(non_dominated(losses))
        return [members[index] for index in kept[np.argsort(losses[kept, 0], kind="stable")]]

    def _member(self, params: Config, pairs: set[tuple[int, int]]) -> Member:
        trial = self.trial_of(params)
        runs = [r for r in self.finished if r.trial == trial and (r.instance, r.seed) in pairs]
        worked = [run.outcome for run in runs if run.outcome and not run.outcome.failure]
        means = {
            name: float(np.mean([end.metric(name) or 0 for end in worked]))
            for name in self.study.objectives
            if worked
        }
        return Member(params, trial, means, len(runs), len(runs) - len(worked))

    @cached_property
    def scores(self) -> dict[int, float]:
        """By run. The final test's runs have none, so that they never steer a choice."""
        runs = [run for run in self.finished if run.phase != TEST]
        losses = [loss(self.study, run.outcome) for run in runs]
        scores = normal_scores(losses, [run.instance for run in runs])
        return {run.id: score for run, score in zip(runs, scores.tolist(), strict=True)}

    @cached_property
    def test_runs(self) -> list[tuple[Run, Run]]:
        """The final test, as the chosen parameters' run and the defaults' run of each pair."""
        if self.status != "finished" or self.best is None or self.batches[-1].phase != TEST:
            return []
        sides = self.best.trial, self.trial_of(self.study.defaults)
        tuned, default = (
            {(run.instance, run.seed): run for run in self.finished if run.trial == trial}
            for trial in sides
        )
        return [(tuned[at, seed], default[at, seed]) for at, seed in self.state["pairs"]]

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
    def parameter_columns(self) -> dict[str, str]:
        """A parameter's column has its name, unless that is taken."""
        names = dict.fromkeys(name for entry in self.study.entries for name in entry.space.by_name)
        taken = (*RUN_COLUMNS, *LAST_COLUMNS, "entry")
        return {name: f"param.{name}" if name in taken else name for name in names}

    @cached_property
    def table(self) -> pd.DataFrame:
        study, columns = self.study, self.parameter_columns
        taken = {*RUN_COLUMNS, *LAST_COLUMNS, "entry", *columns.values()}
        rows, metrics = [], dict[str, None]()
        for run in self.finished:
            assert run.outcome is not None
            end, trial = run.outcome, self.trials[run.trial]
            status = "failed" if end.failure else "ok"
            where = run.id, run.trial, run.phase, study.instances[run.instance].name, run.seed
            values = *where, status, end.cost, end.seconds, self.scores.get(run.id)
            extra = {f"metric.{k}" if k in taken else k: v for k, v in end.metrics.items()}
            metrics |= dict.fromkeys(extra)
            rows.append(
                dict(zip(RUN_COLUMNS, values, strict=True))
                | {"entry": study.entries[trial.entry].name}
                | {columns[name]: value for name, value in trial.params.items()}
                | extra
                | {"failure": end.failure, "error": end.error}
            )
        entry = ["entry"] if study.design == "compare" else []
        order = [*RUN_COLUMNS, *entry, *columns.values(), *sorted(metrics), *LAST_COLUMNS]
        table = pd.DataFrame(rows, columns=order, dtype=object)
        return _typed(table).astype({"cost": float, "seconds": float, "score": float})


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers stay whole in a column with gaps, as an inactive parameter leaves."""
    for name in table:
        kind = pd.api.types.infer_dtype(table[name], skipna=True)
        if kind == "integer" and table[name].isna().any():
            table[name] = table[name].astype("Int64")
        elif kind == "floating":
            table[name] = table[name].astype(np.float64)
    return table.infer_objects()
