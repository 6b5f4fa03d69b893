"""Random days with trips as long as the thesis'. The demands are those of a plan that works."""

import random
from pathlib import Path
from typing import Any

from tuner.base.errors import InputError
from tuner.base.plugin import Integer
from tuner.base.plugin.family import Params, complete
from tuner_solvers.truckload import formats
from tuner_solvers.truckload.problem import DAY, Problem, as_clock

PARAMETERS = (
    Integer("centres", 1, formats.MAX_CENTRES, default=12, help="Distribution centres."),
    Integer("trips", 1, DAY // formats.SHORTEST_PERIOD, default=50, help="Trips in the day."),
    Integer("period", formats.SHORTEST_PERIOD, 240, default=20, help="Minutes that a load takes."),
)
START = 7 * 60
TRAVEL, UNLOAD = (20, 200), (40, 120)
DAY_WINDOW, NIGHT_WINDOW = (6 * 60, 10 * 60), (60, 8 * 60)  # their lengths
TRIES = 200


def generate(options: Params, seed: int) -> dict[str, Any]:
    rng, period = random.Random(seed), options["period"]
    if DAY % period:
        raise InputError(f"should divide the day's {DAY} minutes, but is {period}", key="period")
    for _ in range(TRIES):
        document = {
            "format": "truckload",
            "version": formats.VERSION,
            "name": f"c{options['centres']}-t{options['trips']}-s{seed}",
            "start": as_clock(START),
            "period": period,
            "centres": [_centre(rng) for _ in range(options["centres"])],
        }
        trips = _some_plan(
            formats.parse_instance(document, Path("generated")), options["trips"], rng
        )
        if sum(trips) == options["trips"]:
            for centre, count in zip(document["centres"], trips, strict=True):
                centre["trips"] = count
            return document
    raise InputError("do not fit in the day; add centres, or shorten the period", key="trips")


def _centre(rng: random.Random) -> dict[str, Any]:
    opens = START + 30 * rng.randint(0, 4)
    windows = [(opens, opens + rng.randrange(*DAY_WINDOW, 30))]
    if rng.random() < 0.8:
        opens = 19 * 60 + 30 * rng.randint(0, 9)
        windows.append((opens, opens + rng.randrange(*NIGHT_WINDOW, 30)))
    return {
        "trips": 1,
        "travel": rng.randrange(*TRAVEL, 20),
        "unload": rng.randrange(*UNLOAD, 20),
        "windows": [list(map(as_clock, window)) for window in windows],
    }


def _some_plan(problem: Problem, trips: int, rng: random.Random) -> list[int]:
    """Each centre's trips, when random periods go to random centres that can take them."""
    loads: list[list[int]] = [[] for _ in problem.centres]
    for period in rng.sample(range(problem.periods), problem.periods):
        free = [
            own
            for own, centre, allowed in zip(loads, problem.centres, problem.allowed, strict=True)
            if allowed[period]
            and all(
                centre.unload <= abs(period - p) <= problem.periods - centre.unload for p in own
            )
        ]
        if free and sum(map(len, loads)) < trips:
            rng.choice(free).append(period)
    return list(map(len, loads))


def tiny_problem() -> Problem:
    document = generate(complete(PARAMETERS, {"centres": 2, "trips": 3, "period": 120}), seed=0)
    return formats.parse_instance(document, Path("tiny"))
