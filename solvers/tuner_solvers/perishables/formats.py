"""The JSON file of an instance. docs/solvers/perishables.md describes it."""

import math
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tuner.base.documents import (
    LARGEST,
    Amount,
    ErrorAt,
    KeyPath,
    Schema,
    Versioned,
    errors_in,
    read_json,
    validate_versioned,
)
from tuner.base.errors import InputError
from tuner.base.notes import tell
from tuner.base.plugin import Real
from tuner.base.plugin.family import Params, Solution, Writer
from tuner_solvers.perishables.problem import Customer, Problem, Vehicle
from tuner_solvers.routing import sheets
from tuner_solvers.routing.checks import exceeds
from tuner_solvers.routing.distances import Point
from tuner_solvers.routing.itineraries import routes_csv
from tuner_solvers.routing.places import Place, locate
from tuner_solvers.routing.solutions import describe_routes

VERSION = 1
MAX_CUSTOMERS = 1000
MAX_VEHICLES = 250
MAX_PRODUCTS = 100

OPTIONS = (
    *sheets.OPTIONS,
    sheets.SPEED,
    Real("time_loss", 0, LARGEST, default=None, help="For a sheet: the loss in an hour. Else 1."),
    Real("door_loss", 0, LARGEST, default=None, help="For a sheet: the loss at a stop. Else 0."),
)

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


def read_instance(path: Path, options: Params | None = None) -> Problem:
    if sheets.is_sheet(path):
        return _parse_sheet(path, options or {})
    sheets.unused_options(options or {})
    return parse_instance(read_json(path), path)


def _parse_sheet(path: Path, options: Params) -> Problem:
    """Case I, in hours."""
    ignored = "open", "close", "window", "capacity", "opening cost"
    sheet = sheets.read_sheet(path, options, ignored).with_one_matrix("perishables", "times")
    sheet.only_depot("perishables")
    sheet.leave_out("perishables", *ignored)
    (lengths, points), demands = sheet.geometry(), sheet.demands()
    sheet.ignore_costs("perishables", fleet := sheet.fleet(None))
    count = sum(kind.vehicles for kind in fleet)
    if len(demands) > MAX_CUSTOMERS + 1 or count > MAX_VEHICLES:
        cause = f"is past the limits of {MAX_CUSTOMERS} customers and {MAX_VEHICLES} vehicles"
        raise InputError(cause, path)
    losses = options.get("time_loss", 1.0), options.get("door_loss", 0.0)
    if not {"time_loss", "door_loss"} <= options.keys():
        tell(
            "Goods lose {:g} an hour and {:g} a stop; time_loss and door_loss set that.".format(
                *losses
            )
        )
    stops = zip(demands, sheet.service_minutes(), strict=True)
    problem = Problem(
        name=path.stem,
        customers=tuple(Customer(load, (1.0,), minutes / 60) for load, minutes in stops)[1:],
        vehicles=tuple(
            Vehicle("", kind.capacity, losses[:1], losses[1:])
            for kind in fleet
            for _ in range(kind.vehicles)
        ),
        travel_times=(lengths / sheet.speed()).tolist(),
        coordinates=points,
        names=sheet.names,
    )

    def error_at(keys: KeyPath, cause: str) -> InputError:
        if keys[0] == "vehicles":
            return InputError(f"the vehicles {cause}", path)
        return InputError(cause, path, sheet.lines[int(keys[1]) + 1])

    _check_capacity(problem, error_at)
    return problem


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


def writers(problem: Problem) -> dict[str, Writer]:
    names = problem.names
    return {".csv": lambda plan: routes_csv(names, plan, names[:1])} if names else {}
