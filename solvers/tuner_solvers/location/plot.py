"""A map of the routes, with the open and the closed depots."""

from typing import TYPE_CHECKING

from tuner.base.plugin.family import Solution
from tuner_solvers.location.problem import Problem
from tuner_solvers.routing.maps import Line, draw_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(problem: Problem, solution: Solution, figure: "Figure") -> None:
    lines = []
    for route in solution["routes"]:
        home, kind = problem.node_of(route["depot"]), problem.fleet[route["vehicle"]]
        load = sum(problem.demand[customer] for customer in route["customers"])
        label = f"{problem.depot_name(route['depot'])}: {load:g}/{kind.capacity:g}"
        lines.append(Line([home, *route["customers"], home], label))
    used = {line.nodes[0] for line in lines}
    closed = set(map(problem.node_of, range(len(problem.depots)))) - used
    axes = figure.subplots()
    draw_map(
        axes,
        problem.coordinates,
        problem.customers,
        lines,
        sorted(used),
        sorted(closed),
        problem.names,
    )
