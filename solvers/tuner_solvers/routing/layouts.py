"""Random maps like Solomon's, on a square of side 100."""

import random
import re

from tuner.base.plugin import Choice
from tuner.base.plugin.family import Params
from tuner_solvers.routing.sheets import header_meanings

SHARE_CLUSTERED = {"random": 0.0, "mixed": 0.5, "clustered": 1.0}
LAYOUT = Choice(
    "layout",
    ("any", "random", "clustered", "mixed"),
    default="any",
    help="As Solomon's R, C and RC; `any` draws one of them.",
)


def layout_of(options: Params, rng: random.Random) -> str:
    return rng.choice(list(SHARE_CLUSTERED)) if options["layout"] == "any" else options["layout"]


def scatter(rng: random.Random, count: int, layout: str) -> list[tuple[int, int]]:
    """Clusters are numbered in a row, as in Solomon's files: the scale search relies on that."""
    points: list[tuple[int, int]] = []
    clustered = round(count * SHARE_CLUSTERED[layout])
    while len(points) < clustered:
        x, y = rng.uniform(10, 90), rng.uniform(10, 90)
        for _ in range(min(rng.randint(6, 12), clustered - len(points))):
            points.append((round(x + rng.uniform(-7, 7)), round(y + rng.uniform(-7, 7))))
    return points + [(rng.randint(0, 100), rng.randint(0, 100)) for _ in range(count - clustered)]


def has_time_windows(text: str) -> bool:
    if meanings := header_meanings(text):
        return bool(meanings & {"open", "close", "window"})
    return bool(re.search(r"time_window_section|ready\s+time|vrptw", text, re.IGNORECASE))
