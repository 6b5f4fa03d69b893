"""Random instances by Solomon's (1987) recipe, in his file layout."""

import math
import random
from pathlib import Path

from tuner.base.plugin import Choice, Integer
from tuner.base.plugin.family import Params, complete
from tuner_solvers.routing.distances import MAX_CUSTOMERS
from tuner_solvers.routing.layouts import LAYOUT, layout_of, scatter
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
    rng, customers = random.Random(seed), options["customers"]
    layout = layout_of(options, rng)
    horizon = rng.choice(list(HORIZONS)) if options["horizon"] == "any" else options["horizon"]
    shape = rng.choice(SHAPES) if options["windows"] == "any" else options["windows"]
    closing, capacity = HORIZONS[horizon]
    usual, unbound = closing * rng.uniform(0.08, 0.3), rng.choice((0.25, 0.5, 0.75))

    rows = [(*DEPOT, 0, 0, closing, 0)]
    for point in scatter(rng, customers, layout):
        away = math.ceil(math.dist(DEPOT, point))
        last = closing - away - SERVICE
        width = round(usual * max(rng.gauss(1, 0.3), 0.1) if shape == "curved" else usual)
        width = last if shape == "stepped" and rng.random() < unbound else min(width, last)
        ready = min(max(rng.randint(away, last) - width // 2, 0), last - width)
        rows.append((*point, rng.randint(1, 30), ready, ready + width, SERVICE))

    name = f"{horizon}-n{customers}-s{seed}"
    lines = [name, "", "VEHICLE", "NUMBER     CAPACITY", f"{customers:5}{capacity:12}", ""]
    lines += ["CUSTOMER", HEADINGS, ""]
    lines += [f"{node:5}{''.join(f'{v:11}' for v in row)}" for node, row in enumerate(rows)]
    return name, "\n".join([*lines, ""])


def tiny_problem() -> Problem:
    _, text = generate(complete(PARAMETERS, {"customers": 5}), seed=0)
    return formats.parse_instance(text, Path("tiny"), complete(formats.OPTIONS, {}))
