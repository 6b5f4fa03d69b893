"""A sheet of customers as a problem, and its routes as a timetable."""

from pathlib import Path

from tuner.base.notes import tell
from tuner.base.plugin.family import Params, Solution
from tuner_solvers.routing.distances import rounded
from tuner_solvers.routing.sheets import read_sheet
from tuner_solvers.time_windows.checker import starts
from tuner_solvers.time_windows.problem import Problem

TIMETABLE = ("vehicle", "stop", "name", "start")


def parse_sheet(path: Path, options: Params) -> tuple[Problem, list[int]]:
    """The model's times are distances, so minutes become the distance driven in them."""
    sheet = read_sheet(path, options)
    sheet.only_depot("time_windows")
    sheet.leave_out("time_windows", "capacity", "opening cost")
    demand, (ready, due, by_clock) = sheet.demands(), sheet.windows()
    book = sheet.book
    if book.distances and book.times and min(due) < float("inf"):
        raise book.times.error(
            "asks for driving times apart from distances, which time_windows does not model. Name "
            "the sheets to read, with one of the two: --problem sheets=NAME,NAME"
        )
    sheet = sheet.with_one_matrix("time_windows", "distances")
    (lengths, points), fleet = sheet.geometry(), sheet.fleet(len(demand) - 1)
    if book.vehicles and len({kind.capacity for kind in fleet}) > 1:
        raise book.vehicles.error(
            "asks for a mixed fleet, which time_windows does not model. `location` does, without "
            "windows. For equal vehicles, give --problem capacity=NUMBER"
        )
    sheet.ignore_costs("time_windows", fleet)
    if by_clock:
        pace = 60 / sheet.speed()
        service = sheet.service_minutes()
    else:
        pace, service = 1 / options.get("speed", 1), sheet.amounts("service", 0)
        if min(due) < float("inf") or max(ready):
            tell(
                "The windows are plain numbers, so service is in their unit too, and a vehicle "
                f"covers {1 / pace:g} in one. For times of day, write 08:30."
            )
    ready, due, service = ([time / pace for time in own] for own in (ready, due, service))
    distances, convention = rounded(lengths, options["rounding"])
    problem = Problem(
        path.stem,
        sum(kind.vehicles for kind in fleet),
        fleet[0].capacity,
        demand,
        ready,
        due,
        service,
        distances,
        points,
        convention=f"{convention}, in {sheet.unit}",
        names=sheet.names,
        pace=pace,
        by_clock=by_clock,
    )
    return problem, sheet.lines


def timetable(problem: Problem, solution: Solution) -> list[tuple[int, int, str, str]]:
    return [
        (route["vehicle"], stop, problem.place(node), problem.time(start))
        for route in solution["routes"]
        for stop, (node, start) in enumerate(starts(problem, [0, *route["customers"], 0]), 1)
    ]
