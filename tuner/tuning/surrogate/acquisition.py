"""Acquisition: proposes points from the surrogate, and names those it expects to be best."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from tuner.tuning.surrogate.kernel import Kernel
from tuner.tuning.surrogate.optuna_studies import tpe_points, with_random_inactive
from tuner.tuning.surrogate.posterior import Posterior, refit
from tuner.tuning.surrogate.state import SurrogateState

MOST_RUNS = 3000  # the latest, which the model sees
REFIT_GROWTH = 1.25  # the kernel is fitted again when the runs have grown by this factor
CANDIDATES = 300
NEIGHBOURS = 4
DRAWS, MOST_DRAWS = 16, 64  # from one set of candidates: more as a batch gets large
ELITES = 10
STEP_SIZES = (0.02, 0.05, 0.1, 0.2, 0.4)
JUMP_CHANCE = 0.05  # that a moved number lands anywhere in its range
BOUNCE_CHANCE = 0.75
CROWDING = 1.0  # the penalty for each unit of uncertainty that pending runs will remove anyway
TPE_SHARE = 0.2
TPE_RUNS = 150
MOST_FROM_TPE = 16  # in one batch; each costs as much as ten draws, and they come out alike


class Domain(Protocol):
    choices: list[int]  # for each axis, its number of unordered options, or 0

    def snap(self, points: np.ndarray) -> np.ndarray:
        """The allowed points, moved onto real values, with NaN for inactive parameters."""


class ModelSearch:
    """`state` is all that it carries from one batch to the next."""

    def __init__(self, domain: Domain, state: SurrogateState | None = None) -> None:
        self._domain = domain
        self.kernel = Kernel(domain.choices, state.kernel if state else None)
        self._fitted_at = state.fitted_at if state else 0
        self.penalty: Callable[[np.ndarray], Any] = lambda points: 0  # on top of the score
        self.pending = np.zeros((0, len(domain.choices)))  # points whose runs have yet to end

    @property
    def state(self) -> SurrogateState:
        return SurrogateState(self.kernel.settings.tolist(), self._fitted_at)

    def learn(
        self,
        points: np.ndarray,
        scores: np.ndarray,
        instances: Sequence[Any] | np.ndarray,
        total: int,
    ) -> None:
        """`total` counts all runs so far, also those that are no longer given."""
        self.points, scores = points[-MOST_RUNS:], scores[-MOST_RUNS:]
        features, groups = self.kernel.features(self.points), np.asarray(instances[-MOST_RUNS:])
        self.posterior = Posterior(self.kernel, features, scores, groups)
        if total >= min(REFIT_GROWTH * self._fitted_at, self._fitted_at + MOST_RUNS / 3):
            refit(self.kernel, features, self.posterior.scores)
            self._fitted_at = total
            self.posterior = Posterior(self.kernel, features, scores, groups)

    def expected(self, points: np.ndarray) -> np.ndarray:
        return self.posterior.mean(points) + self.penalty(points)

    @property
    def fitted(self) -> np.ndarray:
        """What is expected at each run's point."""
        return self.posterior.fitted + self.penalty(self.points)

    def proposals(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        thompson, tpe = self.thompson(self.optima(rng, rounds=1), rng), self._tpe(rng)
        asked = 0
        while asked < MOST_FROM_TPE:
            from_tpe = rng.random() < TPE_SHARE
            asked += from_tpe
            yield next(tpe if from_tpe else thompson)
        yield from thompson

    def thompson(self, centres: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The best of the points near the centres, in one draw from the surrogate after another."""
        for done in itertools.count():
            count = min(max(DRAWS * (done - 1), DRAWS), MOST_DRAWS)
            candidates = np.vstack([centres, self._near(centres, CANDIDATES, rng)])
            draws = self.posterior.draws(candidates, count, rng) + self.penalty(candidates)
            if len(self.pending):
                draws += CROWDING * self.posterior.settled_by(self.pending, candidates)
            for draw in draws:
                yield with_random_inactive(candidates[draw.argmin()], rng)

    def neighbours(self, centre: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Points close to one centre. The surrogate has little say, since it may be wrong there."""
        while True:
            candidates = self._near(centre[None], NEIGHBOURS, rng, STEP_SIZES[:3])
            candidates = candidates if len(candidates) else centre[None]
            yield with_random_inactive(candidates[self.expected(candidates).argmin()], rng)

    def _tpe(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Told the fitted scores, TPE is not misled by luck, and it keeps a global search going."""
        told = np.sort(rng.permutation(len(self.points))[:TPE_RUNS])
        yield from tpe_points(self._domain.choices, self.points[told], self.fitted[told], rng)

    def optima(self, rng: np.random.Generator, rounds: int) -> np.ndarray:
        """The points of lowest mean, best first, after so many rounds of descent from the runs."""
        best = self.points[np.argsort(self.fitted, kind="stable")[: 5 * ELITES]]
        best = _distinct(best)[:ELITES]
        for _ in range(rounds):
            pool = _distinct(np.vstack([best, self._near(best, CANDIDATES // 2, rng)]))
            best = pool[np.argsort(self.expected(pool), kind="stable")[:ELITES]]
        return best

    def _near(
        self,
        centres: np.ndarray,
        count: int,
        rng: np.random.Generator,
        steps_from: Sequence[float] = STEP_SIZES,
    ) -> np.ndarray:
        """Perturbations at several step sizes, of one parameter, a few, or all."""
        points = with_random_inactive(centres[rng.integers(len(centres), size=count)], rng)
        axes, is_choice = points.shape[1], np.array(self._domain.choices) > 0
        steps = rng.choice(steps_from, size=(count, 1))
        moved = rng.random(points.shape) < rng.choice([0, 2 / axes, 0.4, 1], size=(count, 1))
        moved &= ~is_choice | (rng.random(points.shape) < 2 * steps)
        moved[np.arange(count), rng.integers(axes, size=count)] = True
        shifted = points + steps * rng.standard_normal(points.shape)
        # Clipping alone would pile candidates up on the bounds, so most bounce off them.
        bounces = rng.random(points.shape) < BOUNCE_CHANCE
        shifted = np.clip(np.where(bounces, 1 - np.abs(1 - np.abs(shifted)), shifted), 0, 1)
        shifted = np.where(
            is_choice | (rng.random(points.shape) < JUMP_CHANCE),
            rng.random(points.shape),
            shifted,
        )
        return self._domain.snap(np.where(moved, shifted, points))


def _distinct(points: np.ndarray) -> np.ndarray:
    first = {
        np.nan_to_num(point, nan=-1).tobytes(): at
        for at, point in reversed(list(enumerate(points)))
    }
    return points[sorted(first.values())]
