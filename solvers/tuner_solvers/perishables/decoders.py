"""Turns an order of the customers into routes, and prices them.

An individual is one array: the n customers in order, then the vehicle of each position. `fill`
and `split` write the vehicles; `vector` reads them. Vehicles are numbered here from smallest to
largest. An order that does not fit costs more than any that does, the more so the worse it fits.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tuner_solvers.compiled.arrays import below, fill
from tuner_solvers.compiled.jit import kernel
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.routing.checks import CAPACITY_TOLERANCE

DECODERS = ("fill", "vector", "split")
FILL, VECTOR, SPLIT = range(3)

# Unsigned, so that compiled indexing needs no test for negative indices.
GENE = np.uint32


class Tables(NamedTuple):
    leg: np.ndarray  # [from, to]: service at `from`, then travel
    load: np.ndarray  # [node]
    capacity: np.ndarray  # [vehicle]
    rates: np.ndarray  # [vehicle, node, 0]: loss per hour; [..., 1]: loss per door opening
    penalty: float  # above the cost of any feasible solution


class Scratch(NamedTuple):
    vehicles: np.ndarray  # [vehicle]: load, clock and stops so far
    last: np.ndarray  # [vehicle]: the node where it stands
    earliest: np.ndarray  # [vehicle]: the first position from which the fleet's rest can cope
    cheapest: np.ndarray  # [vehicles used, customers served]
    cut: np.ndarray  # the same: where the last of those vehicles starts


def smallest_first(problem: Problem) -> list[int]:
    return sorted(range(len(problem.vehicles)), key=lambda index: problem.vehicles[index].capacity)


@functools.lru_cache(maxsize=32)
def tables_of(problem: Problem) -> Tables:
    fleet = [problem.vehicles[index] for index in smallest_first(problem)]
    service = np.array([0.0, *(customer.service for customer in problem.customers)])
    leg = np.array(problem.travel_times, dtype=float) + service[:, None]
    weights = np.array([customer.weights for customer in problem.customers], dtype=float)
    losses = np.array([[vehicle.time_loss, vehicle.door_loss] for vehicle in fleet], dtype=float)
    rates = np.zeros((len(fleet), len(leg), 2))
    rates[:, 1:] = np.einsum("cp,vrp->vcr", weights, losses)
    worst = rates.max(axis=0).sum(axis=0) @ [leg.max(axis=0).sum(), len(leg)]
    return Tables(
        leg=leg,
        load=np.array([0.0, *(customer.load for customer in problem.customers)], dtype=float),
        # Half of the checker's tolerance, so that the order of a sum never makes them disagree.
        capacity=np.array([vehicle.capacity for vehicle in fleet]) * (1 + CAPACITY_TOLERANCE / 2),
        rates=rates,
        penalty=2 * float(worst) + 1,
    )


def scratch_for(tables: Tables) -> Scratch:
    vehicles, nodes = len(tables.capacity), len(tables.load)
    return Scratch(
        vehicles=np.zeros((vehicles, 3)),
        last=np.zeros(vehicles, GENE),
        earliest=np.zeros(vehicles + 1, np.int64),
        cheapest=np.zeros((vehicles + 1, nodes)),
        cut=np.zeros((vehicles + 1, nodes), np.int64),
    )


@kernel
def decode_fill(tables: Tables, order: np.ndarray, assigned: np.ndarray) -> float:
    """Each vehicle in turn takes customers until the next one does not fit."""
    position, cost = 0, 0.0
    for vehicle in range(len(tables.capacity)):
        room, rates = tables.capacity[vehicle], tables.rates[vehicle]
        clock, stops, here = 0.0, 0.0, GENE(0)
        while position < len(order):
            customer = order[np.uint64(position)]
            room -= tables.load[customer]
            if room < 0:
                break
            clock += tables.leg[here, customer]
            stops += 1
            cost += rates[customer, 0] * clock + rates[customer, 1] * stops
            assigned[np.uint64(position)] = vehicle
            here = customer
            position += 1
    if position == len(order):
        return cost
    left_over = 0.0
    for rest in range(position, len(order)):
        left_over += tables.load[order[rest]]
    return tables.penalty * (1 + left_over)


@kernel
def decode_vector(
    tables: Tables, scratch: Scratch, order: np.ndarray, assigned: np.ndarray, rng: Generator
) -> float:
    """Each customer rides the vehicle of its position. If one overflows, all are drawn anew."""
    cost = _price(tables, scratch, order, assigned)
    if cost < tables.penalty:
        return cost
    left_over = draw_vehicles(tables, scratch, order, assigned, rng)
    if left_over > 0:
        return tables.penalty * (1 + left_over)
    return _price(tables, scratch, order, assigned)


@kernel
def _price(tables: Tables, scratch: Scratch, order: np.ndarray, assigned: np.ndarray) -> float:
    state, last = scratch.vehicles, scratch.last
    for vehicle in range(len(last)):
        state[vehicle, 0] = state[vehicle, 1] = state[vehicle, 2] = 0
        last[vehicle] = 0
    cost = 0.0
    for position in range(len(order)):
        customer, rider = order[position], assigned[position]
        state[rider, 0] += tables.load[customer]
        if state[rider, 0] > tables.capacity[rider]:
            return tables.penalty
        state[rider, 1] += tables.leg[last[rider], customer]
        state[rider, 2] += 1
        cost += tables.rates[rider, customer, 0] * state[rider, 1]
        cost += tables.rates[rider, customer, 1] * state[rider, 2]
        last[rider] = customer
    return cost


@kernel
def draw_vehicles(
    tables: Tables, scratch: Scratch, order: np.ndarray, assigned: np.ndarray, rng: Generator
) -> float:
    """Gives each position a random vehicle, or the next with room. Returns the load left over."""
    fleet, loads = len(tables.capacity), scratch.vehicles[:, 0]
    for vehicle in range(fleet):
        loads[vehicle] = 0
    left_over = 0.0
    for position in range(len(order)):
        load, vehicle = tables.load[order[position]], below(rng, fleet)
        for _ in range(fleet):
            if loads[vehicle] + load <= tables.capacity[vehicle]:
                loads[vehicle] += load
                break
            vehicle = vehicle + 1 if vehicle + 1 < fleet else 0
        else:
            left_over += load
        assigned[position] = vehicle
    return left_over


@kernel
def decode_split(
    tables: Tables, scratch: Scratch, order: np.ndarray, assigned: np.ndarray
) -> float:
    """The cheapest cut of the order into one stretch, perhaps empty, for each vehicle in turn."""
    count, fleet = len(order), len(tables.capacity)
    earliest, cheapest, cut = scratch.earliest, scratch.cheapest, scratch.cut
    _fill_backwards(tables, order, earliest)
    if earliest[0] > 0:
        return decode_fill(tables, order, assigned)

    fill(cheapest[0], np.inf)
    cheapest[0, 0] = 0
    for vehicle in range(fleet):
        before, after, rates = cheapest[vehicle], cheapest[vehicle + 1], tables.rates[vehicle]
        for served in range(earliest[vehicle], count + 1):
            after[served], cut[vehicle + 1, served] = before[served], served
        for start in range(earliest[vehicle], count):
            cost, room = before[start], tables.capacity[vehicle]
            if cost == np.inf:
                break
            clock, stops, here = 0.0, 0.0, GENE(0)
            for end in range(np.uint64(start + 1), np.uint64(count + 1)):
                customer = order[end - np.uint64(1)]
                room -= tables.load[customer]
                if room < 0:
                    break
                clock += tables.leg[here, customer]
                stops += 1
                cost += rates[customer, 0] * clock + rates[customer, 1] * stops
                here = customer
                if cost < after[end]:
                    after[end], cut[vehicle + 1, end] = cost, start
    if cheapest[fleet, count] == np.inf:  # the two directions rounded a full load differently
        return decode_fill(tables, order, assigned)

    served = count
    for vehicle in range(fleet - 1, -1, -1):
        start = cut[vehicle + 1, served]
        for position in range(start, served):
            assigned[position] = vehicle
        served = start
    return cheapest[fleet, count]


@kernel
def _fill_backwards(tables: Tables, order: np.ndarray, earliest: np.ndarray) -> None:
    position = len(order)
    for vehicle in range(len(tables.capacity) - 1, -1, -1):
        room = tables.capacity[vehicle]
        while position > 0 and tables.load[order[position - 1]] <= room:
            position -= 1
            room -= tables.load[order[position]]
        earliest[vehicle] = position
