"""The thesis' integer program on HiGHS, mended as docs/solvers/inventory.md says."""

import math

import numpy as np

from tuner.base.errors import InputError
from tuner.base.notes import tell
from tuner.base.plugin import Algorithm, Limits, Real, Result
from tuner.base.plugin.family import Params, Solution
from tuner_solvers.inventory.checker import check
from tuner_solvers.inventory.problem import PLANT, Problem
from tuner_solvers.programs import Effort, Program, Term

PARAMETERS = (Real("gap", 0, 0.2, default=0, help="It stops when this near its bound."),)
MOST_ARCS = 300_000  # one with 674,000 took 1.9 GB
# HiGHS cannot be stopped while it sets a program up, so a short run gets only a smaller one.
ARCS_A_SECOND, FEW_ARCS = 100_000, 20_000
LARGE_DEMAND = 10**4  # in all; beyond this, HiGHS' usual tolerance amounts to whole units
MOST_NODES_FOR_PAIRS = 20  # past this, the cuts on pairs cost more than they bring


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    _refuse_if_too_large(problem, limits.seconds)
    effort, program = Effort(limits), Program()
    arcs, amounts = _add_routes(program, problem)
    _add_stocks(program, problem, arcs, amounts)
    is_fine = sum(map(sum, problem.demand)) > LARGE_DEMAND
    answer = program.solve(effort, gap=params["gap"], is_fine=is_fine)
    if answer.values is None:
        return effort.result(None, None, max(answer.bound, 0))
    solution = _follow(answer.values[arcs], answer.values[amounts])
    if not (verdict := check(problem, solution)).feasible:
        tell("The amounts are too large for HiGHS' precision, and its plan breaks a rule.")
        return effort.result(None, None, max(answer.bound, 0))
    return effort.result(verdict.cost, solution, max(answer.bound, 0))


def _refuse_if_too_large(problem: Problem, seconds: float | None) -> None:
    arcs = problem.periods * (problem.distributors + 1) * problem.nodes**2
    most = round(min(MOST_ARCS, max(ARCS_A_SECOND * (seconds or math.inf), FEW_ARCS)))
    if arcs > most:
        within = f" for a run of {seconds:g} s" if arcs <= MOST_ARCS else ""
        raise InputError(
            f"is too large for the integer program: periods × (distributors + 1) × places² is "
            f"{arcs:,}, and the limit{within} is {most if within else MOST_ARCS:,}. Use "
            "inventory/genetic",
            problem.name,
        )


def _add_routes(program: Program, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Gives the arcs driven, [period, origin, from, to], and the amounts, [period, origin, to]."""
    nodes, origins = problem.nodes, problem.distributors + 1
    vehicles, capacity = np.array([problem.fleet_of(origin) for origin in range(origins)]).T
    served = ~np.eye(origins, nodes, dtype=bool)
    served[:, PLANT] = served[PLANT, origins:] = False
    reached = served | np.eye(origins, nodes, dtype=bool)
    drivable = reached[:, :, None] & reached[:, None, :] & ~np.eye(nodes, dtype=bool)
    # No plan needs to carry more than all the demand, and a unit for each stop that it only passes.
    # A larger bound would let an arc within HiGHS' tolerance of zero carry real loads.
    useful = sum(map(sum, problem.demand)) + problem.periods * origins * nodes
    most = np.minimum(np.minimum(capacity[:, None], problem.storage), useful) * served
    fullest = np.minimum(np.minimum(capacity, useful), most.sum(axis=1))[:, None, None]

    shape = (problem.periods, origins, nodes)
    arcs = program.variables((*shape, nodes), drivable, problem.distances)
    loads = program.variables(arcs.shape, fullest * (drivable & served[:, None, :]), whole=False)
    amounts = program.variables(shape, most)
    into = arcs.swapaxes(2, 3)
    program.require(shape, (1, into), (-1, arcs), low=0, high=0)
    program.require(shape, (1, into), high=np.where(served, 1, vehicles[:, None]))
    program.require(shape, (1, amounts), (-most[:, :, None], into), high=0)
    program.require(shape, (1, amounts), (-1 * served[:, :, None], into), low=0)
    # Every stop lightens the load, so no loop can miss its origin.
    program.require(arcs.shape, (1, loads), (-fullest, arcs), high=0)
    left = (1, loads.swapaxes(2, 3)), (-1, loads), (-1, amounts)
    program.require(shape, *left, low=np.where(served, 0, -np.inf), high=0)
    return arcs, amounts


def _add_stocks(program: Program, problem: Problem, arcs: np.ndarray, amounts: np.ndarray) -> None:
    shape, origins = (problem.periods, problem.nodes - 1), problem.distributors + 1
    demand, storage = np.array(problem.demand[1:]).T, problem.storage[1:]
    stock = program.variables(shape, storage, problem.holding[1:], whole=False)
    before = (np.arange(problem.periods)[:, None] > 0, np.roll(stock, 1, axis=0))
    received = (1, amounts.swapaxes(1, 2)[:, 1:])
    senders = np.arange(1, problem.nodes)
    sent = (-1 * (senders < origins)[:, None], amounts[:, senders % origins])
    program.require(shape, before, received, sent, (-1, stock), low=demand, high=demand)
    program.require(shape, before, received, high=storage)
    _add_cuts(program, problem, arcs, before)


def _add_cuts(program: Program, problem: Problem, arcs: np.ndarray, stock_before: Term) -> None:
    """Every plan obeys these. They lift the bound."""
    periods, origins, nodes = shape = arcs.shape[:3]
    demand, capacity = np.array(problem.demand[1:]).T, problem.distributor_fleet.capacity
    into, own = arcs.swapaxes(2, 3), np.arange(origins)
    leaving, by_node = arcs[:, own, own], arcs.transpose(0, 3, 1, 2)
    so_far = np.tri(periods)  # [period, each period up to it]

    # With a visit too few, the rest of a demand must be in stock.
    visits = -(-demand // capacity)
    rest = demand - (visits - 1) * capacity
    program.require(
        rest.shape, stock_before, (rest[..., None, None], by_node[:, 1:]), low=rest * visits
    )
    # A visit needs a departure, and two stops cannot just visit each other.
    program.require(shape, (1, into), (-1, leaving[:, :, None]), high=0)
    away = ~np.eye(origins, nodes, dtype=bool)
    pairs = away[:, :, None] & away[:, None, :]
    if nodes <= MOST_NODES_FOR_PAIRS:
        program.require(arcs.shape, (pairs, arcs), (pairs, into), (-1, into[:, :, :, None]), high=0)
    # Whoever sends has been visited, and the demand so far takes whole vehicles of each fleet.
    visited = by_node[:, 1:origins].transpose(1, 0, 2, 3)[None, :, None]
    sends = (away[1:, :, None], into[:, 1:])
    earlier = -so_far[:, None, None, :, None, None]
    program.require((periods, origins - 1, nodes), sends, (earlier, visited), high=0)
    for senders, size in (slice(1, None), capacity), (slice(1), problem.plant_fleet.capacity):
        routes = -(-demand.sum(axis=1).cumsum() // size)
        program.require(
            (periods,), (so_far[..., None, None], leaving[None, :, senders]), low=routes
        )


def _follow(arcs: np.ndarray, amounts: np.ndarray) -> Solution:
    routes = []
    for period, origin in np.ndindex(arcs.shape[:2]):
        for node in np.flatnonzero(arcs[period, origin, origin]).tolist():
            stops = []
            while node != origin:
                stops.append(node)
                node = int(arcs[period, origin, node].argmax())
            left = amounts[period, origin, stops].tolist()
            routes.append({"period": period + 1, "origin": origin, "stops": stops, "amounts": left})
    return {"routes": routes}


ALGORITHM = Algorithm("Integer program, with a lower bound", PARAMETERS, run, metrics=("bound",))
