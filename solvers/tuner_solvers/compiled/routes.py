"""Routes as rows of customers, and the edits that every routing family makes to them."""

from typing import NamedTuple

import numpy as np

from tuner_solvers.compiled.arrays import copy
from tuner_solvers.compiled.jit import inlined, kernel

ABSENT = -1


class Routes(NamedTuple):
    stops: np.ndarray  # [route, position], with a spare place after the last stop
    lengths: np.ndarray
    route_of: np.ndarray  # [node]
    touched: np.ndarray  # [route]: whether it may differ from the accepted solution's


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


def both_ways(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[from, to] and [to, from]: one array if they are equal, which is kinder to the cache."""
    symmetric = np.array_equal(distances, distances.T)
    leaving = np.ascontiguousarray(distances)
    return leaving, leaving if symmetric else np.ascontiguousarray(distances.T)


def customers_by_route(routes: Routes) -> dict[int, list[int]]:
    lengths = enumerate(routes.lengths.tolist())
    return {route: routes.stops[route, :length].tolist() for route, length in lengths if length}


@inlined
def insert(routes: Routes, route: int, position: int, customer: int) -> None:
    stops = routes.stops[route]
    for later in range(routes.lengths[route], position, -1):
        stops[later] = stops[later - 1]
    stops[position] = customer
    routes.lengths[route] += 1
    routes.route_of[customer], routes.touched[route] = route, True


@kernel
def remove(routes: Routes, route: int, position: int) -> int:
    stops, customer = routes.stops[route], routes.stops[route, position]
    routes.lengths[route] -= 1
    for later in range(position, routes.lengths[route]):
        stops[later] = stops[later + 1]
    routes.route_of[customer], routes.touched[route] = ABSENT, True
    return customer


@kernel
def dissolve(routes: Routes, route: int) -> None:
    for customer in routes.stops[route][: routes.lengths[route]]:
        routes.route_of[customer] = ABSENT
    routes.lengths[route], routes.touched[route] = 0, True


@kernel
def swap_tails(routes: Routes, one: int, one_cut: int, other: int, other_cut: int) -> None:
    """Each route keeps the stops before its cut, and takes the other's from there on."""
    one_tail, other_tail = routes.lengths[one] - one_cut, routes.lengths[other] - other_cut
    first, second = routes.stops[one][one_cut:], routes.stops[other][other_cut:]
    for offset in range(max(one_tail, other_tail)):
        first[offset], second[offset] = second[offset], first[offset]
    routes.lengths[one], routes.lengths[other] = one_cut + other_tail, other_cut + one_tail
    for route in (one, other):
        routes.touched[route] = True
        for customer in routes.stops[route][: routes.lengths[route]]:
            routes.route_of[customer] = route


@inlined
def first_empty(routes: Routes) -> int:
    for route in range(len(routes.lengths)):
        if routes.lengths[route] == 0:
            return route
    return ABSENT


@kernel
def count_used(routes: Routes) -> int:
    used = 0
    for route in range(len(routes.lengths)):
        used += routes.lengths[route] > 0
    return used


@kernel
def count_absent(routes: Routes) -> int:
    absent = len(routes.route_of) - 1
    for route in range(len(routes.lengths)):
        absent -= routes.lengths[route]
    return absent


@kernel
def copy_touched(touched: np.ndarray, source: Routes, target: Routes) -> None:
    copy(source.route_of, target.route_of)
    for route in range(len(touched)):
        if touched[route]:
            target.lengths[route] = source.lengths[route]
            copy(source.stops[route][: source.lengths[route]], target.stops[route])


@kernel
def copy_routes(source: Routes, target: Routes) -> None:
    copy(source.route_of, target.route_of)
    copy(source.lengths, target.lengths)
    for route in range(len(source.lengths)):
        copy(source.stops[route][: source.lengths[route]], target.stops[route])
