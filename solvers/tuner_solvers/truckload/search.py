"""The state that the three heuristics run on: a loading period and a truck for each trip."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tuner.base.plugin import Choice, Limits, Result, Switch
from tuner.base.plugin.family import Solution
from tuner_solvers.compiled.arrays import below, copy, fill
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import (
    Meter,
    count_evaluation,
    record_best,
    result_of,
    start_meter,
)
from tuner_solvers.truckload.problem import Problem

NONE = -1
MOST_USED, LEAST_USED, RANDOM = range(3)
RULE = Choice(
    "rule",
    ("most_used", "least_used", "random"),
    default="most_used",
    help="Which of the free trucks takes a load.",
)
REPAIR = Switch(
    "repair",
    default=True,
    ours=True,
    help="A trip that a greedy order leaves over displaces others.",
)
INCOMPLETE = 1e9  # more than any plan costs
REPAIR_STEPS = 30  # for each trip of the day


class Day(NamedTuple):
    centre: np.ndarray  # [trip], with each centre's trips in a row
    first: np.ndarray  # [centre]: its first trip, and at the end the number of trips
    length: np.ndarray  # [trip]: periods from loading until it is back
    unload: np.ndarray  # [centre]
    allowed: np.ndarray  # [centre, period]
    shift: int
    busy: int
    evens_workloads: bool


class Search(NamedTuple):
    day: Day
    period: np.ndarray  # [trip]
    truck: np.ndarray  # [trip]
    dock: np.ndarray  # [period]: the trip loaded in it
    duty: np.ndarray  # [truck]: room for its first load, its return and its busy periods
    meter: Meter
    rng: Generator
    best: np.ndarray  # the periods, and the trucks
    best_cost: np.ndarray  # one number
    repairs: bool  # whether an order that leaves trips over is repaired, or refused


def start(problem: Problem, limits: Limits, seed: int, repairs: bool = True) -> Search:
    meter, trips = start_meter(limits), [centre.trips for centre in problem.centres]
    centre = np.repeat(np.arange(len(trips)), trips)
    day = Day(
        centre=centre,
        first=np.cumsum([0, *trips]),
        length=np.array([each.round_trip for each in problem.centres])[centre],
        unload=np.array([each.unload for each in problem.centres]),
        allowed=problem.allowed,
        shift=problem.shift,
        busy=problem.busy,
        evens_workloads=problem.evens_workloads,
    )
    return Search(
        day=day,
        period=np.full(len(centre), NONE),
        truck=np.zeros(len(centre), np.int64),
        dock=np.full(problem.periods, NONE),
        duty=np.zeros((len(centre), 3), np.int64),
        meter=meter,
        rng=np.random.default_rng(seed),
        best=np.zeros((2, len(centre)), np.int64),
        best_cost=np.full(1, np.inf),
        repairs=repairs,
    )


def first_order(problem: Problem) -> np.ndarray:
    """The file's, or else the centres with the fewest periods to load in first."""
    return np.array(problem.order or np.argsort(problem.allowed.sum(axis=1), kind="stable"))


def solution_of(trips: list[tuple[int, int, int]]) -> Solution:
    """From periods, centres and trucks. The trucks are numbered as they start work."""
    numbers: dict[int, int] = {}
    return {
        "trips": [
            {
                "truck": numbers.setdefault(truck, len(numbers)),
                "centre": centre + 1,
                "period": period,
            }
            for period, centre, truck in sorted(trips)
        ]
    }


def finish(search: Search) -> Result:
    if (cost := float(search.best_cost[0])) == np.inf:
        return result_of(search.meter, None, None)
    periods, trucks = search.best.tolist()
    trips = list(zip(periods, search.day.centre.tolist(), trucks, strict=True))
    return result_of(search.meter, cost, solution_of(trips))


@kernel
def clear(search: Search) -> None:
    fill(search.period, NONE)
    fill(search.dock, NONE)


@inlined
def place(search: Search, trip: int, period: int) -> None:
    search.period[trip], search.dock[period] = period, trip


@inlined
def lift(search: Search, trip: int) -> None:
    search.dock[search.period[trip]] = NONE
    search.period[trip] = NONE


@inlined
def bay_clashes(search: Search, centre: int, period: int) -> int:
    """The centre's trips of other periods whose unloading would overlap that of this period's."""
    periods, clashes = len(search.dock), 0
    for offset in range(1, search.day.unload[centre]):
        for other in (search.dock[period - offset], search.dock[period + offset - periods]):
            clashes += other != NONE and search.day.centre[other] == centre
    return clashes


@inlined
def fits(search: Search, trip: int, period: int) -> bool:
    centre = search.day.centre[trip]
    free = search.dock[period] == NONE and search.day.allowed[centre, period]
    return free and bay_clashes(search, centre, period) == 0


@kernel
def place_early(search: Search, trip: int) -> bool:
    for period in range(len(search.dock)):
        if fits(search, trip, period):
            place(search, trip, period)
            return True
    return False


@kernel
def load_in_order(search: Search, order: np.ndarray) -> int:
    """Each centre in turn takes its earliest periods. Returns how many trips are left over."""
    clear(search)
    left_over = 0
    for centre in order:
        for trip in range(search.day.first[centre], search.day.first[centre + 1]):
            left_over += not place_early(search, trip)
    return int(not repair(search)) if search.repairs else left_over


@kernel
def repair(search: Search) -> bool:
    """A trip left over takes a period where it displaces the fewest, who then do the same."""
    day, trips, periods = search.day, len(search.period), len(search.dock)
    for _ in range(REPAIR_STEPS * trips):
        trip, first = NONE, below(search.rng, trips)
        for offset in range(trips):
            if search.period[first - offset] == NONE:
                trip = (first - offset) % trips
                break
        if trip == NONE:
            return True
        centre, least, chosen = day.centre[trip], np.inf, NONE
        for period in range(periods):
            other = search.dock[period]
            if day.allowed[centre, period] and (other == NONE or day.centre[other] != centre):
                displaced = (other != NONE) + bay_clashes(search, centre, period)
                noisy = displaced * (1 + 2 * search.rng.random())
                if noisy < least:
                    least, chosen = noisy, period
        if chosen == NONE:
            return False
        for other in range(trips):
            apart = abs(search.period[other] - chosen)
            close = day.centre[other] == centre and min(apart, periods - apart) < day.unload[centre]
            if search.period[other] != NONE and (apart == 0 or close):
                lift(search, other)
        place(search, trip, chosen)
    return False


@kernel
def assign_trucks(search: Search, rule: int) -> float:
    """Period by period, with a new truck only when none is free. Gives the plan's cost."""
    duty, trucks, on_duty = search.duty, 0, 0
    for period, trip in enumerate(search.dock):
        if trip == NONE:
            continue
        back, chosen, highest = period + search.day.length[trip], trucks, -np.inf
        for truck in range(trucks):
            if duty[truck, 1] <= period and back - duty[truck, 0] <= search.day.shift:
                used = float(duty[truck, 2] if rule == MOST_USED else -duty[truck, 2])
                merit = search.rng.random() if rule == RANDOM else used
                if merit > highest:
                    chosen, highest = truck, merit
        if chosen == trucks:
            duty[chosen, 0], duty[chosen, 1], duty[chosen, 2] = period, period, 0
            trucks += 1
        on_duty += back - duty[chosen, 1]
        duty[chosen, 1], duty[chosen, 2] = back, duty[chosen, 2] + back - period
        search.truck[trip] = chosen
    return keep_if_best(search, trucks, on_duty)


@kernel
def evaluate_order(search: Search, order: np.ndarray, rule: int) -> float:
    """Returns the cost of an order's plan, or INCOMPLETE for each trip that it leaves over."""
    count_evaluation(search.meter)
    left_over = load_in_order(search, order)
    return INCOMPLETE * left_over if left_over else assign_trucks(search, rule)


@kernel
def _deviation(search: Search, trucks: int) -> float:
    """Of the busy periods of the trucks that have any."""
    workloads, squares = search.duty[:, 2], 0
    fill(workloads, 0)
    for trip in range(len(search.truck)):
        workloads[search.truck[trip]] += search.day.length[trip]
    for workload in workloads:
        squares += workload * workload
    return np.sqrt(trucks * squares - search.day.busy**2) / trucks


@kernel
def keep_if_best(search: Search, trucks: int, on_duty: int) -> float:
    cost = trucks + 1 - search.day.busy / on_duty
    if search.day.evens_workloads:
        cost = trucks + _deviation(search, trucks) / search.day.shift
    if cost < search.best_cost[0]:
        search.best_cost[0] = cost
        copy(search.period, search.best[0])
        copy(search.truck, search.best[1])
        record_best(search.meter, cost)
    return cost
