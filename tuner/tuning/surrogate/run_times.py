"""Learns how long a configuration takes on an instance."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from tuner.space.parameter import Config
from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.log_model import LogModel

# The solver's own figure, the time for which a run holds a worker, or a time that is the objective.
Measure = Literal["seconds", "wall", "objective"]
SHORTEST = 1e-6  # seconds; a time of zero has no logarithm


def run_times(evidence: Evidence, measure: Measure) -> "RunTimes | None":
    """Returns the model of this measure of time, or None until some run has ended."""
    table = evidence.table
    times = {"seconds": table.seconds, "wall": table.walls, "objective": table.losses[:, 0]}[
        measure
    ]
    if measure == "objective" and evidence.study.objectives[0] == "seconds":
        is_same = np.array_equal(times, table.seconds)
        measure = "seconds" if is_same else measure
    if measure not in evidence.models and np.isfinite(times).any():
        evidence.models[measure] = RunTimes(evidence, measure, times)
    return evidence.models.get(measure)


class RunTimes:
    """Predicts the time of a run that is not capped. `times` has one for each row of the table."""

    def __init__(self, evidence: Evidence, measure: Measure, times: np.ndarray) -> None:
        table, self._study, self._history = evidence.table, evidence.study, evidence.history
        self._table = table
        times = np.where(np.isfinite(times), np.maximum(times, SHORTEST), np.nan)
        self.logs = model = LogModel(
            evidence, measure, np.log(times), table.censored, table.instances
        )
        self._levels = np.array(list(model.levels.values()))
        self._longest = np.nanmax(times) * evidence.settings.time_budget.most_extrapolation
        # The logarithms give a typical time. Rare slow runs make the mean larger, by this factor.
        rows = np.flatnonzero(~np.isnan(times[model.rows]) & ~table.censored[model.rows])
        rows = rows[-evidence.settings.time_budget.recent_runs :]
        levels = np.array([model.levels[at] for at in table.instances[model.rows][rows]])
        taken, typical = (np.exp(levels + each[rows]).sum() for each in (model.above, model.fitted))
        self._mean_per_typical = taken / typical if len(rows) else 1.0

    def typical(self, config: Config, instance: int) -> float:
        """Returns the median time. An instance that has had no run is taken to be a usual one."""
        level = self.logs.levels.get(instance, np.median(self._levels))
        return math.exp(level + self.above([config])[0])

    def mean(self, configs: Sequence[Config]) -> float:
        """Returns the mean time of these configurations, over the instances."""
        typical = np.exp(self._levels).mean() * np.exp(self.above(configs))
        return float(np.minimum(self._mean_per_typical * typical, self._longest).mean())

    def above(self, configs: Sequence[Config]) -> np.ndarray:
        """Returns how far each one's logarithm is expected to lie above an instance's level.

        The model would smooth away a single slow configuration, so its own runs count too.
        """
        space, trials = self._study.space, self._table.trials[self.logs.rows]
        inside = np.array([space.contains(config) for config in configs])
        above = np.full(len(configs), self.logs.fitted.min())
        if inside.any():
            points = [space.encode(config) for config in itertools.compress(configs, inside)]
            above[inside] = self.logs.expected(np.array(points))
        for at, config in enumerate(configs):
            if (runs := self._history.runs_of(config)) and (own := trials == runs[0].trial).any():
                above[at] = max(above[at], self.logs.above[own].mean())
            elif not inside[at]:
                above[at] = self.logs.fitted.mean()
        return above
