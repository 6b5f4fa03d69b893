"""The JSON files of an instance and of its plan. docs/solvers/inventory.md describes them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from tuner.base.documents import (
    Amount,
    ErrorAt,
    Schema,
    Versioned,
    Whole,
    errors_in,
    read_json,
    validate_versioned,
)
from tuner.base.plugin.family import Params, Solution
from tuner_solvers.inventory.problem import Fleet, Problem
from tuner_solvers.routing.places import Place, locate

VERSION = 1
MAX_DISTRIBUTORS, MAX_CUSTOMERS, MAX_PERIODS = 30, 200, 30
Units = Annotated[Whole, Field(ge=0, le=10**7)]
Count = Annotated[Whole, Field(ge=1, le=10**7)]


class _Store(Place):
    storage: Units
    holding: Amount


class _Customer(_Store):
    demand: Annotated[list[Units], Field(min_length=1, max_length=MAX_PERIODS)]


class _Fleet(Schema):
    vehicles: Count
    capacity: Count


class _Instance(Versioned):
    plant: Place = Place()
    plant_fleet: _Fleet
    distributor_fleet: _Fleet
    distributors: Annotated[list[_Store], Field(min_length=1, max_length=MAX_DISTRIBUTORS)]
    customers: Annotated[list[_Customer], Field(min_length=1, max_length=MAX_CUSTOMERS)]
    distances: list[list[Amount]] | None = None


class _Route(Schema):
    period: Whole
    origin: Whole
    stops: list[Whole]
    amounts: list[Annotated[Whole, Field(le=10**15)]]


class SolutionSchema(Schema):
    routes: list[_Route]


def read_instance(path: Path, _: Params | None = None) -> Problem:
    return parse_instance(read_json(path), path)


def parse_instance(document: Any, path: Path) -> Problem:
    instance = validate_versioned(_Instance, document, "inventory", VERSION, path)
    error_at, periods = errors_in(path), len(instance.customers[0].demand)
    for index, customer in enumerate(instance.customers):
        if len(customer.demand) != periods:
            cause = f"has {len(customer.demand)} periods, but the first customer has {periods}"
            raise error_at(["customers", index, "demand"], cause)
    groups = {key: getattr(instance, key) for key in ("plant", "distributors", "customers")}
    distances, points = locate(groups, instance.distances, path)
    stores, distributors = [*instance.distributors, *instance.customers], len(instance.distributors)
    problem = Problem(
        name=instance.name or path.stem,
        distributors=distributors,
        plant_fleet=Fleet(**dict(instance.plant_fleet)),
        distributor_fleet=Fleet(**dict(instance.distributor_fleet)),
        storage=[0, *(store.storage for store in stores)],
        holding=[0, *(store.holding for store in stores)],
        demand=[[0] * periods] * (1 + distributors) + [c.demand for c in instance.customers],
        distances=distances,
        coordinates=points,
    )
    _check_servable(problem, error_at)
    return problem


def _check_servable(problem: Problem, error_at: ErrorAt) -> None:
    first, fleet = 1 + problem.distributors, problem.distributor_fleet
    stores = problem.storage[1:first]
    reaching = sum(min(storage, fleet.capacity) for storage in stores)
    for node in range(first, problem.nodes):
        for period, most in _shortages(problem.demand[node], reaching, problem.storage[node]):
            cause = (
                f"it needs {problem.demand[node][period]} in period {period + 1}, but its storage"
            )
            cause += f" and one vehicle from each distributor allow {most}"
            where: list[str | int] = ["customers", node - first, "demand", period]
            raise error_at(where, f"{problem.label(node)} cannot be served: {cause}")
    totals = [sum(demands) for demands in zip(*problem.demand, strict=True)]
    supplies = {
        "distributors": sum(min(storage, fleet.vehicles * fleet.capacity) for storage in stores),
        "plant_fleet": min(problem.plant_fleet.vehicles, len(stores))
        * problem.plant_fleet.capacity,
    }
    for key, supply in supplies.items():
        for period, most in _shortages(totals, supply, sum(problem.storage)):
            cause = f"can supply {most} in period {period + 1}, but the customers need"
            raise error_at([key], f"{cause} {totals[period]}")


def _shortages(demands: list[int], supply: int, storage: int) -> Iterator[tuple[int, int]]:
    """The periods that fall short even if the stock is always filled, and what they have."""
    stock = 0
    for period, demand in enumerate(demands):
        if (stock := min(stock + supply, storage)) < demand:
            yield period, stock
        stock -= demand


def facts(problem: Problem) -> dict[str, Any]:
    return {
        "distributors": problem.distributors,
        "customers": problem.nodes - 1 - problem.distributors,
        "periods": problem.periods,
        "demand": sum(map(sum, problem.demand)),
    }


def describe(problem: Problem, solution: Solution) -> str:
    return "\n".join(
        f"period {route['period']}, from {problem.label(route['origin'])}: "
        + ", ".join(
            f"{amount} to {problem.label(node)}"
            for node, amount in zip(route["stops"], route["amounts"], strict=True)
        )
        for route in solution["routes"]
    )
