"""What ruin and recreate by string removals needs in any routing problem.

After Christiaens and Vanden Berghe (2020), whose values are the defaults.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solvers.compiled.arrays import below, copy, index_of, swap
from solvers.compiled.jit import kernel
from solvers.family import Params
from solvers.parameters import Integer, Real

ABSENT = -1
PARAMETERS = (
    Integer(
        "removed", 2, 60, default=10, log=True, help="Customers removed at a time, on average."
    ),
    Integer("string", 1, 60, default=10, log=True, help="Most customers removed from one route."),
    Real("split", 0, 1, default=0.5, help="Probability that a string's middle stays."),
    Real("blink", 0, 0.3, default=0.01, help="Probability of passing over the best place so far."),
)
SPLIT_DEPTH = 0.01  # probability that the part that stays stops growing


class Settings(NamedTuple):
    removed: int
    string: int
    split: float
    blink: float


class Routes(NamedTuple):
    stops: np.ndarray  # [route, position]
    lengths: np.ndarray
    route_of: np.ndarray  # [node]
    touched: np.ndarray  # [route]: whether it may differ from the accepted solution's


def settings_of(params: Params) -> Settings:
    return Settings(*(params[name] for name in Settings._fields))


def empty_routes(routes: int, customers: int) -> Routes:
    return Routes(
        stops=np.zeros((routes, customers + 1), np.int64),
        lengths=np.zeros(routes, np.int64),
        route_of=np.full(customers + 1, ABSENT),
        touched=np.zeros(routes, np.bool_),
    )


def neighbours_by(distances: np.ndarray) -> np.ndarray:
    """[node]: the customers, nearest first."""
    return np.argsort((distances + distances.T)[:, 1:], axis=1, kind="stable") + 1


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
def insert(routes: Routes, route: int, position: int, customer: int) -> None:
    stops = routes.stops[route]
    for later in range(routes.lengths[route], position, -1):
        stops[later] = stops[later - 1]
    stops[position] = customer
    routes.lengths[route] += 1
    routes.route_of[customer], routes.touched[route] = route, True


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
def copy_touched(touched: np.ndarray, source: Routes, target: Routes) -> None:
    copy(source.route_of, target.route_of)
    for route in range(len(touched)):
        if touched[route]:
            target.lengths[route] = source.lengths[route]
            copy(source.stops[route][: source.lengths[route]], target.stops[route])
