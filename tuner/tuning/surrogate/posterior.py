"""A Gaussian process given the scores so far, at a cost that does not grow with their number."""

import numpy as np
from scipy import linalg, sparse

from tuner.tuning.surrogate.kernel import Kernel, cholesky, squared_distances

MOST_POINTS = 500  # beyond that, runs that lie close together are pooled
MOST_POINTS_TO_FIT = 400


class Pooled:
    """Runs in at most `most` pools. Each has its runs' mean features, and less noise for them."""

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
        return self._averaging @ values


def refit(kernel: Kernel, features: np.ndarray, scores: np.ndarray) -> None:
    pooled = Pooled(kernel, features, MOST_POINTS_TO_FIT)
    kernel.fit(pooled.features, pooled.means(scores), pooled.counts)


class Posterior:
    def __init__(
        self, kernel: Kernel, features: np.ndarray, scores: np.ndarray, instances: np.ndarray
    ) -> None:
        self._kernel = kernel
        self._pooled = Pooled(kernel, features, MOST_POINTS)
        self._noise = kernel.noise / self._pooled.counts + 1e-6
        covariance = kernel.covariance(self._pooled.features, self._pooled.features)
        covariance[np.diag_indices(len(covariance))] += self._noise
        self._factor = cholesky(covariance)

        # A rank depends on the company that a run had on its instance, so level the instances.
        group = np.unique(instances, return_inverse=True)[1]
        self.scores = scores
        for _ in range(3):
            residuals = scores - self._fitted(self.scores)
            self.scores = scores - (np.bincount(group, residuals) / (np.bincount(group) + 3))[group]
        self.fitted = self._fitted(self.scores)
        self._weights = self._solve(self.scores)

    def _solve(self, values: np.ndarray) -> np.ndarray:
        return linalg.cho_solve(
            (self._factor, True), self._pooled.means(values), check_finite=False
        )

    def _fitted(self, values: np.ndarray) -> np.ndarray:
        return (self._pooled.means(values) - self._noise * self._solve(values))[self._pooled.member]

    def mean(self, points: np.ndarray, of: np.ndarray | None = None) -> np.ndarray:
        """The expected score, or the same smoothing `of` other values of the runs."""
        return self._cross(self._kernel.features(points)) @ (
            self._weights if of is None else self._solve(of)
        )

    def joint(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the true scores at these points."""
        features = self._kernel.features(points)
        cross = self._cross(features)
        explained = linalg.solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        covariance = self._kernel.covariance(features, features) - explained.T @ explained
        return cross @ self._weights, covariance

    def draws(self, points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """[draw, point]: what the true scores might be."""

        mean, covariance = self.joint(points)
        covariance[np.diag_indices(len(points))] += 1e-6
        factor = cholesky(covariance)
        return mean + rng.standard_normal((count, len(points))) @ factor.T

    def settled_by(self, pending: np.ndarray, points: np.ndarray) -> np.ndarray:
        """By how much runs at the pending points will lower each point's standard deviation."""
        count = len(pending)
        covariance = self.joint(np.vstack([pending, points]))[1]
        factor = cholesky(covariance[:count, :count] + (self._kernel.noise + 1e-6) * np.eye(count))
        explained = linalg.solve_triangular(
            factor, covariance[:count, count:], lower=True, check_finite=False
        )
        before = np.maximum(covariance.diagonal()[count:], 0)
        return np.sqrt(before) - np.sqrt(np.maximum(before - np.sum(explained**2, axis=0), 0))

    def _cross(self, features: np.ndarray) -> np.ndarray:
        return self._kernel.covariance(features, self._pooled.features)
