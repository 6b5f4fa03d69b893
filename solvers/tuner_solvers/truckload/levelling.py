"""Moves loads until no more trips are under way at once than there are trucks.

Every plan needs that, and it is far easier to find without asking which truck takes which trip.
"""

from typing import NamedTuple

import numpy as np

from tuner_solvers.compiled.arrays import below, between, fill
from tuner_solvers.compiled.jit import inlined, kernel
from tuner_solvers.compiled.meter import count_evaluation, running
from tuner_solvers.compiled.ruin import leeway
from tuner_solvers.truckload.search import NONE, Search, bay_clashes, lift, place


class Schedule(NamedTuple):
    heat: float
    cooling: float
    cycle: int
    bay: float
    reach: int


@kernel
def level(search: Search, spare: np.ndarray, trucks: int, schedule: Schedule) -> bool:
    """One cycle of annealing. `spare` is room for each period's idle trucks, around the clock."""
    day, rng, periods = search.day, search.rng, len(search.dock)
    fill(spare, trucks)
    excess, clashes, moves = 0, 0, schedule.cycle * len(search.period)
    for trip, period in enumerate(search.period):
        excess += _stretch(spare, period, 0, day.length[trip])
    temperature, factor = schedule.heat, schedule.cooling ** (1 / moves)
    for _ in range(moves):
        if (excess == 0 and clashes == 0) or not running(search.meter):
            break
        count_evaluation(search.meter)
        temperature *= factor
        trip, step = below(rng, len(search.period)), between(rng, -schedule.reach, schedule.reach)
        here = search.period[trip]
        there = (here + step) % periods if step % 2 else below(rng, periods)
        partner, centre = search.dock[there], day.centre[trip]
        if not day.allowed[centre, there] or (
            partner != NONE
            and (day.centre[partner] == centre or not day.allowed[day.centre[partner], here])
        ):
            continue
        own, other = day.length[trip], 0 if partner == NONE else day.length[partner]
        more = _trade(search, trip, there)
        over = _stretch(spare, here, own, other) + _stretch(spare, there, other, own)
        worse = over + schedule.bay * more
        if worse <= 0 or worse <= leeway(temperature, rng):
            excess, clashes = excess + over, clashes + more
        else:
            _trade(search, trip, here)
            _stretch(spare, here, other, own)
            _stretch(spare, there, own, other)
    return excess == 0 and clashes == 0


@inlined
def _stretch(spare: np.ndarray, period: int, old: int, new: int) -> int:
    """The trip loaded in this period gets a new length. Gives the further truck-periods lacking."""
    change, lacking = 1 if new > old else -1, 0
    for later in range(period + min(old, new), period + max(old, new)):
        at = later - len(spare) * (later >= len(spare))
        lacking += max(change - spare[at], 0) - max(-spare[at], 0)
        spare[at] -= change
    return lacking


@inlined
def _trade(search: Search, trip: int, there: int) -> int:
    """With the trip of that period, if it has one. Gives the bays' further clashes."""
    here, partner, centre = search.period[trip], search.dock[there], search.day.centre
    lift(search, trip)
    more = -bay_clashes(search, centre[trip], here)
    if partner != NONE:
        lift(search, partner)
        more += bay_clashes(search, centre[partner], here)
        more -= bay_clashes(search, centre[partner], there)
        place(search, partner, here)
    place(search, trip, there)
    return more + bay_clashes(search, centre[trip], there)
