"""The Gaussian process given the scores so far. Its cost is bounded, however many there are."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse, special

from tuner.tuning.settings import SurrogateSettings
from tuner.tuning.surrogate.kernel import Kernel, cholesky, squared_distances

CHUNK = 150  # points at a time, where only the diagonal of their covariance is needed


class Pools:
    """Groups runs that lie close together, so that there are at most `most` points to work on.

    A pool has the mean of its runs' features. The more runs it has, the less noisy its score is.
    A run counts as so many runs as its weight says.
    """

    def __init__(
        self, kernel: Kernel, features: np.ndarray, most: int, weights: np.ndarray | None = None
    ) -> None:
        count = len(features)
        self.weights = np.ones(count) if weights is None else weights
        self.member = np.arange(count)
        if count > most:
            coordinates = kernel.scaled(features)[0].astype(np.float32)
            centres = coordinates[np.linspace(0, count - 1, most).astype(int)]
            nearest = squared_distances(coordinates, centres).argmin(axis=1)
            self.member = np.unique(nearest, return_inverse=True)[1]
        self.counts = np.bincount(self.member, self.weights)
        shares = self.weights / self.counts[self.member]
        self._averaging = sparse.csr_array((shares, (self.member, np.arange(count))))
        self.features = self.means(features)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Returns each pool's mean of these values, of which each run has one."""
        return self._averaging @ values


class Posterior:
    """What the Gaussian process believes about the true scores, given the runs.

    Args:
        floors: NaN for a score that is known. Otherwise the least that it can be.
        weights: How much each run counts.

    Attributes:
        scores: The runs' scores, less their blocks' levels, with an estimate for each unknown one.
        levels: How much each block raises its scores, in the order of the blocks' numbers.
        fitted: The expected score at each run's point.
    """

    def __init__(
        self,
        kernel: Kernel,
        settings: SurrogateSettings,
        features: np.ndarray,
        scores: np.ndarray,
        blocks: np.ndarray,
        floors: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        self._kernel = kernel
        self._pools = Pools(kernel, features, settings.most_points, weights)
        self._noise = kernel.noise / self._pools.counts + 1e-6
        covariance = kernel.covariance(self._pools.features, self._pools.features)
        covariance[np.diag_indices(len(covariance))] += self._noise
        self._factor = cholesky(covariance)

        # A run ranks worse in a block that holds good configurations. So each block gets the level
        # that makes its residuals add up to zero, as if it had a few average runs besides.
        block, pools = np.unique(blocks, return_inverse=True)[1], self._pools
        in_pools = sparse.coo_array((pools.weights, (pools.member, block))).toarray()
        shares = in_pools / pools.counts[:, None]
        smoothed = shares - self._noise[:, None] * self._solve_pooled(shares)
        sizes = np.diag(in_pools.sum(axis=0) + settings.level_prior_runs)
        levelling = linalg.lu_factor(sizes - in_pools.T @ smoothed, check_finite=False)

        def level(values: np.ndarray) -> None:
            residuals = np.bincount(block, pools.weights * (values - self._fitted(values)))
            self.levels = linalg.lu_solve(levelling, residuals, check_finite=False)
            self.scores = values - self.levels[block]

        trend = kernel.trend(features)
        level(scores := scores - trend)
        if floors is not None and (unknown := ~np.isnan(floors)).any():
            own = self._own_shares()[unknown]
            deviations = np.sqrt(kernel.noise / (1 - own))
            for _ in range(settings.estimating_rounds):
                residuals = (self.scores - self._fitted(self.scores))[unknown]
                expected = scores[unknown] - residuals / (1 - own)
                estimates = _mean_above((floors - trend)[unknown], expected, deviations)
                scores = scores.copy()
                scores[unknown] += settings.estimating_step * (estimates - scores[unknown])
                level(scores)
        self._weights = self._solve(self.scores)
        self.fitted: np.ndarray = self._fitted(self.scores) + trend
        self.scores = self.scores + trend

    def _own_shares(self) -> np.ndarray:
        """Returns the share of each run's own score that is in its fitted one."""
        precisions = linalg.lapack.dpotri(self._factor, lower=True)[0].diagonal()
        return ((1 - self._noise * precisions) / self._pools.counts)[self._pools.member]

    def left_out_predictions(self) -> np.ndarray:
        """Returns the score that would be expected at each run's point, had it not been made."""
        return self.scores - (self.scores - self.fitted) / (1 - self._own_shares())

    def _solve(self, values: np.ndarray) -> np.ndarray:
        return self._solve_pooled(self._pools.means(values))

    def _solve_pooled(self, values: np.ndarray) -> np.ndarray:
        return linalg.cho_solve((self._factor, True), values, check_finite=False)

    def _fitted(self, values: np.ndarray) -> np.ndarray:
        return (self._pools.means(values) - self._noise * self._solve(values))[self._pools.member]

    def mean(self, points: np.ndarray, of: np.ndarray | None = None) -> np.ndarray:
        """Returns the expected score at each point, or smooths `of`, other values of the runs."""
        features = self._kernel.features(points)
        if of is not None:
            return self._cross(features) @ self._solve(of)
        return self._cross(features) @ self._weights + self._kernel.trend(features)

    def joint(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the mean and covariance of the true scores at these points."""
        features = self._kernel.features(points)
        cross = self._cross(features)
        explained = linalg.solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        covariance = self._kernel.covariance(features, features) - explained.T @ explained
        return cross @ self._weights + self._kernel.trend(features), covariance

    def marginals(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the mean and standard deviation of the true score at each point."""
        means, variances = np.zeros((2, len(points)))
        for start in range(0, len(points), CHUNK):
            part = slice(start, start + CHUNK)
            means[part], covariance = self.joint(points[part])
            variances[part] = covariance.diagonal()
        return means, np.sqrt(np.maximum(variances, 0))

    def lead(self, one: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
        """Returns how much lower the true score at `one` is expected to be, and its deviation."""
        (means, covariance), sides = self.joint(np.array([one, other])), np.array([-1, 1])
        return float(sides @ means), math.sqrt(max(sides @ covariance @ sides, 1e-12))

    def draws(
        self, points: np.ndarray, count: int, rng: np.random.Generator, spread: float = 1
    ) -> np.ndarray:
        """Returns random draws of what the true scores might be, as [draw, point].

        A `spread` below 1 keeps them nearer to the expected scores.
        """
        mean, covariance = self.joint(points)
        covariance[np.diag_indices(len(points))] += 1e-6
        factor = cholesky(covariance)
        return mean + spread * rng.standard_normal((count, len(points))) @ factor.T

    def settled_by(self, pending: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Returns how much runs at the pending points will lower each point's uncertainty."""
        count = len(pending)
        covariance = self.joint(np.vstack([pending, points]))[1]
        factor = cholesky(covariance[:count, :count] + (self._kernel.noise + 1e-6) * np.eye(count))
        explained = linalg.solve_triangular(
            factor, covariance[:count, count:], lower=True, check_finite=False
        )
        before = np.maximum(covariance.diagonal()[count:], 0)
        return np.sqrt(before) - np.sqrt(np.maximum(before - np.sum(explained**2, axis=0), 0))

    def _cross(self, features: np.ndarray) -> np.ndarray:
        return self._kernel.covariance(features, self._pools.features)


def _mean_above(floors: np.ndarray, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Returns the means of normal distributions, given that each value lies above its floor."""
    distances = np.maximum((floors - means) / deviations, -20)
    return means + deviations * np.sqrt(2 / np.pi) / special.erfcx(distances / np.sqrt(2))
