"""Fits models to a study's runs, from which the report and MLflow tell which parameters matter."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuner.report.conclusions import Conclusions
from tuner.runs.comparison import run_scores
from tuner.runs.objective import loss
from tuner.runs.records import SurrogateState
from tuner.space.encoding import SpaceDomain
from tuner.statistics.differences import solved_runs_of_many
from tuner.statistics.failures import failures_as_worst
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
    Unless `with_failures`, the models see only the runs that have a result.
    """

    def __init__(
        self,
        conclusions: Conclusions,
        settings: SurrogateSettings,
        state: SurrogateState | None,
        with_failures: bool = True,
    ) -> None:
        space = conclusions.study.space
        self.domain, self._settings, self._state = SpaceDomain(space), settings, state
        # The defaults may lie outside the space, and so may trials from before it was narrowed.
        inside = [trial for trial in conclusions.trials if space.contains(trial.params)]
        self._points = {trial.id: space.encode(trial.params) for trial in inside}
        study, runs, scores = conclusions.study, conclusions.scored_runs, conclusions.scores
        if not with_failures:
            runs = [run for run in runs if np.isfinite(loss(study, run.outcome))]
            scores = dict(zip((run.id for run in runs), run_scores(study, runs), strict=True))
        runs = [run for run in runs if run.trial in self._points]
        self._is_total = conclusions.study.aim == "total"
        self.has_enough_runs = len(runs) >= FEWEST_RUNS
        runs = runs[:: len(runs) // MOST_RUNS + 1]
        self._trials = np.array([run.trial for run in runs])
        self._blocks = np.array([conclusions.blocks[run.id] for run in runs])
        self._losses = np.array([loss(conclusions.study, run.outcome) for run in runs])
        self._scores = np.array([scores[run.id] for run in runs])

    @cached_property
    def points(self) -> np.ndarray:
        """The point of each run that the models learn from."""
        return np.array([self._points[trial] for trial in self._trials.tolist()])

    @cached_property
    def model(self) -> Surrogate:
        """The model of the runs' scores."""
        return self._fitted(self._scores, self._blocks, self._state)

    def _fitted(
        self,
        heights: np.ndarray,
        groups: np.ndarray,
        state: SurrogateState | None,
        weights: np.ndarray | None = None,
        settings: SurrogateSettings | None = None,
    ) -> Surrogate:
        settings = settings or self._settings
        points = self.points
        model = Surrogate(self.domain, settings, state)
        if state is None:  # from scratch, one fit does not reach the best hyperparameters
            model.learn(points, heights, groups, len(points), weights=weights)
            model = Surrogate(self.domain, settings, replace(model.state, fitted_at=0))
        model.learn(points, heights, groups, total=0, weights=weights)
        return model

    @cached_property
    def has_ratios(self) -> bool:
        """Whether the losses all have one sign, so that they can be compared in percent."""
        known = self._losses[np.isfinite(self._losses)]
        return bool((known > 0).all() or (known < 0).all())

    def model_of_losses(self) -> ValueModel | None:
        """Fits a model to the runs' own losses, or returns None if they never vary.

        It has a level for each block, and with `has_ratios` it works on logarithms. So only the
        differences of its values mean anything, or their ratios. A failed run counts as the worst
        of its block, and a capped one as its bound or estimate.
        """
        block = np.unique(self._blocks, return_inverse=True)[1]
        losses = np.asarray(failures_as_worst(block, self._losses))
        if not (is_known := np.isfinite(losses)).any():
            return None
        sign, has_ratios = np.sign(losses[is_known][0]), self.has_ratios
        losses = np.where(is_known, losses, losses[is_known][0])
        heights = sign * np.log(sign * losses) if has_ratios else losses
        heights = heights - (np.bincount(block, heights) / np.bincount(block))[block]
        heights[solved_runs_of_many(block, losses)] = 0
        if not (deviation := heights.std()):
            return None
        weights = None
        if self._is_total and has_ratios:
            sizes = (np.bincount(block, np.abs(losses)) / np.bincount(block))[block]
            weights = np.maximum(sizes / sizes.mean(), self._settings.least_weight)
        settings = replace(self._settings, level_prior_runs=self._settings.log_level_prior_runs)
        model = self._fitted(heights / deviation, block, None, weights, settings)
        if has_ratios:
            return ValueModel(model.posterior, lambda z: sign * np.exp(sign * deviation * z))
        return ValueModel(model.posterior, lambda z: deviation * z)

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
