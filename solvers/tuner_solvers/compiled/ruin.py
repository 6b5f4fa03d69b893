"""What ruin and recreate by string removals needs in any routing problem.

After Christiaens and Vanden Berghe (2020), whose values are the defaults.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tuner.base.plugin import Integer, Real
from tuner.base.plugin.family import Params
from tuner_solvers.compiled.arrays import below, index_of, swap
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.compiled.routes import ABSENT, Routes, swap_tails

PARAMETERS = (
    Integer(
        "removed", 2, 60, default=10, log=True, help="Customers removed at a time, on average."
    ),
    Integer("string", 1, 60, default=10, log=True, help="Most customers removed from one route."),
    Real(
        "split",
        0,
        1,
        default=0.5,
        when="string > 1",
        help="Probability that a string's middle stays.",
    ),
    Real("blink", 0, 0.3, default=0.01, help="Probability of passing over the best place so far."),
)
SPLIT_DEPTH = 0.01  # probability that the part that stays stops growing
PRICE_STEP = 1e-3


class Settings(NamedTuple):
    removed: int
    string: int
    split: float
    blink: float


def settings_of(params: Params) -> Settings:
    return Settings(*(params[name] for name in Settings._fields))


def priorities_of(demand: np.ndarray, remoteness: np.ndarray, *further: np.ndarray) -> np.ndarray:
    """[order, node]: random, large first, far first and near first, as often as in the paper."""
    orders = [0 * demand, -demand, -remoteness, remoteness, *further]
    return np.repeat(orders, [4, 4, 2, 1, *[2] * len(further)], axis=0)


@kernel
def remove_strings(
    routes: Routes, neighbours: np.ndarray, settings: Settings, rng: Generator
) -> None:
    """Takes a string out of each of a few routes that pass near a random customer."""
    used = 0
    for length in routes.lengths:
        used += length > 0
    longest = min(settings.string, (len(neighbours) - 1) / max(used, 1))
    strings = int(1 + rng.random() * max(4 * settings.removed / (1 + longest) - 1, 0))
    for customer in neighbours[1 + below(rng, len(neighbours) - 1)]:
        route = routes.route_of[customer]
        if route != ABSENT and not routes.touched[route]:
            size = int(1 + rng.random() * min(routes.lengths[route], longest))
            _remove_string(routes, route, customer, size, settings.split, rng)
            strings -= 1
            if strings == 0:
                return


@kernel
def _remove_string(
    routes: Routes, route: int, around: int, size: int, split: float, rng: Generator
) -> None:
    stops, length, staying = routes.stops[route], routes.lengths[route], 0
    if 1 < size < length and rng.random() < split:
        staying = 1
        while size + staying < length and rng.random() > SPLIT_DEPTH:
            staying += 1
    span, at = size + staying, index_of(stops, around)
    earliest = max(0, at - span + 1)
    first = earliest + below(rng, min(at, length - span) - earliest + 1)
    gap = first + 1 + below(rng, size - 1)
    kept = first
    for position in range(first, length):
        if position >= first + span or gap <= position < gap + staying:
            stops[kept] = stops[position]
            kept += 1
        else:
            routes.route_of[stops[position]] = ABSENT
    routes.lengths[route], routes.touched[route] = kept, True


@kernel
def list_absent(routes: Routes, priority: np.ndarray, absent: np.ndarray, rng: Generator) -> int:
    """Writes the customers without a route, by rising priority and at random among equals."""
    count = 0
    for customer in range(1, len(routes.route_of)):
        if routes.route_of[customer] == ABSENT:
            absent[count] = customer
            swap(absent, count, below(rng, count + 1))
            count += 1
    for index in range(1, count):
        while index > 0 and priority[absent[index]] < priority[absent[index - 1]]:
            swap(absent, index, index - 1)
            index -= 1
    return count


@kernel
def any_absent(routes: Routes, rng: Generator) -> int:
    """Or any customer at all, if each has a route."""
    customers = len(routes.route_of) - 1
    customer = 1 + below(rng, customers)
    for _ in range(customers):
        if routes.route_of[customer] == ABSENT:
            break
        customer = customer % customers + 1
    return customer


@kernel
def cross_tails(routes: Routes, neighbours: np.ndarray, rng: Generator) -> None:
    """Two routes that pass near a removed customer trade their ends there. Not from the paper."""
    first = 0
    for customer in neighbours[any_absent(routes, rng)]:
        route = routes.route_of[customer]
        if route == ABSENT or rng.random() < 0.5:
            continue
        if not first:
            first = customer
        elif route != routes.route_of[first]:
            other = routes.route_of[first]
            cut = index_of(routes.stops[other], first) + 1
            swap_tails(routes, other, cut, route, index_of(routes.stops[route], customer))
            return


@kernel
def leeway(temperature: float, rng: Generator) -> float:
    """How much worse than the current solution the next may be."""
    return -temperature * np.log(1 - rng.random())


@kernel
def steered(price: float, feasible: bool, share: float) -> float:
    """The price of a violation, nudged so that solutions are feasible for `share` of the time."""
    return min(max(price * (1 + PRICE_STEP * (share - feasible)), 1e-2), 1e6)
