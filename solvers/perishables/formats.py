"""The JSON files of instances and solutions. docs/perishables.md describes them."""

import math
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from solvers.documents import Complain, Schema, Whole, complain_about, read_json, validate
from solvers.family import Solution
from solvers.perishables.problem import CAPACITY_TOLERANCE, Customer, Problem, Vehicle

VERSION = 1
MAX_CUSTOMERS = 1000
MAX_VEHICLES = 250
MAX_PRODUCTS = 100
LARGEST = 1e12  # keeps every cost and penalty finite

Amount = Annotated[float, Field(ge=0, le=LARGEST, strict=True)]
Coordinate = Annotated[float, Field(ge=-LARGEST, le=LARGEST, strict=True)]
ByProduct = Annotated[
    list[Amount], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class _Place(Schema):
    x: Coordinate | None = None
    y: Coordinate | None = None


class _Customer(_Place):
    demand: ByProduct
    service: Amount = 0


class _Vehicle(Schema):
    type: str = ""
    capacity: Amount
    time_loss: ByProduct
    door_loss: ByProduct


class _Instance(Schema):
    format: str
    version: Whole
    name: str | None = None
    speed: Annotated[float, Field(ge=1 / LARGEST, strict=True)] | None = None
    volumes: Annotated[list[Amount], Field(min_length=1, max_length=MAX_PRODUCTS)] | None = None
    depot: _Place = _Place()
    customers: Annotated[list[_Customer], Field(min_length=1, max_length=MAX_CUSTOMERS)]
    vehicles: Annotated[list[_Vehicle], Field(min_length=1, max_length=MAX_VEHICLES)]
    travel_times: list[list[Amount]] | None = None


class _Route(Schema):
    vehicle: Whole
    depot: Whole = 0
    customers: list[Whole]


class _Solution(Schema):
    routes: list[_Route]


def read_instance(path: Path) -> Problem:
    return parse_instance(read_json(path), path)


def parse_instance(document: Any, path: Path) -> Problem:
    complain = complain_about(path)
    version = document.get("version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > VERSION:  # said first: its keys may be new too
        raise complain(["version"], f"is {version}, which needs a later heuristic-tuner")
    instance = validate(_Instance, document, complain)
    if instance.format.lower() != "perishables":
        raise complain(["format"], f"is {instance.format!r}, not 'perishables'")
    if instance.version != VERSION:
        raise complain(["version"], f"should be {VERSION}, not {instance.version}")
    _check_products(instance, complain)

    places = [instance.depot, *instance.customers]
    points = [(at.x, at.y) for at in places if at.x is not None and at.y is not None]
    problem = Problem(
        name=instance.name or path.stem,
        customers=tuple(_customer(entry, instance.volumes) for entry in instance.customers),
        vehicles=tuple(
            Vehicle(entry.type, entry.capacity, tuple(entry.time_loss), tuple(entry.door_loss))
            for entry in instance.vehicles
        ),
        travel_times=_travel_times(instance, points, complain),
        coordinates=points if len(points) == len(places) else None,
    )
    _check_capacity(problem, complain)
    return problem


def _customer(entry: _Customer, volumes: list[float] | None) -> Customer:
    if volumes is None:
        return Customer(entry.demand[0], (1.0,), entry.service)
    load = math.fsum(units * volume for units, volume in zip(entry.demand, volumes, strict=True))
    return Customer(load, tuple(entry.demand), entry.service)


def _check_products(instance: _Instance, complain: Complain) -> None:
    products = len(instance.volumes or [1])
    wanted = f"{products}, one for each of `volumes`" if instance.volumes else "1 without `volumes`"
    for group, key in ("customers", "demand"), ("vehicles", "time_loss"), ("vehicles", "door_loss"):
        for index, entry in enumerate(getattr(instance, group)):
            if (found := len(getattr(entry, key))) != products:
                raise complain([group, index, key], f"has {found} values, but needs {wanted}")


def _travel_times(
    instance: _Instance, points: list[tuple[float, float]], complain: Complain
) -> list[list[float]]:
    nodes = len(instance.customers) + 1
    if instance.travel_times is not None:
        wanted = f"but needs {nodes}: the depot, then each customer"
        if (rows := len(instance.travel_times)) != nodes:
            raise complain(["travel_times"], f"has {rows} rows, {wanted}")
        for index, row in enumerate(instance.travel_times):
            if len(row) != nodes:
                raise complain(["travel_times", index], f"has {len(row)} values, {wanted}")
        return instance.travel_times

    for node, place in enumerate([instance.depot, *instance.customers]):
        if place.x is None or place.y is None:
            where: list[str | int] = ["customers", node - 1] if node else ["depot"]
            raise complain(where, "needs x and y, unless the file has travel_times")
    if instance.speed is None:
        raise complain(["speed"], "is missing; give it, or give travel_times")
    return [[math.dist(start, end) / instance.speed for end in points] for start in points]


def _check_capacity(problem: Problem, complain: Complain) -> None:
    capacities = [vehicle.capacity for vehicle in problem.vehicles]
    for index, customer in enumerate(problem.customers):
        if customer.load > max(capacities) * (1 + CAPACITY_TOLERANCE):
            cause = f"customer {index + 1} needs {customer.load:g}, but the largest vehicle holds"
            raise complain(["customers", index, "demand"], f"{cause} {max(capacities):g}")
    total = sum(customer.load for customer in problem.customers)
    if total > sum(capacities) * (1 + CAPACITY_TOLERANCE):
        cause = f"hold {sum(capacities):g} in all, but the customers need {total:g}"
        raise complain(["vehicles"], cause)


def read_solution(path: Path) -> tuple[Solution, float | None]:
    """Reads a bare solution, or the whole output of `tuner solve --json` with its cost."""
    document, complain = read_json(path), complain_about(path)
    claimed = None
    if isinstance(document, dict):
        document = {key.lower(): value for key, value in document.items()}
        claimed = document.pop("cost", None)
        document = document.get("solution", document)
    if document is None:
        raise complain(["solution"], "is null: that run found no feasible solution")
    if claimed is not None and not (type(claimed) in (int, float) and abs(claimed) < 1e300):
        raise complain(["cost"], "should be a number")
    return validate(_Solution, document, complain).model_dump(), claimed


def describe_solution(solution: Solution) -> str:
    return "\n".join(
        f"vehicle {route['vehicle']}: {' '.join(map(str, route['customers']))}"
        for route in solution["routes"]
    )
