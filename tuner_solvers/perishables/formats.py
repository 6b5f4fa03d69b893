"""The JSON file of an instance. docs/perishables.md describes it."""

import math
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tuner.base.documents import (
    LARGEST,
    Amount,
    ErrorAt,
    Schema,
    Versioned,
    errors_in,
    read_json,
    validate_versioned,
)
from tuner.base.plugin.family import Params, Solution
from tuner_solvers.perishables.problem import Customer, Problem, Vehicle
from tuner_solvers.routing.checks import exceeds
from tuner_solvers.routing.distances import Point
from tuner_solvers.routing.places import Place, locate
from tuner_solvers.routing.solutions import describe_routes

VERSION = 1
MAX_CUSTOMERS = 1000
MAX_VEHICLES = 250
MAX_PRODUCTS = 100

ByProduct = Annotated[
    list[Amount], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class _Customer(Place):
    demand: ByProduct
    service: Amount = 0


class _Vehicle(Schema):
    type: str = ""
    capacity: Amount
    time_loss: ByProduct
    door_loss: ByProduct


class _Instance(Versioned):
    speed: Annotated[float, Field(ge=1 / LARGEST, strict=True)] | None = None
    volumes: Annotated[list[Amount], Field(min_length=1, max_length=MAX_PRODUCTS)] | None = None
    depot: Place = Place()
    customers: Annotated[list[_Customer], Field(min_length=1, max_length=MAX_CUSTOMERS)]
    vehicles: Annotated[list[_Vehicle], Field(min_length=1, max_length=MAX_VEHICLES)]
    travel_times: list[list[Amount]] | None = None


def read_instance(path: Path, _: Params | None = None) -> Problem:
    return parse_instance(read_json(path), path)


def parse_instance(document: Any, path: Path) -> Problem:
    error_at = errors_in(path)
    instance = validate_versioned(_Instance, document, "perishables", VERSION, path)
    _check_products(instance, error_at)

    travel_times, points = _travel_times(instance, path)
    problem = Problem(
        name=instance.name or path.stem,
        customers=tuple(_customer(entry, instance.volumes) for entry in instance.customers),
        vehicles=tuple(
            Vehicle(entry.type, entry.capacity, tuple(entry.time_loss), tuple(entry.door_loss))
            for entry in instance.vehicles
        ),
        travel_times=travel_times,
        coordinates=points,
    )
    _check_capacity(problem, error_at)
    return problem


def _customer(entry: _Customer, volumes: list[float] | None) -> Customer:
    if volumes is None:
        return Customer(entry.demand[0], (1.0,), entry.service)
    load = math.fsum(units * volume for units, volume in zip(entry.demand, volumes, strict=True))
    return Customer(load, tuple(entry.demand), entry.service)


def _check_products(instance: _Instance, error_at: ErrorAt) -> None:
    products = len(instance.volumes or [1])
    wanted = f"{products}, one for each of `volumes`" if instance.volumes else "1 without `volumes`"
    for group, key in ("customers", "demand"), ("vehicles", "time_loss"), ("vehicles", "door_loss"):
        for index, entry in enumerate(getattr(instance, group)):
            if (found := len(getattr(entry, key))) != products:
                raise error_at([group, index, key], f"has {found} values, but needs {wanted}")


def _travel_times(instance: _Instance, path: Path) -> tuple[list[list[float]], list[Point] | None]:
    matrix, points = locate(
        {"depot": instance.depot, "customers": instance.customers},
        instance.travel_times,
        path,
        "travel_times",
    )
    if instance.travel_times is not None:
        return matrix.tolist(), points
    if instance.speed is None:
        raise errors_in(path)(["speed"], "is missing; give it, or give travel_times")
    return (matrix / instance.speed).tolist(), points


def _check_capacity(problem: Problem, error_at: ErrorAt) -> None:
    capacities = [vehicle.capacity for vehicle in problem.vehicles]
    for index, customer in enumerate(problem.customers):
        if exceeds(customer.load, max(capacities)):
            cause = f"customer {index + 1} needs {customer.load:g}, but the largest vehicle holds"
            raise error_at(["customers", index, "demand"], f"{cause} {max(capacities):g}")
    total = sum(customer.load for customer in problem.customers)
    if exceeds(total, sum(capacities)):
        cause = f"hold {sum(capacities):g} in all, but the customers need {total:g}"
        raise error_at(["vehicles"], cause)


def facts(problem: Problem) -> dict[str, Any]:
    return {
        "customers": len(problem.customers),
        "vehicles": len(problem.vehicles),
        "products": len(problem.customers[0].weights),
    }


def describe(_: Problem, solution: Solution) -> str:
    return describe_routes(solution)
