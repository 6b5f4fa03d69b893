"""Our JSON file of an instance, and which reader to use. See docs/solvers/location.md."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tuner.base.documents import (
    Amount,
    Schema,
    Versioned,
    Whole,
    errors_in,
    is_json,
    read_json,
    validate_versioned,
)
from tuner.base.errors import InputError
from tuner.base.plugin import Choice
from tuner.base.plugin.family import Params, Solution, Writer
from tuner.base.text import read_text
from tuner_solvers.location.checker import check
from tuner_solvers.location.layouts.named import parse_sheet, parse_vrplib
from tuner_solvers.location.layouts.numbers import parse_numbers
from tuner_solvers.location.problem import MAX_DEPOTS, MAX_TYPES, Depot, Problem, VehicleType
from tuner_solvers.routing import sheets
from tuner_solvers.routing.checks import exceeds
from tuner_solvers.routing.distances import MAX_CUSTOMERS, ROUNDING, rounded
from tuner_solvers.routing.itineraries import routes_csv
from tuner_solvers.routing.places import Place, locate
from tuner_solvers.routing.solutions import describe_routes, format_cvrplib
from tuner_solvers.routing.vrplib import is_vrplib

VERSION = 1
OPTIONS = (
    ROUNDING,
    Choice(
        "costs",
        ("file", "units", "hundredths"),
        default="file",
        help="Of a VRPLIB fleet. `file`: hundredths if all unit costs are whole and 10 or more.",
    ),
    *sheets.OPTIONS,
)


class _Depot(Place):
    capacity: Amount | None = None
    cost: Amount = 0


class _Customer(Place):
    demand: Amount


class _Vehicle(Schema):
    capacity: Amount
    cost: Amount = 0
    distance_cost: Amount = 1
    count: Annotated[Whole, Field(ge=1, le=MAX_CUSTOMERS)] | None = None


class _Instance(Versioned):
    depots: Annotated[list[_Depot], Field(min_length=1, max_length=MAX_DEPOTS)]
    customers: Annotated[list[_Customer], Field(min_length=1, max_length=MAX_CUSTOMERS)]
    vehicles: Annotated[list[_Vehicle], Field(min_length=1, max_length=MAX_TYPES)]
    distances: list[list[Amount]] | None = None


def read_instance(path: Path, options: Params) -> Problem:
    problem, lines = parse_sheet(path, options) if sheets.is_sheet(path) else _parse(path, options)
    _check_servable(problem, path, lines)
    return problem


def _parse(path: Path, options: Params) -> tuple[Problem, list[int] | None]:
    sheets.unused_options(options)
    if is_json(path, text := read_text(path)):
        return parse_instance(read_json(path), path, options["rounding"]), None
    if is_vrplib(text):
        return parse_vrplib(text, path, options)
    return parse_numbers(text, path, options["rounding"])


def parse_instance(document: Any, path: Path, rounding: str = "file") -> Problem:
    instance = validate_versioned(_Instance, document, "location", VERSION, path)
    depots, customers = len(instance.depots), len(instance.customers)
    groups: dict[str, Any] = {"depots": instance.depots, "customers": instance.customers}
    matrix, points = locate(groups, instance.distances, path)
    order = [0, *range(depots, len(matrix)), *range(1, depots)]
    distances, convention = rounded(matrix[np.ix_(order, order)], rounding)
    if instance.distances and rounding in ("file", "none"):
        convention = "distances as the file's matrix gives them"

    types, first = [], 0
    for kind in instance.vehicles:
        numbers = range(first, first := first + (kind.count or customers))
        types.append(VehicleType(kind.capacity, kind.cost, kind.distance_cost, numbers))
    return Problem(
        name=instance.name or path.stem,
        depots=[
            Depot(math.inf if depot.capacity is None else depot.capacity, depot.cost)
            for depot in instance.depots
        ],
        types=types,
        demand=[0, *(customer.demand for customer in instance.customers)],
        distances=distances,
        coordinates=[points[index] for index in order] if points else None,
        convention=convention,
    )


def _check_servable(problem: Problem, path: Path, lines: list[int] | None) -> None:
    holders = {
        "vehicle": [kind.capacity for kind in problem.fleet.values()],
        "depot": [depot.capacity for depot in problem.depots],
    }
    for holder, capacities in holders.items():
        largest = max(capacities)
        for customer, demand in enumerate(problem.demand[1:], start=1):
            if exceeds(demand, largest):
                name = problem.names[customer] if problem.names else f"customer {customer}"
                cause = f"no {holder} can serve {name}: it needs {demand:g}"
                cause += f", but the largest holds {largest:g}"
                if lines:
                    raise InputError(cause, path, lines[customer])
                raise errors_in(path)(["customers", customer - 1, "demand"], cause)
        if exceeds(total := sum(problem.demand[1:]), held := sum(capacities)):
            cause = f"the {holder}s hold {held:g} in all, but the customers need {total:g}"
            raise InputError(cause, path)


def facts(problem: Problem) -> dict[str, Any]:
    return {
        "customers": problem.customers,
        "demand": sum(problem.demand[1:]),
        "depots": len(problem.depots),
        "vehicle_types": len(problem.types),
        "convention": problem.convention,
    }


def _depot_names(problem: Problem) -> list[str]:
    return list(map(problem.depot_name, range(len(problem.depots))))


def describe(problem: Problem, solution: Solution) -> str:
    depots = _depot_names(problem) if len(problem.depots) > 1 else []
    return f"{describe_routes(solution, depots)}\n({problem.convention})"


def writers(problem: Problem) -> dict[str, Writer]:
    found: dict[str, Writer] = {}
    if len(problem.depots) == 1:  # CVRPLIB's layout cannot say which depot a route leaves
        found[".sol"] = lambda plan: format_cvrplib(plan, check(problem, plan).cost or 0)
    if names := problem.names:
        found[".csv"] = lambda plan: routes_csv(names, plan, _depot_names(problem))
    return found
