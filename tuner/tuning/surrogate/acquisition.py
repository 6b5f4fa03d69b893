"""Acquisition: finds the points that the surrogate makes worth trying, or expects to be best."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tuner.tuning.settings import AcquisitionSettings
from tuner.tuning.surrogate.model import Domain, Surrogate
from tuner.tuning.surrogate.optuna_studies import tpe_points, with_random_inactive

Penalty = Callable[[np.ndarray], np.ndarray]  # from points, what is added to their scores


class Acquisition:
    """Searches a surrogate that has learnt from the runs.

    `pending` has the points of runs that have yet to end, which new points should not crowd.
    `price` makes a point less worth trying, though not less likely to be the best.
    """

    def __init__(
        self,
        model: Surrogate,
        settings: AcquisitionSettings,
        rng: np.random.Generator,
        pending: np.ndarray | None = None,
        price: Penalty | None = None,
    ) -> None:
        self._price = price
        self._model, self._settings, self._rng, self._pending = model, settings, rng, pending

    def proposals(self) -> Iterator[np.ndarray]:
        """Yields points to try, without end: most by Thompson sampling, and some from TPE."""
        thompson, tpe = self.thompson(self.optima(rounds=1)), self._tpe()
        from_tpe = 0
        while from_tpe < self._settings.most_from_tpe:
            if self._rng.random() < self._settings.tpe_share:
                from_tpe += 1
                yield next(tpe)
            else:
                yield next(thompson)
        yield from thompson

    def thompson(self, centres: np.ndarray) -> Iterator[np.ndarray]:
        """Yields the best candidate near the centres, in one draw of the scores after another."""
        model, settings, rng = self._model, self._settings, self._rng
        for done in itertools.count():
            count = min(settings.fewest_draws * max(done - 1, 1), settings.most_draws)
            near = self._near(centres, settings.candidates, settings.step_sizes)
            candidates = np.vstack([centres, near])
            draws = model.posterior.draws(candidates, count, rng, settings.boldness)
            # A penalty is uncertain too, and only runs where it is high can show that it is wrong.
            draws += rng.exponential(size=(count, 1)) * model.penalty(candidates)
            draws += model.barrier.draws(candidates, count, rng) if model.barrier else 0
            draws += self._price(candidates) if self._price else 0
            if self._pending is not None and len(self._pending):
                draws += settings.crowding * model.posterior.settled_by(self._pending, candidates)
            for draw in draws:
                yield with_random_inactive(candidates[draw.argmin()], rng)

    def neighbour(self, centre: np.ndarray) -> np.ndarray:
        """Returns a point close to the centre.

        The surrogate picks it from only a few candidates, since it may be wrong there.
        """
        settings = self._settings
        candidates = self._near(centre[None], settings.neighbours, settings.local_step_sizes)
        candidates = candidates if len(candidates) else centre[None]
        best = candidates[self._model.expected(candidates).argmin()]
        return with_random_inactive(best, self._rng)

    def optima(self, rounds: int) -> np.ndarray:
        """Returns the points with the lowest expected scores, best first.

        They are found by so many rounds of descent from the best runs.
        """
        model, settings, elites = self._model, self._settings, self._settings.elites
        best = model.points[np.argsort(model.fitted, kind="stable")[: 5 * elites]]
        best = np.vstack([distinct_points(best)[:elites], model.leads])
        for _ in range(rounds):
            near = self._near(best, settings.candidates // 2, settings.step_sizes)
            pool = distinct_points(np.vstack([best, near]))
            best = pool[np.argsort(model.expected(pool), kind="stable")[:elites]]
        return best

    def _tpe(self) -> Iterator[np.ndarray]:
        """Yields TPE's points. It is told the fitted scores, so that luck does not mislead it."""
        model, rng = self._model, self._rng
        told = np.sort(rng.permutation(len(model.points))[: self._settings.tpe_runs])
        yield from tpe_points(model.domain.choices, model.points[told], model.fitted[told], rng)

    def _near(self, centres: np.ndarray, count: int, step_sizes: Sequence[float]) -> np.ndarray:
        return points_near(
            self._model.domain, self._settings, self._rng, centres, count, step_sizes
        )


def points_near(
    domain: Domain,
    settings: AcquisitionSettings,
    rng: np.random.Generator,
    centres: np.ndarray,
    count: int,
    step_sizes: Sequence[float],
) -> np.ndarray:
    """Returns up to `count` allowed points, each a random step away from one of the centres.

    A step changes one parameter, about two, some or all.
    """
    points = with_random_inactive(centres[rng.integers(len(centres), size=count)], rng)
    axes, is_choice = points.shape[1], np.array(domain.choices) > 0
    steps = rng.choice(step_sizes, size=(count, 1))
    moved_shares = [0, 2 / axes, *settings.moved_shares]
    moved = rng.random(points.shape) < rng.choice(moved_shares, size=(count, 1))
    moved &= ~is_choice | (rng.random(points.shape) < 2 * steps)
    moved[np.arange(count), rng.integers(axes, size=count)] = True
    shifted = points + steps * rng.standard_normal(points.shape)
    # Clipping alone would pile candidates up on the bounds, so most bounce off them.
    bounces = rng.random(points.shape) < settings.bounce_chance
    shifted = np.clip(np.where(bounces, 1 - np.abs(1 - np.abs(shifted)), shifted), 0, 1)
    jumps = is_choice | (rng.random(points.shape) < settings.jump_chance)
    shifted = np.where(jumps, rng.random(points.shape), shifted)
    return domain.snap(np.where(moved, shifted, points))


def distinct_points(points: np.ndarray) -> np.ndarray:
    """Returns the points without repeats, in their order."""
    first: dict[bytes, int] = {}
    for at, point in enumerate(np.nan_to_num(points, nan=-1)):
        first.setdefault(point.tobytes(), at)
    return points[list(first.values())]
