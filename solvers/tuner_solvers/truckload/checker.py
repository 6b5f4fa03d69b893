"""Checks and prices a solution in plain Python. It shares no code with the compiled kernels."""

import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator

from tuner.base.plugin import Verdict
from tuner.base.plugin.family import Solution
from tuner_solvers.truckload.problem import Centre, Problem, is_open

Trip = dict[str, int]


def check(problem: Problem, solution: Solution) -> Verdict:
    trips = sorted(solution["trips"], key=lambda trip: trip["period"])
    numbers = {"centre": range(1, len(problem.centres) + 1), "period": range(problem.periods)}
    strangers = [
        f"there is no {k} {t[k]}" for t in trips for k in numbers if t[k] not in numbers[k]
    ]
    if strangers or not trips:
        return Verdict(None, list(dict.fromkeys(strangers)) or ["there are no trips"])

    violations = list(_dock_faults(problem, trips))
    for number, centre in enumerate(problem.centres, start=1):
        loads = [trip["period"] for trip in trips if trip["centre"] == number]
        violations += _centre_faults(problem, centre, loads)
    days = defaultdict(list)
    for trip in trips:
        back = trip["period"] + problem.centres[trip["centre"] - 1].round_trip
        days[trip["truck"]].append((trip["period"], back))
    workloads, on_duty = [], 0
    for truck, day in days.items():
        for (_, back), (load, _) in itertools.pairwise(day):
            if load < back:
                cause = (
                    f"loads at {problem.clock(load)}, but is not back until {problem.clock(back)}"
                )
                violations.append(f"truck {truck} {cause}")
        span = max(back for _, back in day) - day[0][0]
        if span > problem.shift:
            violations.append(f"truck {truck} works {span} periods, but a shift is {problem.shift}")
        workloads.append(sum(back - load for load, back in day))
        on_duty += span
    utilisation, deviation = sum(workloads) / on_duty, statistics.pstdev(workloads)
    metrics = {"trucks": len(days), "utilisation": utilisation}
    metrics |= {"shift_use": on_duty / (len(days) * problem.shift), "deviation": deviation}
    tie_break = deviation / problem.shift if problem.evens_workloads else 1 - utilisation
    return Verdict(len(days) + tie_break, violations, metrics)


def _dock_faults(problem: Problem, trips: list[Trip]) -> Iterator[str]:
    for period, loads in Counter(trip["period"] for trip in trips).items():
        if loads > 1:
            yield f"the dock has {loads} loads at {problem.clock(period)}"
        if not is_open(problem.dock, problem.minute(period)):
            yield f"the dock is closed at {problem.clock(period)}"


def _centre_faults(problem: Problem, centre: Centre, loads: list[int]) -> Iterator[str]:
    if len(loads) != centre.trips:
        yield f"{centre.name} gets {len(loads)} trips, but needs {centre.trips}"
    arrivals = [load + 1 + centre.travel for load in loads]
    for arrival in arrivals:
        if not is_open(centre.windows, problem.minute(arrival)):
            yield f"{centre.name} is closed at {problem.clock(arrival)}"
    tomorrow = [arrival + problem.periods for arrival in arrivals[:1]]
    for earlier, later in itertools.pairwise(arrivals + tomorrow):
        if later < earlier + centre.unload:
            yield f"{centre.name} is still unloading at {problem.clock(later)}"
