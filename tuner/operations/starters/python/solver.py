"""Simulated annealing for a travelling salesman. Put your own solver in its place."""

import math
import random
from typing import Any

CITIES = 40


def run(params: dict[str, Any], instance: str, seed: int) -> float:
    """Solves one instance with the active parameters in `params`, and returns the cost.

    To record other metrics too, return a dict such as {"cost": ..., "other": ...}.
    """
    places = random.Random(instance)  # a real solver would read the file that `instance` names
    tour = [(places.random(), places.random()) for _ in range(CITIES)]
    rng, temperature = random.Random(seed), params["temperature"]
    current = best = length(tour)
    for _ in range(params["steps"]):
        candidate = tour.copy()
        first, second = rng.sample(range(CITIES), 2)
        if params["move"] == "swap":
            candidate[first], candidate[second] = tour[second], tour[first]
        else:
            stretch = slice(first, first + rng.randint(2, params["span"]))
            candidate[stretch] = reversed(tour[stretch])
        cost = length(candidate)
        if cost - current < temperature * rng.expovariate(1):
            tour, current, best = candidate, cost, min(best, cost)
        temperature *= params["cooling"]
    return best


def length(tour: list[tuple[float, float]]) -> float:
    return sum(map(math.dist, tour, tour[1:] + tour[:1]))
