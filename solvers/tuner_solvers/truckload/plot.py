"""A Gantt chart of the trucks' days."""

from typing import TYPE_CHECKING, Any

from tuner.base.plugin.family import Solution
from tuner_solvers.truckload.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TICKS = 12
MOST_LEGEND_ENTRIES = 25


def draw(problem: Problem, solution: Solution, figure: "Figure") -> None:
    from matplotlib import colormaps
    from matplotlib.patches import Patch

    axes, colours, end = figure.subplots(), colormaps["tab20"], problem.periods

    def colour(number: int) -> tuple[float, float, float, float]:
        return colours((2 * (number - 1) + (number - 1) // 10) % 20)

    for trip in solution["trips"]:
        centre, load, row = problem.centres[trip["centre"] - 1], trip["period"], trip["truck"]
        fill, arrival = colour(trip["centre"]), load + 1 + centre.travel
        axes.barh(row, centre.round_trip, 0.25, load, color=fill)
        axes.barh(row, centre.unload, 0.75, arrival, color=fill)
        axes.barh(row, 1, 0.75, load, color="black")
        middle = arrival + centre.unload / 2
        axes.text(middle, row, str(trip["centre"]), ha="center", va="center", fontsize=7)
        end = max(end, load + centre.round_trip)
    ticks = range(0, end + 1, max(problem.periods // TICKS, 1))
    axes.set_xticks(ticks, map(problem.clock, ticks), fontsize=8, rotation=90)
    axes.set_yticks(sorted({trip["truck"] for trip in solution["trips"]}))
    axes.set(
        xlim=(0, end), ylabel="truck", xlabel="black: loading; thin: driving; thick: unloading"
    )
    axes.invert_yaxis()
    if len(problem.centres) <= MOST_LEGEND_ENTRIES:
        keys = [
            Patch(color=colour(number), label=f"{number} {centre.name}")
            for number, centre in enumerate(problem.centres, start=1)
        ]
        place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        for text in axes.legend(handles=keys, fontsize=8, frameon=False, **place).get_texts():
            text.set_parse_math(False)
