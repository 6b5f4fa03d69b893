"""A map of the routes."""

from typing import TYPE_CHECKING

from tuner.base.plugin.family import Solution
from tuner_solvers.perishables.problem import Problem
from tuner_solvers.routing.maps import Line, draw_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(problem: Problem, solution: Solution, figure: "Figure") -> None:
    lines = []
    for route in solution["routes"]:
        vehicle = problem.vehicles[route["vehicle"]]
        load = sum(problem.customers[c - 1].load for c in route["customers"])
        label = f"vehicle {route['vehicle']}: {vehicle.type} {load:.0f}/{vehicle.capacity:g}"
        style = "--" if vehicle.type.lower() == "refrigerated" else "-"
        lines.append(Line([0, *route["customers"]], label, style))
    draw_map(
        figure.subplots(), problem.coordinates, len(problem.customers), lines, names=problem.names
    )
