"""Solomon's and VRPLIB's instance files. docs/solvers/time-windows.md describes them."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuner.base.errors import InputError
from tuner.base.plugin import Choice
from tuner.base.plugin.family import Params, Solution, Writer
from tuner.base.tables import csv_table, text_table
from tuner.base.text import read_text
from tuner_solvers.routing import sheets
from tuner_solvers.routing.checks import exceeds
from tuner_solvers.routing.distances import MAX_CUSTOMERS, ROUNDING, euclidean, rounded
from tuner_solvers.routing.solutions import describe_routes, format_cvrplib, format_sintef
from tuner_solvers.routing.unmodelled import refuse_unmodelled
from tuner_solvers.routing.vrplib import MAX_VEHICLES, Vrplib, is_vrplib
from tuner_solvers.routing.words import Row, rows_of
from tuner_solvers.time_windows.checker import check
from tuner_solvers.time_windows.problem import TIME_TOLERANCE, Problem
from tuner_solvers.time_windows.sheet import TIMETABLE, parse_sheet, timetable

OPTIONS = (
    Choice(
        "objective",
        ("vehicles", "distance"),
        default="vehicles",
        help="Fewest vehicles and then distance, or distance alone.",
    ),
    ROUNDING,
    *sheets.OPTIONS,
    sheets.SPEED,
)
VRPLIB_TYPES = ("VRPTW", "CVRPTW", "CVRP", "ACVRP")
VRPLIB_KEYS = ("SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION")
SOLOMON_COLUMNS = ("customer", "x", "y", "demand", "ready time", "due date", "service time")


def read_instance(path: Path, options: Params) -> Problem:
    if sheets.is_sheet(path):
        return _posed(*parse_sheet(path, options), path, options)
    sheets.unused_options(options)
    return parse_instance(read_text(path), path, options)


def parse_instance(text: str, path: Path, options: Params) -> Problem:
    parse = _parse_vrplib if is_vrplib(text) else _parse_solomon
    return _posed(*parse(text, path, options["rounding"]), path, options)


def _posed(problem: Problem, lines: list[int], path: Path, options: Params) -> Problem:
    _check_servable(problem, path, lines)
    if options["objective"] == "distance":
        return problem
    # A power of ten, so that both numbers can be read off the cost.
    longest = problem.distances.max(axis=1)[1:].sum() + problem.distances[0].sum()
    return replace(problem, vehicle_cost=10.0 ** len(str(int(longest))))


def _parse_solomon(text: str, path: Path, rounding: str) -> tuple[Problem, list[int]]:
    rows = rows_of(text, path)
    refuse_unmodelled(rows)
    heading = next((at for at, row in enumerate(rows) if "capacity" in row.text.lower()), None)
    if heading is None or heading + 1 == len(rows):
        cause = "has neither Solomon's NUMBER and CAPACITY with their values, nor VRPLIB's keys"
        raise InputError(cause, path)
    fleet, *rest = rows[heading + 1 :]
    if len(fleet.words) != 2:
        raise fleet.error("should hold the number of vehicles and their capacity")
    first = next((at for at, row in enumerate(rest) if row.numeric), len(rest))
    body = [row for row in rest[first:] if row.text.upper() != "EOF"]
    if len(body) < 2:
        raise rows[-1].error("the file ends early: it needs a depot and a customer")
    if len(body) > MAX_CUSTOMERS + 1:
        raise InputError(f"has more than the limit of {MAX_CUSTOMERS} customers", path)
    base = body[0].whole(body[0].words[0], "customer", 0, 1)
    table = [_solomon_row(row, base + index) for index, row in enumerate(body)]
    if not text[-1].isspace() and _cut_in_last_number(body):
        raise body[-1].error("the file ends early, in a number; if it is whole, end the line")

    xs, ys, demand, ready, due, service = map(list, zip(*table, strict=True))
    points = list(zip(xs, ys, strict=True))
    distances, convention = rounded(euclidean(points), rounding)
    name = rows[0].text if heading > 1 else path.stem
    vehicles = fleet.whole(fleet.words[0], "vehicles", 1, MAX_VEHICLES)
    capacity = fleet.number(fleet.words[1], "capacity")
    problem = Problem(
        name, vehicles, capacity, demand, ready, due, service, distances, points, convention
    )
    return problem, [row.line for row in body]


def _solomon_row(row: Row, number: int) -> list[float]:
    words = row.words
    if len(words) != len(SOLOMON_COLUMNS):
        pickups = " Pickups, as in Li and Lim's files, are not modelled." * (len(words) == 9)
        cause = f"has {len(words)} values, but needs 7: {', '.join(SOLOMON_COLUMNS)}.{pickups}"
        raise row.error(cause)
    if row.whole(words[0], "customer") != number:
        raise row.error(f"is numbered {words[0]}, but {number} comes next")
    amounts = map(row.number, words[3:], SOLOMON_COLUMNS[3:])
    return [row.coordinate(words[1]), row.coordinate(words[2]), *amounts]


def _cut_in_last_number(body: list[Row]) -> bool:
    """The layout has no count and no end mark, but its service times are usually all equal."""
    others, last = {row.words[-1] for row in body[1:-1]}, body[-1].words[-1]
    return len(others) == 1 and last not in others and others.pop().startswith(last)


def _parse_vrplib(text: str, path: Path, rounding: str) -> tuple[Problem, list[int]]:
    file = Vrplib(text, path, "time_windows", VRPLIB_TYPES, VRPLIB_KEYS)
    [demand] = file.by_node("DEMAND_SECTION")
    ready, due = [0.0] * file.nodes, [math.inf] * file.nodes
    if timed := file.type.endswith("TW") or "TIME_WINDOW_SECTION" in file:
        ready, due = file.by_node("TIME_WINDOW_SECTION", 2)
    if "SERVICE_TIME_SECTION" in file:
        [service] = file.by_node("SERVICE_TIME_SECTION")
    else:
        each = file.number("SERVICE_TIME") if "SERVICE_TIME" in file else 0.0
        service = [0.0, *[each] * (file.nodes - 1)]
    distances, convention = file.distances(rounding)
    vehicles = file.whole("VEHICLES", 1, MAX_VEHICLES) if "VEHICLES" in file else file.nodes - 1
    capacity, points = file.number("CAPACITY"), file.coordinates()
    problem = Problem(
        file.name, vehicles, capacity, demand, ready, due, service, distances, points, convention
    )
    return problem, file.lines("TIME_WINDOW_SECTION" if timed else "DEMAND_SECTION")


def _check_servable(problem: Problem, path: Path, lines: list[int]) -> None:
    out, back = _quickest(problem.distances), _quickest(problem.distances.T)
    time, closing = problem.time, problem.time(problem.due[0])
    for node, line in enumerate(lines):
        ready, due, demand = problem.ready[node], problem.due[node], problem.demand[node]
        start = max(problem.ready[0] + problem.service[0] + out[node], ready)
        home = start + problem.service[node] + back[node]
        if ready > due:
            cause = f"its window opens at {time(ready)}, after it closes at {time(due)}"
        elif node and exceeds(demand, problem.capacity):
            cause = f"it needs {demand:g}, but a vehicle holds {problem.capacity:g}"
        elif node and start > due + TIME_TOLERANCE:
            cause = (
                f"its window closes at {time(due)}, but no vehicle is there before {time(start)}"
            )
        elif node and home > problem.due[0] + TIME_TOLERANCE:
            cause = f"its vehicle is back at {time(home)}, but the depot closes at {closing}"
        else:
            continue
        who = f"no vehicle can serve {problem.place(node)}" if node else "the depot"
        raise InputError(f"{who}: {cause}", path, line)
    total, fleet = sum(problem.demand[1:]), problem.vehicles * problem.capacity
    if exceeds(total, fleet):
        raise InputError(
            f"the vehicles hold {fleet:g} in all, but the customers need {total:g}", path
        )


def _quickest(distances: np.ndarray) -> np.ndarray:
    """From the depot, by Dijkstra's method: in a matrix, a detour may be quicker."""
    times, open_nodes = distances[0].copy(), np.ones(len(distances), bool)
    for _ in distances:
        node = np.where(open_nodes, times, np.inf).argmin()
        open_nodes[node] = False
        np.minimum(times, times[node] + distances[node], out=times)
    return times


def describe(problem: Problem, solution: Solution) -> str:
    if problem.names:
        return f"{text_table([TIMETABLE, *timetable(problem, solution)])}\n({problem.convention})"
    return f"{describe_routes(solution)}\n({problem.convention})"


def writers(problem: Problem) -> dict[str, Writer]:
    return {
        ".sol": lambda plan: format_cvrplib(plan, check(problem, plan).metrics["distance"]),
        ".txt": lambda plan: format_sintef(plan, problem.name),
        ".csv": lambda plan: csv_table([TIMETABLE, *timetable(problem, plan)]),
    }
