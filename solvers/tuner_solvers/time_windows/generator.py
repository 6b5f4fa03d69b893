"""Random instances by Solomon's (1987) recipe, in his file layout."""

import math
import random
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tuner.base.notes import tell
from tuner.base.plugin import Choice, Integer
from tuner.base.plugin.family import Params, complete
from tuner_solvers.routing.distances import MAX_CUSTOMERS, Point
from tuner_solvers.routing.layouts import LAYOUT, layout_of, scatter
from tuner_solvers.routing.sources import read_source, tell_if_distances_differ
from tuner_solvers.time_windows import formats
from tuner_solvers.time_windows.problem import Problem

HORIZONS = {"short": (240, 200), "long": (1000, 1000)}  # the depot's due date, and the capacity
SHAPES = ("linear", "curved", "stepped")
PARAMETERS = (
    Integer("customers", 1, MAX_CUSTOMERS, default=100, help="Customers."),
    LAYOUT,
    Choice("horizon", ("any", *HORIZONS), default="any", help="As Solomon's series 1 and 2."),
    Choice("windows", ("any", *SHAPES), default="any", help="The shape of the sorted widths."),
)
DEPOT, SERVICE = (45, 50), 10
HEADINGS = "CUST NO.   XCOORD.   YCOORD.    DEMAND  READY TIME  DUE DATE  SERVICE TIME"


def generate(options: Params, seed: int) -> tuple[str, str]:
    rng = random.Random(seed)
    layout = layout_of(options, rng)
    recipe = _Recipe.drawn(options, rng)
    rows = [
        (*point, *recipe.demand_and_window(math.dist(DEPOT, point), rng), SERVICE)
        for point in scatter(rng, options["customers"], layout)
    ]
    name = f"{recipe.horizon}-n{len(rows)}-s{seed}"
    return name, _as_text(name, DEPOT, rows, recipe.closing, recipe.capacity)


def generate_from(file: Path, given: Params, seed: int) -> tuple[str, str]:
    """Draws new windows for a file's customers, which keep their places and demands."""
    source = read_source(file, given, ["layout"])
    rng = source.rng(seed)
    tell_if_distances_differ(source)
    trips = [math.dist(source.depot, point) for point in source.points]
    recipe = _Recipe.drawn(complete(PARAMETERS, given), rng)
    # The day must be long enough for the farthest customer, and a vehicle for the largest.
    closing = max(recipe.closing, 3 * math.ceil(max(trips)) + SERVICE)
    recipe = recipe._replace(closing=closing, usual=recipe.usual * closing / recipe.closing)
    capacity = max(recipe.capacity, math.ceil(max(source.demands)))
    tell(f"Only the depot's place, and the customers' places and demands, come from {file.name}.")
    if capacity > recipe.capacity:
        tell(f"A vehicle holds {capacity}, the largest demand, in place of {recipe.capacity}.")
    rows = [
        (*point, demand, *recipe.demand_and_window(trip, rng)[1:], SERVICE)
        for point, demand, trip in zip(source.points, source.demands, trips, strict=True)
    ]
    name = f"{source.name}-{recipe.horizon}-n{len(rows)}-s{seed}"
    return name, _as_text(name, source.depot, rows, closing, capacity)


class _Recipe(NamedTuple):
    """What is drawn once for a whole instance."""

    horizon: str
    shape: str
    closing: int
    capacity: int
    usual: float  # a window's width
    unbound: float  # the share of the customers with no window, if the shape is stepped

    @staticmethod
    def drawn(options: Params, rng: random.Random) -> "_Recipe":
        horizon = rng.choice(list(HORIZONS)) if options["horizon"] == "any" else options["horizon"]
        shape = rng.choice(SHAPES) if options["windows"] == "any" else options["windows"]
        closing, capacity = HORIZONS[horizon]
        usual, unbound = closing * rng.uniform(0.08, 0.3), rng.choice((0.25, 0.5, 0.75))
        return _Recipe(horizon, shape, closing, capacity, usual, unbound)

    def demand_and_window(self, distance: float, rng: random.Random) -> tuple[int, int, int]:
        """Draws a demand, a ready time and a due date for a customer so far from the depot."""
        away, usual = math.ceil(distance), self.usual
        last = self.closing - away - SERVICE
        width = round(usual * max(rng.gauss(1, 0.3), 0.1) if self.shape == "curved" else usual)
        is_unbound = self.shape == "stepped" and rng.random() < self.unbound
        width = last if is_unbound else min(width, last)
        ready = min(max(rng.randint(away, last) - width // 2, 0), last - width)
        return rng.randint(1, 30), ready, ready + width


def _as_text(
    name: str, depot: Point, customers: Sequence[Sequence[float]], closing: int, capacity: int
) -> str:
    lines = [name, "", "VEHICLE", "NUMBER     CAPACITY", f"{len(customers):5}{capacity:12}", ""]
    lines += ["CUSTOMER", HEADINGS, ""]
    for node, row in enumerate([(*depot, 0, 0, closing, 0), *customers]):
        lines.append(f"{node:5}{''.join(f' {value:10.12g}' for value in row)}")
    return "\n".join([*lines, ""])


def tiny_problem() -> Problem:
    _, text = generate(complete(PARAMETERS, {"customers": 5}), seed=0)
    return formats.parse_instance(text, Path("tiny"), complete(formats.OPTIONS, {}))
