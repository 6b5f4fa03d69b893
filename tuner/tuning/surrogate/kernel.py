"""The covariance between configurations, and the fit of its hyperparameters to scores.

It is a Matérn 5/2 term with a length scale for each parameter, plus a main effect for each. The
main effects let a few hundred runs say something about thirty parameters.

Defaults that someone chose are seldom a random point. So each main effect also has a bowl with its
bottom at the default, and before any run it is expected to slope upwards.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from tuner.tuning.settings import SurrogateSettings


class Guide(NamedTuple):
    """Another model's ratings, of which the scores are believed to hold some multiple."""

    ratings: Callable[[np.ndarray], np.ndarray]  # of points
    slope: float  # the multiple that is expected before any run
    error: float  # the standard deviation of that
    hyperparameters: np.ndarray | None = None  # of that model, if its axes are the same


class Kernel:
    """Says how alike the scores of two configurations are expected to be.

    Args:
        defaults: The point of the defaults, with NaN on each axis that has none to trust.
        guides: Each adds a term. The other terms then have less to explain.

    Attributes:
        choices: For each axis, its number of unordered options, or 0 if it is ordered.
        hyperparameters: The logarithms of each axis' length scale, of the size of each axis' main
            effect, of the signal's size and of the noise's size, in that order.
    """

    def __init__(
        self,
        choices: Sequence[int],
        settings: SurrogateSettings,
        hyperparameters: Sequence[float] | None = None,
        defaults: np.ndarray | None = None,
        guides: Sequence[Guide] = (),
    ) -> None:
        self.choices, self._settings, self._guides = np.array(choices), settings, guides
        axes = len(choices)
        # For each column of the features, the axis that it belongs to.
        self._owner = np.repeat(np.arange(axes), np.maximum(self.choices, 1))
        terms = np.where(self.choices, self.choices, settings.waves)
        self._defaults = np.full(axes, np.nan) if defaults is None else defaults
        self._bowls = np.flatnonzero(~np.isnan(self._defaults))  # the axes that have one
        self._effect_owner = np.r_[np.repeat(np.arange(axes), terms), self._bowls]
        # Log-normal priors. With more parameters, each is expected to matter less.
        scales = settings.length_scale * np.sqrt(axes) * np.where(self.choices, 2, 1)
        effects = np.full(axes, settings.main_effect / np.sqrt(axes))
        self._prior_mean = np.log(np.r_[scales, effects, settings.signal, settings.noise])
        if guides:
            self._prior_mean[-2] += np.log(settings.guided_signal)
            known = [each.hyperparameters for each in guides if each.hyperparameters is not None]
            if known:  # a parameter that matters to a guide is also the likeliest to differ from it
                self._prior_mean[: 2 * axes] = known[0][: 2 * axes]
            size = settings.guided_effect if known else settings.changed_effect
            self._prior_mean[axes:-2] += np.log(size)
        self.hyperparameters = (
            self._prior_mean if hyperparameters is None else np.array(hyperparameters)
        )

    @property
    def noise(self) -> float:
        return float(np.exp(2 * self.hyperparameters[-1]))

    def features(self, points: np.ndarray) -> np.ndarray:
        """Returns each point's coordinates, followed by its terms of the main effects and guides.

        An inactive parameter is put at the middle of its range, and has no main effect.
        """
        coordinates, basis = [], []
        for column, options in zip(points.T[:, :, None], self.choices, strict=True):
            active = ~np.isnan(column)
            column = np.where(active, column, 0.5)
            if options:
                chosen = np.minimum(column * options, options - 1) // 1 == np.arange(options)
                centred = active * (chosen - 1 / options)
                coordinates.append(centred / np.sqrt(2))
                basis.append(centred * np.sqrt(2))
            else:
                waves = np.arange(1, self._settings.waves + 1)
                coordinates.append(column - 0.5)
                basis.append(active * np.cos(np.pi * waves * column) * 1.4 / waves**1.5)
        gaps = np.abs(np.nan_to_num(points - self._defaults))
        heights = np.where(self.choices, gaps > 1e-9, np.minimum(2 * gaps, 1) ** 2)
        bowls = self._settings.bowl * heights[:, self._bowls]
        rated = [guide.error * guide.ratings(points)[:, None] for guide in self._guides]
        return np.hstack([*coordinates, *basis, bowls, *rated])

    def trend(self, features: np.ndarray) -> np.ndarray:
        """Returns the scores that are expected before any run, from the bowls and the guides."""
        end = features.shape[1] - len(self._guides)
        heights = features[:, end - len(self._bowls) : end] / self._settings.bowl
        harm = self._settings.harm_of_change * heights.sum(axis=1) / np.sqrt(len(self.choices))
        return harm + features[:, end:] @ [guide.slope / guide.error for guide in self._guides]

    def scaled(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the coordinates and the main effects' terms, scaled by the hyperparameters."""
        sizes, split = np.exp(self.hyperparameters), len(self._owner)
        return features[:, :split] / sizes[self._owner], features[:, split:] * self._effect_sizes()

    def _effect_sizes(self) -> np.ndarray:
        """Returns the size of each term that follows the coordinates in `features`."""
        sizes = np.exp(self.hyperparameters)[len(self.choices) + self._effect_owner]
        return np.r_[sizes, np.ones(len(self._guides))]

    def _effect_slopes(self, by_term: np.ndarray) -> np.ndarray:
        """Adds up those terms' slopes by axis. A guide has no hyperparameter."""
        return np.bincount(self._effect_owner, by_term[: len(self._effect_owner)])

    def covariance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        (near, effects), (far, other_effects) = self.scaled(one), self.scaled(other)
        result = self._matern(near, far)[0]
        result += effects @ other_effects.T
        result += 1  # an unknown mean
        return result

    def _matern(self, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the covariance, and minus twice its derivative by the squared distance."""
        squared = 5 * squared_distances(one, other)
        distance = np.sqrt(squared)
        decay = np.exp(2 * self.hyperparameters[-2] - distance)
        slope = decay * (1 + distance)
        squared *= decay / 3
        return squared + slope, slope * (5 / 3)

    def fit(self, features: np.ndarray, scores: np.ndarray, counts: np.ndarray) -> None:
        """Moves the hyperparameters towards the most probable ones, from where they are."""
        low, high = self._prior_mean - 4, self._prior_mean + 4
        low[-1], steps = np.log(self._settings.least_noise), self._settings.fit_steps
        result = optimize.minimize(
            self.negative_log_posterior,
            self.hyperparameters,
            (features, scores - self.trend(features), counts),
            method="L-BFGS-B",
            jac=True,
            bounds=optimize.Bounds(low, high),
            options={"maxfun": steps, "maxiter": steps, "ftol": 1e-4},
        )
        self.hyperparameters = result.x.round(4)

    def negative_log_posterior(
        self, values: np.ndarray, features: np.ndarray, scores: np.ndarray, counts: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Returns the value to minimise, and its slope (Rasmussen and Williams 2006, eq. 5.9)."""
        self.hyperparameters = values
        coordinates, effects = self.scaled(features)
        matern, slope = self._matern(coordinates, coordinates)
        covariance = matern + effects @ effects.T + 1
        covariance[np.diag_indices(len(scores))] += self.noise / counts + 1e-6
        factor = cholesky(covariance)
        weights = linalg.cho_solve((factor, True), scores, check_finite=False)
        inverse = linalg.lapack.dpotri(factor, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        excess = inverse - np.outer(weights, weights)

        slope *= excess
        by_coordinate = slope.sum(axis=1) @ coordinates**2
        by_coordinate -= np.sum(coordinates * (slope @ coordinates), axis=0)
        gradient = np.r_[
            np.bincount(self._owner, by_coordinate),
            self._effect_slopes(np.sum(effects * (excess @ effects), axis=0)),
            np.vdot(excess, matern),
            self.noise * np.sum(excess.diagonal() / counts),
        ]
        strayed = (values - self._prior_mean) / self._settings.prior_spread
        value = (scores @ weights + strayed @ strayed) / 2 + np.log(factor.diagonal()).sum()
        return value, gradient + strayed / self._settings.prior_spread


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """Returns the lower Cholesky factor.

    Rounding can leave a covariance slightly short of positive definite. That must never stop a
    study, so the diagonal is raised until the factor exists.
    """
    jitter = 1e-6
    while True:
        try:
            return linalg.cholesky(covariance, lower=True, check_finite=False)
        except linalg.LinAlgError:
            if (jitter := 10 * jitter) > 1e6:
                raise
            covariance = covariance + jitter * np.eye(len(covariance))


def squared_distances(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Returns the squared distance from each row of `one` to each row of `other`."""
    result = one @ (-2 * other.T)
    result += np.sum(one**2, axis=1)[:, None]
    result += np.sum(other**2, axis=1)
    return np.maximum(result, 0, out=result)
