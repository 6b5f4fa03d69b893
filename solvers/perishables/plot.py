"""A map of the routes."""

import math
from typing import TYPE_CHECKING

from solvers.family import Solution
from solvers.perishables.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 50
MOST_LEGEND_ENTRIES = 20


def draw(problem: Problem, solution: Solution, axes: "Axes") -> None:
    points = problem.coordinates or _on_a_circle(len(problem.customers))
    for route in solution["routes"]:
        vehicle = problem.vehicles[route["vehicle"]]
        load = sum(problem.customers[c - 1].load for c in route["customers"])
        label = f"vehicle {route['vehicle']}: {vehicle.type} {load:.0f}/{vehicle.capacity:g}"
        xs, ys = zip(*(points[node] for node in [0, *route["customers"]]), strict=True)
        style = "--" if vehicle.type.lower() == "refrigerated" else "-"
        axes.plot(xs, ys, style, marker="o", markersize=4, linewidth=1.2, label=label)
    axes.plot(*points[0], "ks", markersize=9, label="depot")
    if len(problem.customers) <= MOST_LABELS:
        for node, point in enumerate(points[1:], start=1):
            axes.annotate(str(node), point, xytext=(3, 3), textcoords="offset points", fontsize=7)
    if len(solution["routes"]) <= MOST_LEGEND_ENTRIES:
        legend = axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    axes.set_aspect("equal", adjustable="datalim")
    if problem.coordinates is None:
        axes.set(xticks=[], yticks=[], xlabel="no coordinates given: customers are on a circle")


def _on_a_circle(customers: int) -> list[tuple[float, float]]:
    angles = [math.tau * index / customers for index in range(customers)]
    return [(0.0, 0.0), *((math.cos(angle), math.sin(angle)) for angle in angles)]
