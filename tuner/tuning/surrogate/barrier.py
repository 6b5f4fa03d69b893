"""Learns where the constraints are kept, and bars the rest of the space.

Each constraint has a Gaussian process of how far inside or outside a run lies. Runs scatter round
its prediction, so the *edge* is the highest prediction at which enough of them still lie inside.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from tuner.runs.records import SurrogateState
from tuner.study.constraints import Constraint
from tuner.tuning.evidence import Evidence
from tuner.tuning.settings import Settings
from tuner.tuning.surrogate.model import Domain, Surrogate


class ExcessModel:
    """Predicts how far beyond one constraint's edge a point lies.

    Args:
        excesses: `Constraint.excess` of the run at each of the `points`.
        instances: Each run's instance. The edge allows for the harder ones.
        total: The runs so far, by which the model knows when to fit again.
    """

    def __init__(
        self,
        constraint: Constraint,
        domain: Domain,
        settings: Settings,
        points: np.ndarray,
        excesses: np.ndarray,
        instances: np.ndarray,
        total: int,
        state: SurrogateState | None = None,
    ) -> None:
        self._constraint, self._settings = constraint, settings.constraints
        most, latest = (
            settings.surrogate.most_log_points,
            slice(-settings.surrogate.most_runs, None),
        )
        own = replace(settings.surrogate, most_points=2 * most, most_points_to_fit=most)
        values = _compressed(excesses[latest], constraint.is_on_mean)
        self._centre, self._scale = values.mean(), values.std() or abs(values[0])
        self.model = Surrogate(domain, own, state)
        scores = (values - self._centre) / self._scale
        self.model.learn(points[latest], scores, instances[latest], total)
        # Each run is predicted without itself, so the residuals hold the model's own errors too.
        predicted = self._centre + self._scale * self.model.posterior.left_out_predictions()
        self._edge = self._find_edge(predicted, values - predicted)

    def _find_edge(self, predicted: np.ndarray, residuals: np.ndarray) -> float:
        """Goes outwards from the safest prediction, until too many runs would lie outside.

        The scatter often grows with the prediction, so each step has that of the nearest runs.
        """
        settings = self._settings
        window = max(settings.fewest_neighbours, int(settings.neighbour_share * len(predicted)))
        safe = None
        for level in np.linspace(min(predicted.min(), 0), 0, settings.edge_steps):
            nearest = np.argsort(np.abs(predicted - level), kind="stable")[:window]
            if (beyond := self._beyond(level + residuals[nearest])) > 0:
                return level - beyond if safe is None else max(level - beyond, safe)
            safe = level
        return 0.0

    def _beyond(self, values: np.ndarray) -> float:
        """Returns how far runs like these are from safely keeping the constraint."""
        settings = self._settings
        if self._constraint.is_on_mean:
            excesses = np.sinh(values)
            error = excesses.std() / np.sqrt(min(len(values), settings.most_runs_in_a_mean))
            return float(np.arcsinh(excesses.mean() + settings.mean_errors * error))
        middle = np.median(values)
        upward = np.sqrt(2 * np.mean(np.maximum(values - middle, 0) ** 2))
        allowed = max(1 - self._constraint.limit, settings.least_breaking) / settings.tightening
        return float(middle - special.ndtri(allowed) * upward)

    def beyond_edge(self, points: np.ndarray, caution: float) -> np.ndarray:
        """Returns the distance beyond the edge, plus `caution` standard deviations of it."""
        means, deviations = self.model.posterior.marginals(points)
        return means + caution * deviations + (self._centre - self._edge) / self._scale

    def draws(self, points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Returns random draws of the distances beyond the edge, as [draw, point]."""
        draws = self.model.posterior.draws(points, count, rng, self._settings.boldness)
        return draws + (self._centre - self._edge) / self._scale


class Barrier:
    """What is added to a score beyond any constraint's edge. It outweighs any gain in cost."""

    def __init__(self, models: Sequence[ExcessModel], settings: Settings) -> None:
        self._models, self._settings = models, settings.constraints

    def at(self, points: np.ndarray, caution: float | None = None) -> np.ndarray:
        """Returns 0 for each point that is likely to keep the constraints, and otherwise more."""
        caution = self._settings.caution if caution is None else caution
        return self._height([each.beyond_edge(points, caution) for each in self._models])

    def draws(self, points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Returns the barrier in random draws of the edges, as in Eriksson and Poloczek (2021)."""
        return self._height([each.draws(points, count, rng) for each in self._models])

    def _height(self, distances: Sequence[np.ndarray]) -> np.ndarray:
        beyond = np.maximum(distances, 0).sum(axis=0)
        return self._settings.height * ((beyond > 0) + self._settings.steepness * beyond)


def barrier_of(evidence: Evidence) -> Barrier | None:
    """Returns the barrier, or None if no run says anything about a constraint."""
    if "barrier" not in evidence.models:
        table, models = evidence.table, []
        for constraint, excesses in zip(table.constraints, table.excesses.T, strict=True):
            if (rows := ~np.isnan(excesses)).any():
                name = f"constraint {constraint.text}"
                runs = table.points[rows], excesses[rows], table.instances[rows], table.total
                state = evidence.findings.log_models.get(name)
                own = ExcessModel(constraint, evidence.domain, evidence.settings, *runs, state)
                evidence.note_fit(name, own.model.state)
                models.append(own)
        evidence.models["barrier"] = Barrier(models, evidence.settings) if models else None
    return cast(Barrier | None, evidence.models["barrier"])


def _compressed(excesses: np.ndarray, is_on_mean: bool) -> np.ndarray:
    """Returns the excesses on a scale that is even near the limit, and logarithmic far from it.

    A run with no distance, as when a count of violations is 0, is put among the others on its side.
    """
    has_distance = np.isfinite(excesses) & (np.abs(excesses) > 1e-300)
    inside, outside = (excesses[has_distance & side] for side in (excesses < 0, excesses > 0))
    sizes = [np.median(np.abs(side)) for side in (inside, outside) if len(side)]
    unit = min(sizes, default=1)
    known = np.where(is_on_mean & np.isfinite(excesses), True, has_distance)
    return np.arcsinh(np.where(known, excesses / unit, np.where(excesses > 0, 1, -1)))
