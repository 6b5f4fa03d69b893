"""The initial design: the points that are tried before there is a surrogate to ask."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.stats import qmc

from tuner.designs.tune.observations import Observations
from tuner.study.study import Study
from tuner.tuning.surrogate.kernel import squared_distances

SHARE = 0.12  # of the budget
MOST_RUNS = 1000
SMALL_BUDGET = 150  # runs; with fewer, a point keeps some parameters at their defaults
MOST_AVOIDED, TRIES = 200, 10  # failed points to keep away from; candidates for each new one
FEWEST_MOVED = 3  # parameters of a point, on average


def initial_runs(budget: int) -> float:
    return min(SHARE * budget, MOST_RUNS)


def initial_points(
    study: Study, observations: Observations, budget: int, count: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Latin hypercubes, near the defaults if the budget could not find its way back there."""
    axes = len(study.space.free)
    design = qmc.LatinHypercube(axes, rng=rng)
    moved = max(budget / SMALL_BUDGET, FEWEST_MOVED / max(axes, 1))
    stuck = observations.total > 0 and observations.failed.all()
    near = moved < 1 and study.space.contains(study.defaults) and not stuck
    while True:
        points = design.random(count)
        if stuck:
            points = _far_from(
                observations.points[-MOST_AVOIDED:], design.random(TRIES * len(points)), len(points)
            )
        if near:
            defaults = np.array(study.space.encode(study.defaults))
            kept = (rng.random(points.shape) >= moved) & ~np.isnan(defaults)
            points = np.where(kept, defaults, points)
        yield from points


def points_after_growth(
    study: Study, changed: Sequence[str], seen: Observations, count: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Good points so far, with the changed parameters drawn anew. A model knows nothing there."""
    is_changed = np.array([parameter.name in changed for parameter in study.space.free])
    good = seen.points[np.argsort(seen.scores[:, 0], kind="stable")[: len(seen.points) // 5 + 1]]
    design = qmc.LatinHypercube(len(is_changed), rng=rng)
    while True:
        centres = good[rng.integers(len(good), size=count)]
        chance = np.where(
            is_changed, max(1 / max(is_changed.sum(), 1), 0.5), 1 / (2 * len(is_changed))
        )
        moved = (rng.random(centres.shape) < chance) | np.isnan(centres)
        yield from np.where(moved, design.random(count), centres)


def _far_from(failed: np.ndarray, candidates: np.ndarray, count: int) -> np.ndarray:
    """Each time, the candidate that is farthest from every failed point and those chosen so far."""
    gaps = squared_distances(candidates, np.nan_to_num(failed, nan=0.5)).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(candidates[gaps.argmax()])
        gaps = np.minimum(gaps, squared_distances(candidates, chosen[-1][None])[:, 0])
    return np.array(chosen)
