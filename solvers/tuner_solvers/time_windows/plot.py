"""A map of the routes."""

from typing import TYPE_CHECKING

from tuner.base.plugin.family import Solution
from tuner_solvers.routing.maps import Line, draw_map
from tuner_solvers.time_windows.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(problem: Problem, solution: Solution, figure: "Figure") -> None:
    lines = []
    for route in solution["routes"]:
        load = sum(problem.demand[customer] for customer in route["customers"])
        label = f"vehicle {route['vehicle']}: {load:g}/{problem.capacity:g}"
        lines.append(Line([0, *route["customers"], 0], label))
    draw_map(figure.subplots(), problem.coordinates, problem.customers, lines, names=problem.names)
