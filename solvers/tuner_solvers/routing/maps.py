"""Draws routes on a map."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from tuner_solvers.routing.distances import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 50
LONGEST_NAME = 24
MOST_LEGEND_ENTRIES = 20


class Line(NamedTuple):
    nodes: list[int]
    label: str
    style: str = "-"


def draw_map(
    axes: "Axes",
    coordinates: Sequence[Point] | None,
    customers: int,
    lines: list[Line],
    depots: Sequence[int] = (0,),
    closed: Sequence[int] = (),
    names: Sequence[str] | None = None,
) -> None:
    """Customers are the nodes from 1 on."""
    points = coordinates or on_circles(customers, len(depots) + len(closed))
    size = 4 if customers <= 200 else 1.5
    for line in lines:
        xs, ys = zip(*(points[node] for node in line.nodes), strict=True)
        axes.plot(xs, ys, line.style, marker="o", ms=size, linewidth=size * 0.3, label=line.label)
    for nodes, fill, label in (depots, "k", "depot"), (closed, "w", "closed depot"):
        if nodes:
            xs, ys = zip(*(points[node] for node in nodes), strict=True)
            axes.plot(xs, ys, "ks", markersize=9, markerfacecolor=fill, label=label)
    labels = dict(enumerate(names)) if names else {c: str(c) for c in range(1, customers + 1)}
    for node, name in labels.items() if customers <= MOST_LABELS else ():
        style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7, "parse_math": False}
        axes.annotate(name[:LONGEST_NAME], points[node], (4, 4), **style)
    if len(lines) <= MOST_LEGEND_ENTRIES:
        legend = axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    axes.set_aspect("equal", adjustable="datalim")
    if coordinates is None:
        axes.set(xticks=[], yticks=[], xlabel="no coordinates given: customers are on a circle")


def on_circles(customers: int, depots: int) -> list[Point]:
    """The first depot in the middle, then the customers, then the other depots between them."""

    def circle(count: int, radius: float) -> list[Point]:
        angles = [math.tau * index / count for index in range(count)]
        return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]

    return [(0.0, 0.0), *circle(customers, 1), *circle(depots - 1, 0.5)]
