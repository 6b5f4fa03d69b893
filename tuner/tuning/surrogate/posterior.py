"""The Gaussian process given the scores so far. Its cost is bounded, however many there are."""

import numpy as np
from scipy import linalg, sparse

from tuner.tuning.settings import SurrogateSettings
from tuner.tuning.surrogate.kernel import Kernel, cholesky, squared_distances


class Pools:
    """Groups runs that lie close together, so that there are at most `most` points to work on.

    A pool has the mean of its runs' features. The more runs it has, the less noisy its score is.
    """

    def __init__(self, kernel: Kernel, features: np.ndarray, most: int) -> None:
        count = len(features)
        self.member = np.arange(count)
        if count > most:
            coordinates = kernel.scaled(features)[0].astype(np.float32)
            centres = coordinates[np.linspace(0, count - 1, most).astype(int)]
            nearest = squared_distances(coordinates, centres).argmin(axis=1)
            self.member = np.unique(nearest, return_inverse=True)[1]
        self.counts = np.bincount(self.member)
        shares = 1 / self.counts[self.member]
        self._averaging = sparse.csr_array((shares, (self.member, np.arange(count))))
        self.features = self.means(features)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Returns each pool's mean of these values, of which each run has one."""
        return self._averaging @ values


class Posterior:
    """What the Gaussian process believes about the true scores, given the runs.

    Attributes:
        scores: The runs' scores, after the blocks have been levelled.
        fitted: The expected score at each run's point.
    """

    def __init__(
        self,
        kernel: Kernel,
        settings: SurrogateSettings,
        features: np.ndarray,
        scores: np.ndarray,
        blocks: np.ndarray,
    ) -> None:
        self._kernel = kernel
        self._pools = Pools(kernel, features, settings.most_points)
        self._noise = kernel.noise / self._pools.counts + 1e-6
        covariance = kernel.covariance(self._pools.features, self._pools.features)
        covariance[np.diag_indices(len(covariance))] += self._noise
        self._factor = cholesky(covariance)

        # A run ranks worse in a block that holds good configurations. To level the blocks, each
        # one's mean residual is taken off its scores.
        block = np.unique(blocks, return_inverse=True)[1]
        sizes = np.bincount(block) + settings.level_prior_runs
        self.scores = scores
        for _ in range(settings.level_rounds):
            residuals = scores - self._fitted(self.scores)
            self.scores = scores - (np.bincount(block, residuals) / sizes)[block]
        self.fitted = self._fitted(self.scores)
        self._weights = self._solve(self.scores)

    def _solve(self, values: np.ndarray) -> np.ndarray:
        return linalg.cho_solve((self._factor, True), self._pools.means(values), check_finite=False)

    def _fitted(self, values: np.ndarray) -> np.ndarray:
        return (self._pools.means(values) - self._noise * self._solve(values))[self._pools.member]

    def mean(self, points: np.ndarray, of: np.ndarray | None = None) -> np.ndarray:
        """Returns the expected score at each point, or smooths `of`, other values of the runs."""
        return self._cross(self._kernel.features(points)) @ (
            self._weights if of is None else self._solve(of)
        )

    def joint(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the mean and covariance of the true scores at these points."""
        features = self._kernel.features(points)
        cross = self._cross(features)
        explained = linalg.solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        covariance = self._kernel.covariance(features, features) - explained.T @ explained
        return cross @ self._weights, covariance

    def draws(self, points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Returns random draws of what the true scores might be, as [draw, point]."""
        mean, covariance = self.joint(points)
        covariance[np.diag_indices(len(points))] += 1e-6
        factor = cholesky(covariance)
        return mean + rng.standard_normal((count, len(points))) @ factor.T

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
