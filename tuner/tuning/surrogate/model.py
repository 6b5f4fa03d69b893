"""The surrogate itself, which learns from scores and predicts them at other points."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from tuner.runs.records import SurrogateState
from tuner.tuning.settings import SurrogateSettings
from tuner.tuning.surrogate.kernel import Guide, Kernel
from tuner.tuning.surrogate.posterior import Pools, Posterior


class Domain(Protocol):
    """A space of configurations, seen as a unit cube with one axis for each parameter."""

    choices: list[int]  # for each axis, its number of unordered options, or 0 if it is ordered

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Returns the allowed points, moved onto real values, with NaN for inactive parameters."""


class Barring(Protocol):
    """Keeps a search within its constraints. `barrier.py` explains the methods."""

    def at(self, points: np.ndarray, caution: float | None = None) -> np.ndarray: ...

    def draws(self, points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray: ...


class Surrogate:
    """Predicts the score at any point of the unit cube, once `learn` has been called.

    `Kernel` explains `defaults` and `guides`, which say where good scores are expected.

    Attributes:
        points: The points of the runs that it has learnt from, which are the latest ones.
        posterior: The Gaussian process, given those runs.
        penalty: What is added to a predicted score, for the risk of a very bad run there.
        barrier: What is added where a constraint is likely to be broken, if there are any.
        leads: Points that its guides rate best, which it may never have seen.
    """

    def __init__(
        self,
        domain: Domain,
        settings: SurrogateSettings,
        state: SurrogateState | None = None,
        defaults: np.ndarray | None = None,
        guides: Sequence[Guide] = (),
    ) -> None:
        self.domain, self._settings = domain, settings
        hyperparameters = state.kernel if state else None
        self.kernel = Kernel(domain.choices, settings, hyperparameters, defaults, guides)
        self.leads = np.zeros((0, len(domain.choices)))
        self._fitted_at = state.fitted_at if state else 0
        self.penalty: Callable[[np.ndarray], Any] = lambda points: 0
        self.barrier: Barring | None = None

    @property
    def state(self) -> SurrogateState:
        """All that the next batch's surrogate takes over from this one."""
        return SurrogateState(self.kernel.hyperparameters.tolist(), self._fitted_at)

    def learn(
        self,
        points: np.ndarray,
        scores: np.ndarray,
        blocks: Sequence[Any] | np.ndarray,
        total: int,
        floors: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        """Learns from runs, and fits the hyperparameters again if the runs have grown enough.

        `blocks` says among which runs each was ranked. `total` counts all the runs so far, also
        those that are too old to be passed. `Posterior` explains the rest, which are for the
        latest `most_runs` alone.
        """
        settings, latest = self._settings, slice(-self._settings.most_runs, None)
        self.points, scores, blocks = points[latest], scores[latest], np.asarray(blocks[latest])
        features = self.kernel.features(self.points)
        self.posterior = Posterior(self.kernel, settings, features, scores, blocks, floors, weights)
        due = min(settings.refit_growth * self._fitted_at, self._fitted_at + settings.refit_runs)
        if total >= due:
            pools = Pools(self.kernel, features, settings.most_points_to_fit, weights)
            self.kernel.fit(pools.features, pools.means(self.posterior.scores), pools.counts)
            self._fitted_at = total
            self.posterior = Posterior(
                self.kernel, settings, features, scores, blocks, floors, weights
            )

    def added(self, points: np.ndarray) -> Any:
        """Returns the penalty and the barrier at each point."""
        return self.penalty(points) + (self.barrier.at(points) if self.barrier else 0)

    def expected(self, points: np.ndarray) -> np.ndarray:
        """Returns the expected score at each point, with what is added there."""
        return self.posterior.mean(points) + self.added(points)

    @property
    def fitted(self) -> np.ndarray:
        """The expected score at each run's own point, with what is added there."""
        return self.posterior.fitted + self.added(self.points)
