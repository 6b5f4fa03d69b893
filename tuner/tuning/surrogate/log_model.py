"""A model of the logarithms of costs or times: a level for each block, plus a Gaussian process.

Unlike ranks, it can compare runs on instances that have had only a few each. It also estimates how
long a capped run would have taken, by the method of Schmee and Hahn (1979).
"""

from dataclasses import replace

import numpy as np

from tuner.tuning.evidence import Evidence
from tuner.tuning.surrogate.model import Surrogate


class LogModel:
    """Learns from one logarithm for each row of the table of runs.

    Args:
        name: Says what the logarithms are of: a measure of time, or "scores" for the objective.
            The fit is stored with the batch under this name.
        logs: NaN for a run that has none.
        is_bound: Marks the logarithms that are only lower bounds.
        blocks: Runs with the same number share a level.

    Attributes:
        rows: The table's rows that it has learnt from. The arrays have an item for each.
        above: How far each run lies above its block's level, with an estimate for a bound or NaN.
        fitted: The same, as expected of the run's configuration.
        levels: The level of each block.
        noise: The standard deviation of one run's logarithm.
    """

    def __init__(
        self,
        evidence: Evidence,
        name: str,
        logs: np.ndarray,
        is_bound: np.ndarray,
        blocks: np.ndarray,
    ) -> None:
        table, settings = evidence.table, evidence.settings.surrogate
        self.rows = slice(-settings.most_runs, None)
        logs, is_bound, is_missing = logs[self.rows], is_bound[self.rows], np.isnan(logs[self.rows])
        ids, block = np.unique(blocks[self.rows], return_inverse=True)
        counts = np.bincount(block, ~is_missing)
        centres = np.bincount(block, np.nan_to_num(logs)) / np.maximum(counts, 1)
        centred = np.nan_to_num(logs - centres[block])
        # Caps hide the spread, and would leave no room for an estimate above them.
        self._scale = max(centred.std(), settings.capped_spread * is_bound.mean()) or 1.0
        values = centred / self._scale
        floors = np.where(is_missing, -np.inf, np.where(is_bound, values, np.nan))

        points, prior = settings.most_log_points, settings.log_level_prior_runs
        own = replace(settings, most_points=points, most_points_to_fit=points)
        state = evidence.findings.log_models.get(name)
        is_objective = name == "scores" or evidence.study.is_timed
        defaults = evidence.trusted_defaults if is_objective else None
        self._model = Surrogate(
            evidence.domain, replace(own, level_prior_runs=prior), state, defaults
        )
        self._model.learn(table.points[self.rows], values, block, table.total, floors)
        evidence.note_fit(name, self._model.state)

        posterior = self._model.posterior
        self.above, self.fitted = self._scale * posterior.scores, self._scale * posterior.fitted
        levels = centres + self._scale * posterior.levels
        self.levels: dict[int, float] = dict(zip(ids[counts > 0], levels[counts > 0], strict=True))
        self.noise = self._scale * np.sqrt(self._model.kernel.noise)

    def expected(self, points: np.ndarray) -> np.ndarray:
        """Returns how far above its block's level a run at each point is expected to lie."""
        return self._scale * self._model.posterior.mean(points)
