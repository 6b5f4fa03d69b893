"""Time-indexed integer programs on HiGHS, in three steps.

The least peak of busy trucks around the clock gives a bound and a first plan. Flows of trucks
through the day then find the fewest, first for that plan's loads and then for any, and last the
least idle time with that many.
"""

import math

import numpy as np

from tuner.base.errors import InputError
from tuner.base.plugin import Algorithm, Limits, Real, Result
from tuner.base.plugin.family import Params, Solution
from tuner_solvers.programs import MAX_VARIABLES, Effort
from tuner_solvers.truckload.checker import check
from tuner_solvers.truckload.feasibility import lately, loading_program
from tuner_solvers.truckload.problem import Problem
from tuner_solvers.truckload.search import solution_of

PARAMETERS = (
    Real("bounding", 0.05, 0.95, default=0.5, help="Most of the run that goes to the peak."),
)
ROUNDING = 1e-6


def run(problem: Problem, params: Params, limits: Limits, seed: int) -> Result:
    def cost_of(plan: Solution | None) -> float:
        return math.inf if plan is None else check(problem, plan).cost or 0

    if problem.evens_workloads:
        raise InputError("truckload/exact breaks ties by utilisation alone", key="ties")
    _check_size(problem)
    effort = Effort(limits)
    best, bound = _least_peak(problem, effort, params["bounding"])
    if best and cost_of(best) >= bound + 1:
        loads = np.zeros_like(problem.allowed)
        for trip in best["trips"]:
            loads[trip["centre"] - 1, trip["period"]] = True
        best = min(best, _flows(problem, effort, loads, bound, math.inf)[0], key=cost_of)
    if cost_of(best) >= bound + 1:
        fewer = math.floor(cost_of(best)) - 1 if best else math.inf
        plan, least = _flows(problem, effort, problem.allowed, bound, fewer)
        best, bound = min(best, plan, key=cost_of), max(bound, _whole(min(least, fewer + 1)))
    if cost_of(best) < bound + 1:
        plan, idle = _flows(problem, effort, problem.allowed, bound, bound, idle_too=True)
        best, idle = min(best, plan, key=cost_of), _whole(max(idle, 0))
        bound += idle / (problem.busy + idle)
    return effort.result(cost_of(best) if best else None, best, bound)


def _check_size(problem: Problem) -> None:
    """By the last program, which is the largest, so that no work is done in vain."""
    centres = len(problem.centres)
    variables = problem.periods * (problem.shift + 1) * (centres + 1)
    if variables > MAX_VARIABLES:
        raise InputError(
            f"truckload/exact would need {variables:,} variables for {problem.periods} periods and "
            f"{centres} centres, past the limit of {MAX_VARIABLES:,}. Use a longer period, a "
            "shorter shift, or truckload/anneal"
        )


def _whole(bound: float) -> float:
    return math.ceil(bound - ROUNDING) if math.isfinite(bound) else bound


def _least_peak(problem: Problem, effort: Effort, share: float) -> tuple[Solution | None, float]:
    program, loads = loading_program(problem)
    peak = program.variables((), np.inf, cost=1)
    away = [(1, lately(own, c.round_trip)) for c, own in zip(problem.centres, loads, strict=True)]
    program.require((problem.periods,), *away, (-1, np.full(problem.periods, peak)), high=0)
    answer = program.solve(effort, share)
    bound = max(_whole(answer.bound), math.ceil(problem.busy / problem.shift))
    if answer.values is None:
        return None, bound
    trips = []
    days: list[list[int]] = []  # each truck's first load and last return
    for period, centre in np.argwhere(answer.values[loads].T).tolist():
        back = period + problem.centres[centre].round_trip
        free = [day for day in days if day[1] <= period and back - day[0] <= problem.shift]
        day = min(free, default=[period, 0])
        days += [day] * (not free)
        day[1] = back
        trips.append((period, centre, day[0]))
    return solution_of(trips), bound


def _flows(
    problem: Problem,
    effort: Effort,
    allowed: np.ndarray,
    fewest: float,
    most: float,
    idle_too: bool = False,
) -> tuple[Solution | None, float]:
    """A flow for each period that trucks start work in, by the periods since then."""
    lengths = np.array([centre.round_trip for centre in problem.centres])
    periods, shift = problem.periods, problem.shift
    # Where waiting is free, a start whose shift outlasts every trip serves for all later ones.
    starts = periods if idle_too else int(np.clip(periods + lengths.max() - shift, 1, periods))
    start, centre, step = np.ogrid[:starts, : len(lengths), :shift]
    period = np.minimum(start + step, periods - 1)
    possible = allowed[centre, period] & (start + step < periods)
    possible &= step + lengths[centre] <= shift

    program, loads = loading_program(problem)
    trips = program.variables(possible.shape, possible)
    trucks = program.variables((starts,), np.inf, cost=not idle_too)
    waits = program.variables((starts, shift), np.inf, cost=idle_too)
    since = np.arange(periods)[:, None] - np.arange(starts)  # [period, start]
    same_load = trips[np.arange(starts), :, since % shift].transpose(2, 0, 1)
    program.require(
        loads.shape, ((since >= 0) & (since < shift), same_load), (-1, loads), low=0, high=0
    )
    program.require((), (1, trucks), low=fewest, high=most)
    left = np.arange(shift)[:, None] - lengths  # [step, centre]: when those now back had left
    later = np.arange(shift) > 0
    program.require(
        (starts, shift),
        (~later, trucks[:, None]),
        (later, np.roll(waits, 1, axis=1)),
        (left >= 0, trips[:, np.arange(len(lengths)), left % shift]),
        (-1, trips.transpose(0, 2, 1)),
        (-1, waits),
        low=0,
    )
    answer = program.solve(effort)
    if answer.values is None:
        return None, answer.bound
    return _follow(answer.values[trips], answer.values[waits], lengths), answer.bound


def _follow(trips: np.ndarray, waits: np.ndarray, lengths: np.ndarray) -> Solution:
    """From flows to trucks. A truck is known by its first load; one that does not wait is done."""
    found = []
    for start, own in enumerate(trips):
        ready: list[int] = []
        away: list[tuple[int, int]] = []
        for step, loaded in enumerate(own.T):
            ready += [truck for back, truck in away if back == step]
            for centre in np.flatnonzero(loaded).tolist():
                truck = ready.pop() if ready else start + step
                away.append((step + lengths[centre], truck))
                found.append((start + step, centre, truck))
            del ready[waits[start, step] :]
    return solution_of(found)


ALGORITHM = Algorithm("Integer program, with a lower bound", PARAMETERS, run, metrics=("bound",))
