"""The layouts of the public benchmarks. Each parser also gives the line of each node's demand."""

import math
from collections import defaultdict
from itertools import islice
from pathlib import Path

from tuner.base.plugin.family import Params
from tuner_solvers.location.problem import MAX_DEPOTS, MAX_TYPES, Depot, Problem, VehicleType
from tuner_solvers.routing.distances import MAX_CUSTOMERS, euclidean, rounded
from tuner_solvers.routing.vrplib import MAX_VEHICLES, Vrplib
from tuner_solvers.routing.words import rows_of

VRPLIB_TYPES = ("CVRP", "ACVRP", "HFVRP", "HVRP")
FIXED_COSTS, UNIT_COSTS = "VEHICLES_FIXED_COST_SECTION", "VEHICLES_UNIT_DISTANCE_COST_SECTION"


def parse_prodhon(text: str, path: Path, rounding: str) -> tuple[Problem, list[int]]:
    words = [(row, word) for row in rows_of(text, path) for word in row.words]
    first, last = words[0][0], words[-1][0]
    if not first.numeric:
        raise first.error("is neither JSON, nor VRPLIB, nor Prodhon's layout of numbers")
    if len(words) < 2:
        raise last.error("the file ends early")
    customers = first.whole(words[0][1], "customers", 1, MAX_CUSTOMERS)
    depots = words[1][0].whole(words[1][1], "depots", 1, MAX_DEPOTS)
    if len(words) != (needed := 5 + 4 * depots + 3 * customers):
        fault = "ends early" if len(words) < needed else "goes on too long"
        cause = f"{customers} customers and {depots} depots need {needed} numbers, not {len(words)}"
        raise last.error(f"the file {fault}: {cause}")
    rest = iter(words[2:])

    def take(count: int, what: str) -> list[float]:
        return [row.number(word, what) for row, word in islice(rest, count)]

    axes = [row.coordinate(word) for row, word in islice(rest, 2 * (depots + customers))]
    places = list(zip(axes[::2], axes[1::2], strict=True))
    [capacity], capacities = take(1, "vehicle capacity"), take(depots, "depot capacity")
    demand, openings = take(customers, "demand"), take(depots, "opening cost")
    [route_cost], real = take(1, "route cost"), last.whole(words[-1][1], "flag", 0, 1)

    points = [places[0], *places[depots:], *places[1:depots]]
    usual = "none" if real else "up"
    lengths = euclidean(points) * (1 if real else 100)
    distances, convention = rounded(lengths, usual if rounding == "file" else rounding)
    problem = Problem(
        name=path.stem,
        depots=list(map(Depot, capacities, openings)),
        types=[VehicleType(capacity, route_cost, 1, range(customers))],
        demand=[0, *demand],
        distances=distances,
        coordinates=points,
        convention=convention if real else f"100 times the {convention}",
    )
    return problem, [row.line for row, _ in words[-(customers + depots + 3) :]]


def parse_vrplib(text: str, path: Path, options: Params) -> tuple[Problem, list[int]]:
    keys = "CAPACITY_SECTION", FIXED_COSTS, UNIT_COSTS
    file = Vrplib(text, path, "location", VRPLIB_TYPES, keys)
    [demand] = file.by_node("DEMAND_SECTION")
    # The published costs of mixed fleets rest on unrounded distances, whatever their files say.
    exact = file.type.startswith("H") and file.text("EDGE_WEIGHT_TYPE").upper() == "EUC_2D"
    rounding = options["rounding"]
    distances, convention = file.distances("none" if exact and rounding == "file" else rounding)
    counted = "VEHICLES" in file or any(key in file for key in keys)
    count = file.whole("VEHICLES", 1, MAX_VEHICLES) if counted else file.nodes - 1

    def column(key: str, usual: float) -> list[float]:
        return [row[0] for row in file.table(key, count, 1)] if key in file else [usual] * count

    capacities = column("CAPACITY_SECTION", 0 if keys[0] in file else file.number("CAPACITY"))
    costs, rates = column(FIXED_COSTS, 0), column(UNIT_COSTS, 1)
    scaled = all(rate >= 10 and rate % 1 == 0 for rate in rates)
    if options["costs"] == "hundredths" or (options["costs"] == "file" and scaled):
        costs, rates = [cost / 100 for cost in costs], [rate / 100 for rate in rates]
        convention += "; the file's costs are hundredths"
    numbers = defaultdict(list)
    for number, kind in enumerate(zip(capacities, costs, rates, strict=True)):
        numbers[kind].append(number)
    if len(numbers) > MAX_TYPES:
        raise file.head("VEHICLES").error(f"has more than the limit of {MAX_TYPES} vehicle types")
    types = [VehicleType(*kind, own) for kind, own in numbers.items()]
    depots, points = [Depot(math.inf, 0)], file.coordinates()
    problem = Problem(file.name, depots, types, [0, *demand[1:]], distances, points, convention)
    return problem, file.lines("DEMAND_SECTION")
