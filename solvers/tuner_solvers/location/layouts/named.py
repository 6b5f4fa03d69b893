"""VRPLIB files and sheets of customers. Each parser also gives the line of each node's demand."""

import itertools
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from tuner.base.notes import tell
from tuner.base.plugin.family import Params
from tuner_solvers.location.problem import MAX_TYPES, Depot, Problem, VehicleType
from tuner_solvers.routing.distances import rounded
from tuner_solvers.routing.sheets import read_sheet
from tuner_solvers.routing.vrplib import MAX_VEHICLES, Vrplib

VRPLIB_TYPES = ("CVRP", "ACVRP", "HFVRP", "HVRP")
FIXED_COSTS, UNIT_COSTS = "VEHICLES_FIXED_COST_SECTION", "VEHICLES_UNIT_DISTANCE_COST_SECTION"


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


def parse_sheet(path: Path, options: Params) -> tuple[Problem, list[int]]:
    ignored = "open", "close", "window", "service"
    sheet = read_sheet(path, options, ignored).with_one_matrix("location", "distances")
    sheet.leave_out("location", *ignored)
    (lengths, points), count = sheet.geometry(), sheet.depots
    demand = sheet.demands()[count - 1 :]
    order = [0, *range(count, len(lengths)), *range(1, count)]
    distances, convention = rounded(lengths[np.ix_(order, order)], options["rounding"])
    capacities, costs = sheet.amounts("capacity", math.inf), sheet.amounts("opening cost", 0)
    if any(costs[count:]) or any(0 < each < math.inf for each in capacities[count:]):
        tell("Only a depot has a capacity and a cost, so those of customers are left out.")
    fleet = sheet.fleet(len(demand) - 1)
    ends = itertools.accumulate(kind.vehicles for kind in fleet)
    types = [
        VehicleType(kind.capacity, kind.cost, kind.rate, range(end - kind.vehicles, end))
        for kind, end in zip(fleet, ends, strict=True)
    ]
    names, lines = sheet.names, sheet.lines
    problem = Problem(
        name=path.stem,
        depots=list(map(Depot, capacities[:count], costs[:count])),
        types=types,
        demand=demand,
        distances=distances,
        coordinates=points and [points[at] for at in order],
        convention=f"{convention}, in {sheet.unit}",
        names=[names[at] for at in order],
    )
    return problem, [lines[at] for at in order]
