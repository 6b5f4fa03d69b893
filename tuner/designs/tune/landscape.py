"""Fits models to a study's runs, from which the report and MLflow tell which parameters matter."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuner.report.conclusions import Conclusions
from tuner.runs.records import SurrogateState
from tuner.space.encoding import SpaceDomain
from tuner.tuning.settings import SurrogateSettings
from tuner.tuning.surrogate.model import Surrogate
from tuner.tuning.surrogate.optuna_studies import with_random_inactive
from tuner.tuning.surrogate.posterior import Posterior

FEWEST_RUNS = 20  # with fewer, no model is used
MOST_RUNS = 2000  # more runs are thinned out evenly
FOLDS = 5  # of the cross-validation
USUAL_SHARE = 0.9  # the values of this share of the runs keep their scale; worse ones are squeezed
SAMPLES = 300  # random points for measuring importance; fewer with over ten parameters
CHUNK = 2000  # points that are predicted at a time


@dataclass(frozen=True)
class ValueModel:
    """A model of the trials' values, which unlike scores say how large a difference is."""

    posterior: Posterior
    to_value: Callable[[np.ndarray], np.ndarray]  # converts from the posterior's own scale


class Landscape:
    """Models of how a study's results depend on its parameters.

    `state` has the hyperparameters that the search last fitted, which saves fitting them again.
    """

    def __init__(
        self, conclusions: Conclusions, settings: SurrogateSettings, state: SurrogateState | None
    ) -> None:
        space = conclusions.study.space
        self.domain, self._settings, self._state = SpaceDomain(space), settings, state
        # The defaults may lie outside the space, and so may trials from before it was narrowed.
        inside = [trial for trial in conclusions.trials if space.contains(trial.params)]
        self._points = {trial.id: space.encode(trial.params) for trial in inside}
        runs = [
            r
            for r in conclusions.finished
            if r.id in conclusions.scores and r.trial in self._points
        ]
        self.has_enough_runs = len(runs) >= FEWEST_RUNS
        runs = runs[:: len(runs) // MOST_RUNS + 1]
        self._trials = np.array([run.trial for run in runs])
        self._blocks = np.array([conclusions.blocks[run.id] for run in runs])
        self._scores = np.array([conclusions.scores[run.id] for run in runs])

    @cached_property
    def model(self) -> Surrogate:
        """The model of the runs' scores."""
        return self._fitted(self._scores, self._blocks, self._state)

    def _fitted(
        self, heights: np.ndarray, groups: np.ndarray, state: SurrogateState | None
    ) -> Surrogate:
        points = np.array([self._points[trial] for trial in self._trials.tolist()])
        model = Surrogate(self.domain, self._settings, state)
        if state is None:  # from scratch, one fit does not reach the best hyperparameters
            model.learn(points, heights, groups, len(points))
            model = Surrogate(self.domain, self._settings, replace(model.state, fitted_at=0))
        model.learn(points, heights, groups, total=0)
        return model

    def model_of(self, values: dict[int, float]) -> ValueModel:
        """Fits a second model to the trials' values, as ranks do not say how large an effect is.

        A trial without a value, such as one whose runs all failed, counts as the worst.
        """
        worst = max(values.values())
        own = np.array([values.get(trial, worst) for trial in self._trials.tolist()])
        lowest = float(own.min())
        scale = float(np.quantile(own, USUAL_SHARE) - lowest or np.ptp(own) or 1)
        heights = np.log1p((own - lowest) / scale)
        mean, deviation = heights.mean(), heights.std()
        model = self._fitted((heights - mean) / (deviation or 1), np.zeros(len(own)), None)
        return ValueModel(
            model.posterior, lambda z: lowest + scale * np.expm1(mean + deviation * z)
        )

    def predicted_scores(self) -> dict[int, float]:
        """Returns each trial's predicted score, or nothing if there are too few runs.

        Each is predicted from other trials' runs, by cross-validation, so that a trial's own luck
        is no part of its prediction.
        """
        if not self.has_enough_runs or len(set((self._trials % FOLDS).tolist())) < 2:
            return {}
        kernel, predicted = self.model.kernel, dict[int, float]()
        features = kernel.features(self.model.points)
        for fold in range(FOLDS):
            seen = self._trials % FOLDS != fold
            posterior = Posterior(
                kernel, self._settings, features[seen], self._scores[seen], self._blocks[seen]
            )
            own = [trial for trial in self._points if trial % FOLDS == fold]
            for start in range(0, len(own), CHUNK):
                some = own[start : start + CHUNK]
                means = posterior.mean(np.array([self._points[trial] for trial in some]))
                predicted |= zip(some, means.tolist(), strict=True)
        return predicted

    @cached_property
    def shares(self) -> np.ndarray:
        """Each free parameter's importance, in percent of the sum over all of them.

        It is Jansen's total effect: the mean squared change in the model's prediction when that
        parameter alone is drawn again.
        """
        model, domain = self.model, self.domain
        rng, axes = np.random.default_rng(0), len(domain.choices)
        base = with_random_inactive(
            domain.snap(rng.random((SAMPLES * 10 // max(axes, 10), axes))), rng
        )
        base = base if len(base) > 10 else with_random_inactive(model.points[:SAMPLES], rng)
        before, totals = model.posterior.mean(domain.snap(base, keep=True)), np.zeros(axes)
        for axis in range(axes):
            moved = base.copy()
            moved[:, axis] = rng.random(len(base))
            snapped = domain.snap(moved, keep=True)
            allowed = ~np.isnan(snapped).all(axis=1)
            totals[axis] = np.sum((model.posterior.mean(snapped) - before)[allowed] ** 2)
        return 100 * totals / (totals.sum() or 1)

    @property
    def axes_by_importance(self) -> list[int]:
        """The free parameters' indices, the most important first."""
        return np.argsort(-self.shares, kind="stable").tolist()
