"""The textbook's simulated annealing for a travelling salesman, on three sizes and layouts.

Its temperatures are distances. The built-in solvers scale theirs by the instance, and many others
do not.
"""

import functools

import numba
import numpy as np
from scipy.spatial import KDTree

from benchmarks.search.scenario import Params, Scenario, real, real_solver, whole

MOVES, NEAREST = 100_000, 40
KINDS = [(50, 0), (200, 8), (800, 0)]  # the cities, and their clusters if they have any


@functools.cache
def _cities(instance: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the cities' places in a square of 1,000, and each one's nearest others."""
    rng, (count, clusters) = np.random.default_rng(instance), KINDS[instance % len(KINDS)]
    places = rng.uniform(0, 1000, (clusters or count, 2))
    if clusters:
        places = places[np.arange(count) % clusters] + rng.normal(0, 15, (count, 2))
    return places, KDTree(places).query(places, NEAREST + 1)[1][:, 1:]


def features(instance: int) -> dict[str, float]:
    places, nearest = _cities(instance)
    gaps = np.linalg.norm(places - places[nearest[:, 0]], axis=1)
    return {"cities": len(places), "nearest": gaps.mean(), "spread": places.std()}


@numba.njit
def _anneal(places, nearest, first, last, neighbours, anywhere, seed):
    """Returns the shortest tour's length. A move reverses a stretch, to join two cities."""

    def distance(one, other):
        return np.hypot(places[one, 0] - places[other, 0], places[one, 1] - places[other, 1])

    np.random.seed(seed)
    count = len(places)
    tour = np.random.permutation(count)
    position = np.argsort(tour)
    length = best = sum([distance(tour[at - 1], tour[at]) for at in range(count)])
    for move in range(MOVES):
        one, other = np.random.randint(count), np.random.randint(count)
        if np.random.random() >= anywhere:
            other = position[nearest[tour[one], np.random.randint(neighbours)]]
        low, high = min(one, other), max(one, other)
        a, b, c, d = tour[low], tour[(low + 1) % count], tour[high], tour[(high + 1) % count]
        change = distance(a, c) + distance(b, d) - distance(a, b) - distance(c, d)
        temperature = first * (last / first) ** (move / MOVES)
        if low < high and change < temperature * np.random.exponential():
            tour[low + 1 : high + 1] = tour[low + 1 : high + 1][::-1].copy()
            position[tour[low + 1 : high + 1]] = np.arange(low + 1, high + 1)
            length += change
            best = min(best, length)
    return best


def annealing() -> Scenario:
    parameters = {
        "first": real(0.1, 1000, 100, log=True),
        "last": real(0.01, 100, 1, log=True),
        "neighbours": whole(2, NEAREST, 10, log=True),
        "anywhere": real(0, 1, 0.2),
    }

    def run(params: Params, instance: int, seed: int) -> float:
        values = (params[name] for name in parameters)
        return _anneal(*_cities(instance), *values, seed % 2**31)

    return real_solver("tours-by-kind", parameters, run)
