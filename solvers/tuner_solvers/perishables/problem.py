"""One model for both of the thesis' cases.

A stop loses freshness for the time until it is reached and for each opening of the door so far,
its own included. Both rates depend on the vehicle and the product. Case I has one product and
weighs every stop alike; Case II weighs each product at a stop by its demand.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Customer:
    load: float  # the capacity that its delivery takes
    weights: tuple[float, ...]  # how much each product's loss counts at this stop
    service: float


@dataclass(frozen=True)
class Vehicle:
    type: str
    capacity: float
    time_loss: tuple[float, ...]  # by product: α in Case I, θ in Case II
    door_loss: tuple[float, ...]  # by product: β in Case I, ψ in Case II


@dataclass(frozen=True, eq=False)
class Problem:
    """Node 0 is the depot, and node c is `customers[c - 1]`."""

    name: str
    customers: tuple[Customer, ...]
    vehicles: tuple[Vehicle, ...]
    travel_times: list[list[float]]
    coordinates: list[tuple[float, float]] | None
    names: list[str] | None = None  # by node
