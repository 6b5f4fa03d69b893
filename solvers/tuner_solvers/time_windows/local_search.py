"""CROSS-exchange between routes and 3-opt within one, each taking the first saving found."""

from typing import NamedTuple

import numpy as np

from tuner.base.plugin.family import Params
from tuner_solvers.compiled import three_opt
from tuner_solvers.compiled.arrays import fill, unsigned
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import look_at_clock, running
from tuner_solvers.compiled.routes import ABSENT, swap_tails
from tuner_solvers.time_windows.search import Search, total_distance, update

NONE = -1
LONG = 200  # stops


class Improver(NamedTuple):
    cross: bool
    segment: int
    three_opt: bool
    reach: int
    neighbours: np.ndarray  # [node]: the customers that it may be joined to
    position: np.ndarray  # [node]
    carried: np.ndarray  # [route, position]: the load of the stops before it
    changed: np.ndarray  # [route]: the move that last changed it
    tried: np.ndarray  # [node]: the moves made when it was last looked at
    polished: np.ndarray  # [route]: the same, for 3-opt


def improver_of(search: Search, params: Params) -> Improver:
    tables, slots = search.tables, len(search.plan.loads)
    # After Vidal et al. (2013): near in time too, in the order from the first to the second.
    arrival = (tables.service[:, None] + tables.distance).T
    late = np.maximum(arrival + tables.ready - tables.due[:, None], 0).T
    wait = np.maximum(tables.ready[:, None] - arrival - tables.due, 0).T
    apart = tables.distance + late + wait / 5
    nearest = np.argsort(apart[:, 1:], axis=1, kind="stable")[:, : params["neighbours"] + 1] + 1
    position, tried = np.zeros((2, len(tables.demand)), np.int64)
    changed, polished = np.zeros((2, slots), np.int64)
    cross, segment, three, reach = (params[name] for name in Improver._fields[:4])
    carried = np.zeros_like(search.plan.arc)
    return Improver(
        cross, segment, three, reach, nearest, position, carried, changed, tried, polished
    )


@kernel
def improve(search: Search, work: Improver) -> None:
    """Until neither finds a saving. Routes that have not changed are not looked at twice."""
    routes, least = search.plan.routes, 1e-10 * total_distance(search.plan)
    fill(work.tried, NONE)
    fill(work.polished, NONE)
    for route in range(len(routes.lengths)):
        _refresh(search, work, route, 0)
    moves, before = 0, NONE
    while moves > before and not _is_late(search, len(routes.route_of)):
        before = moves
        for customer in range(1, len(routes.route_of) * work.cross):
            moves = _cross_at(search, work, customer, moves, least)
        for route in range(len(routes.lengths) * work.three_opt):
            if work.changed[route] > work.polished[route]:
                work.polished[route] = moves
                moves = _polish(search, work, route, moves, least)


@kernel
def _is_late(search: Search, stops: int) -> bool:
    """Whether the run's time is up. The clock is read only for work on many stops."""
    if stops <= LONG:
        return False
    look_at_clock(search.meter)
    return not running(search.meter)


@inlined
def _refresh(search: Search, work: Improver, route: int, moves: int) -> None:
    update(search.tables, search.plan, route)
    stops, carried = search.plan.routes.stops[route], work.carried[route]
    for position in range(search.plan.routes.lengths[route]):
        work.position[stops[position]] = position
        carried[position + 1] = carried[position] + search.tables.demand[stops[position]]
    work.changed[route] = moves


@kernel
def _polish(search: Search, work: Improver, route: int, moves: int, least: float) -> int:
    tables, plan = search.tables, search.plan
    times = plan.leave[route], plan.latest[route]
    timing = three_opt.Timing(times[0], times[1], tables.ready, tables.due, tables.service)
    for first in range(plan.routes.lengths[route]):
        if first % LONG == 0 and _is_late(search, plan.routes.lengths[route]):
            break
        path = plan.routes.stops[route][: plan.routes.lengths[route] + 1]
        move = three_opt.best_move_from(path, first, work.reach, tables.distance, timing)
        if move.gain > least:
            three_opt.apply_move(path, move)
            moves += 1
            _refresh(search, work, route, moves)
    return moves


@inlined
def _cross_at(search: Search, work: Improver, customer: int, moves: int, least: float) -> int:
    """Tries to have a neighbour follow this customer, or go before it if it is a route's first."""
    routes, since = search.plan.routes, work.tried[customer]
    work.tried[customer] = moves
    for neighbour in work.neighbours[customer]:
        one, other = routes.route_of[customer], routes.route_of[neighbour]
        if one == other or min(one, other) == ABSENT:
            continue
        if max(work.changed[one], work.changed[other]) <= since:
            continue
        at, place = work.position[customer], work.position[neighbour]
        for cut in range(at + 1, at - (at == 0), -1):
            given, taken = _exchange(search, work, one, cut, other, place, least)
            if given != NONE:
                swap_tails(routes, one, cut, other, place)
                swap_tails(routes, one, cut + taken, other, place + given)
                moves += 1
                _refresh(search, work, one, moves)
                _refresh(search, work, other, moves)
                break
    return moves


@inlined
def _exchange(
    search: Search, work: Improver, one: int, cut: int, other: int, place: int, least: float
) -> tuple[int, int]:
    """How many stops from the cut on `one` gives, and how many it takes, to save something."""
    tables, plan, distance = search.tables, search.plan, search.tables.distance
    mine, theirs = plan.routes.stops[one], plan.routes.stops[other]
    length, size = plan.routes.lengths[one], plan.routes.lengths[other]
    a, c = unsigned(mine[cut - 1] if cut else 0), unsigned(theirs[place - 1] if place else 0)
    b, d = unsigned(mine[cut]), unsigned(theirs[place])
    if plan.leave[one, cut] + distance[a, d] > tables.due[d]:
        return NONE, NONE
    opened = plan.arc[one, cut] + plan.arc[other, place] - distance[a, d]

    ends = tables.vehicle_cost * (place == 0 and cut == length)
    tails = length - cut, size - place
    if opened - distance[c, b] + ends > least and _fits(
        search, work, one, cut, other, place, tails
    ):
        return tails
    for taken in range(1, min(work.segment, size - place) + 1):
        last, after = unsigned(theirs[place + taken - 1]), unsigned(theirs[place + taken])
        for given in range(min(work.segment, length - cut) + 1):
            following = unsigned(mine[cut + given])
            gain = opened + plan.arc[other, place + taken] - distance[last, following]
            if given:
                gain += plan.arc[one, cut + given] - distance[c, b]
                gain -= distance[unsigned(mine[cut + given - 1]), after]
            else:
                gain += tables.vehicle_cost * (taken == size) - distance[c, after]
            if gain > least and _fits(search, work, one, cut, other, place, (given, taken)):
                return given, taken
    return NONE, NONE


@inlined
def _fits(
    search: Search,
    work: Improver,
    one: int,
    cut: int,
    other: int,
    place: int,
    sizes: tuple[int, int],
) -> bool:
    plan, (given, taken) = search.plan, sizes
    more = work.carried[other, place + taken] - work.carried[other, place]
    more -= work.carried[one, cut + given] - work.carried[one, cut]
    return (
        max(plan.loads[one] + more, plan.loads[other] - more) <= search.tables.capacity
        and _in_time(search, one, cut, cut + given, plan.routes.stops[other][place : place + taken])
        and _in_time(search, other, place, place + taken, plan.routes.stops[one][cut : cut + given])
    )


@inlined
def _in_time(search: Search, route: int, cut: int, resume: int, stops: np.ndarray) -> bool:
    """With these stops in place of the route's own from `cut` up to `resume`."""
    tables, own = search.tables, search.plan.routes.stops[route]
    clock, here = search.plan.leave[route, cut], own[cut - 1] if cut else 0
    for node in stops:
        clock = max(clock + tables.distance[here, node], tables.ready[node])
        if clock > tables.due[node]:
            return False
        clock, here = clock + tables.service[node], node
    return clock + tables.distance[here, own[resume]] <= search.plan.latest[route, resume]
