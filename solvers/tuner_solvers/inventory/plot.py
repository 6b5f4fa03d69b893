"""A map of each period's routes, above the stocks at the end of each period."""

import math
from typing import TYPE_CHECKING

import numpy as np

from tuner.base.plugin.family import Solution
from tuner_solvers.inventory.checker import stocks
from tuner_solvers.inventory.problem import PLANT, Problem
from tuner_solvers.routing.maps import on_circles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LABELS = 20


def draw(problem: Problem, solution: Solution, figure: "Figure") -> None:
    columns = (
        problem.periods if problem.periods <= 4 else math.ceil(math.sqrt(1.5 * problem.periods))
    )
    rows = math.ceil(problem.periods / columns)
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[2 / rows] * rows + [1])
    for period in range(problem.periods):
        axes = figure.add_subplot(grid[divmod(period, columns)])
        _draw_period(axes, problem, [r for r in solution["routes"] if r["period"] == period + 1])
        axes.set_title(f"period {period + 1}", fontsize=9)
    _draw_stocks(figure.add_subplot(grid[rows, :]), problem, solution)


def _draw_period(axes: "Axes", problem: Problem, routes: list[dict]) -> None:
    points = np.array(problem.coordinates or on_circles(problem.nodes - 1, 1))
    for route in routes:
        origin = route["origin"]
        style = "k--" if origin == PLANT else f"C{(origin - 1) % 10}-"
        axes.plot(*points[[origin, *route["stops"], origin]].T, style, linewidth=1)
    axes.plot(*points[PLANT], "k*", markersize=11)
    for node in range(1, problem.distributors + 1):
        axes.plot(*points[node], f"C{(node - 1) % 10}s")
    axes.plot(*points[problem.distributors + 1 :].T, "k.")
    for node in range(1, problem.nodes) if problem.nodes <= MOST_LABELS else ():
        axes.annotate(str(node), points[node], (4, 3), textcoords="offset points", fontsize=7)
    axes.set(xticks=[], yticks=[])
    axes.set_aspect("equal", adjustable="datalim")


def _draw_stocks(axes: "Axes", problem: Problem, solution: Solution) -> None:
    left = np.zeros((problem.distributors + 1, problem.periods))  # the last row is the customers'
    for period, node, _, units in stocks(problem, solution["routes"]):
        left[min(node - 1, problem.distributors), period - 1] += units
    periods = range(1, problem.periods + 1)
    for row, stock in enumerate(left):
        label, colour = problem.label(row + 1), f"C{row % 10}"
        if row == problem.distributors:
            label, colour = "customers", "0.3"
        if stock.any():
            axes.bar(periods, stock, 0.5, left[:row].sum(axis=0), color=colour, label=label)
    axes.set(
        xticks=periods, xlim=(0.5, problem.periods + 0.5), xlabel="period", ylabel="stock left"
    )
    axes.set_ylim(0, max(1.1 * left.sum(axis=0).max(), 1))
    if left.any():
        axes.legend(fontsize=7, frameon=False, ncols=2)
