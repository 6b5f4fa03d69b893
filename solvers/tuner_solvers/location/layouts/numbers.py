"""Prodhon's, Akca's and Cordeau's layouts of numbers. Each also gives the line of each demand."""

from itertools import islice
from pathlib import Path

from tuner.base.errors import InputError
from tuner_solvers.location.problem import MAX_DEPOTS, Depot, Problem, VehicleType
from tuner_solvers.routing.distances import MAX_CUSTOMERS, Point, euclidean, rounded
from tuner_solvers.routing.unmodelled import refuse_unmodelled
from tuner_solvers.routing.words import Row, rows_of

Parsed = tuple[Problem, list[int]]


def parse_numbers(text: str, path: Path, rounding: str) -> Parsed:
    rows = rows_of(text, path)
    if not rows[0].numeric:
        raise rows[0].error("is not JSON, VRPLIB, a sheet of customers or a layout of numbers")
    refuse_unmodelled(rows)
    widths = [len(row.words) for row in rows]
    if widths[:3] == [5, 3, 4]:
        return _akca(rows, rounding)
    if widths[0] in (3, 4) and widths[1:2] == [2] and max(widths) > 4:
        return _cordeau(rows, rounding)
    words = [word for row in rows for word in row.words]
    counts = [int(word) for word in words[:2] if word.isdecimal() and len(word) < 9]
    adds_up = len(counts) == 2 and len(words) == 5 + 3 * counts[0] + 4 * counts[1]
    if adds_up or widths[:3] in ([1], [1, 1], [1, 1, 1], [1, 1, 2], [1, 1, 4]):
        return _prodhon(rows, rounding)
    raise InputError(
        "fits none of the layouts of numbers that were tried: Prodhon's (which opens with a line "
        "for the count of customers, and one for depots), Akca's (five numbers, then three) and "
        "Cordeau's (four, then two for each depot)",
        path,
    )


def _depot_first(depots: list[Point], customers: list[Point]) -> list[Point]:
    return [depots[0], *customers, *depots[1:]]


def _prodhon(rows: list[Row], rounding: str) -> Parsed:
    words, last = [(row, word) for row in rows for word in row.words], rows[-1]
    if len(words) < 2:
        raise last.error("the file ends early")
    customers = rows[0].whole(words[0][1], "customers", 1, MAX_CUSTOMERS)
    depots = words[1][0].whole(words[1][1], "depots", 1, MAX_DEPOTS)
    if [len(row.words) for row in rows[: 2 + depots]] == [1, 1, *[4] * depots]:
        words = _without_depot_zeros(rows, depots)
    if len(words) != (needed := 5 + 4 * depots + 3 * customers):
        fault = "ends early" if len(words) < needed else "goes on too long"
        raise last.error(
            f"the file {fault}, if it is in Prodhon's layout: {customers} customers and {depots} "
            f"depots need {needed} numbers, not {len(words)}. Nor does it fit Akca's or Cordeau's"
        )
    rest = iter(words[2:])

    def take(count: int, what: str) -> list[float]:
        return [row.number(word, what) for row, word in islice(rest, count)]

    axes = [row.coordinate(word) for row, word in islice(rest, 2 * (depots + customers))]
    places = list(zip(axes[::2], axes[1::2], strict=True))
    [capacity], capacities = take(1, "vehicle capacity"), take(depots, "depot capacity")
    demand, openings = take(customers, "demand"), take(depots, "opening cost")
    [route_cost], real = take(1, "route cost"), last.whole(words[-1][1], "flag", 0, 1)

    points = _depot_first(places[:depots], places[depots:])
    usual = "none" if real else "up"
    lengths = euclidean(points) * (1 if real else 100)
    distances, convention = rounded(lengths, usual if rounding == "file" else rounding)
    problem = Problem(
        name=last.file.stem,
        depots=list(map(Depot, capacities, openings)),
        types=[VehicleType(capacity, route_cost, 1, range(customers))],
        demand=[0, *demand],
        distances=distances,
        coordinates=points,
        convention=convention if real else f"100 times the {convention}",
    )
    return problem, [row.line for row, _ in words[-(customers + depots + 3) :]]


def _without_depot_zeros(rows: list[Row], depots: int) -> list[tuple[Row, str]]:
    """Some of Barreto's files keep two zeros after each depot's coordinates."""
    for row in rows[2 : 2 + depots]:
        if any(row.number(word, "depot") for word in row.words[2:]):
            raise row.error(
                "has two numbers after x and y, which are understood only if both are 0"
            )
    return [
        (row, word)
        for at, row in enumerate(rows)
        for word in (row.words[:2] if 2 <= at < 2 + depots else row.words)
    ]


def _nodes(rows: list[Row], count: int, widths: list[int], layout: str) -> list[Point]:
    """The places of rows that are numbered from 1, each with at least so many numbers."""
    if len(rows) != count:
        fault = "ends early" if len(rows) < count else "goes on too long"
        cause = f"its head gives {count} customers and depots, but {len(rows)} rows follow"
        raise rows[-1].error(f"the file {fault}, if it is in {layout} layout: {cause}")
    for number, (row, width) in enumerate(zip(rows, widths, strict=True), start=1):
        if len(row.words) < width:
            raise row.error(f"has {len(row.words)} numbers, but {layout} layout needs {width}")
        if row.whole(row.words[0], "node") != number:
            raise row.error(f"is numbered {row.words[0]}, but {number} comes next")
    return [(row.coordinate(row.words[1]), row.coordinate(row.words[2])) for row in rows]


def _akca(rows: list[Row], rounding: str) -> Parsed:
    head, bounds, *body = rows
    customers = head.whole(head.words[0], "customers", 1, MAX_CUSTOMERS)
    depots = head.whole(head.words[1], "depots", 1, MAX_DEPOTS)
    capacity, vehicle_cost, unit_cost = (head.number(word, "vehicle") for word in head.words[2:])
    if unit_cost:
        raise head.error("asks for a cost for each unit carried, which location does not model")
    usual = ("none", "up", "nearest")[bounds.whole(bounds.words[2], "rounding", 0, 2)]
    places = _nodes(body, customers + depots, [4] * customers + [5] * depots, "Akca's")
    points = _depot_first(places[customers:], places[:customers])
    distances, convention = rounded(euclidean(points), usual if rounding == "file" else rounding)
    problem = Problem(
        name=head.file.stem,
        depots=[
            Depot(row.number(row.words[4], "capacity"), row.number(row.words[3], "opening cost"))
            for row in body[customers:]
        ],
        types=[VehicleType(capacity, vehicle_cost, 1, range(customers))],
        demand=[0, *(row.number(row.words[3], "demand") for row in body[:customers])],
        distances=distances,
        coordinates=points,
        convention=convention,
    )
    return problem, [row.line for row in [head, *body]]


def _cordeau(rows: list[Row], rounding: str) -> Parsed:
    """Without a limit on a route's duration, service times change nothing."""
    head, (each, count, sites) = rows[0], rows[0].words[-3:]
    vehicles = head.whole(each, "vehicles of a depot", 1, MAX_CUSTOMERS)
    customers = head.whole(count, "customers", 1, MAX_CUSTOMERS)
    depots = head.whole(sites, "depots", 1, MAX_DEPOTS)
    fleets, body = rows[1 : 1 + depots], rows[1 + depots :] or rows[-1:]
    places = _nodes(body, customers + depots, [5] * customers + [3] * depots, "Cordeau's")
    for row in fleets:
        if len(row.words) != 2:
            raise row.error("should hold a route's longest duration and a vehicle's capacity")
        if row.number(row.words[0], "duration"):
            raise row.error("asks for a route-duration limit, which location does not model")
        if row.number(row.words[1], "capacity") != fleets[0].number(fleets[0].words[1], "capacity"):
            raise row.error(
                "gives this depot vehicles of its own size, which location does not model"
            )
    capacity = fleets[0].number(fleets[0].words[1], "capacity")
    points = _depot_first(places[customers:], places[:customers])
    distances, convention = rounded(euclidean(points), rounding)
    problem = Problem(
        name=head.file.stem,
        depots=[Depot(vehicles * capacity, 0, vehicles)] * depots,
        types=[VehicleType(capacity, 0, 1, range(vehicles * depots))],
        demand=[0, *(row.number(row.words[4], "demand") for row in body[:customers])],
        distances=distances,
        coordinates=points,
        convention=convention,
    )
    return problem, [row.line for row in [head, *body]]
