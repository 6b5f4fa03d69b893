"""The JSON files of a day and of its plan. docs/solvers/truckload.md describes them."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tuner.base.documents import (
    Schema,
    Versioned,
    Whole,
    errors_in,
    read_json,
    validate_versioned,
)
from tuner.base.errors import brief
from tuner.base.plugin import Choice, Integer
from tuner.base.plugin.family import Params
from tuner_solvers.truckload.feasibility import check_possible
from tuner_solvers.truckload.problem import DAY, Centre, Problem

VERSION = 1
MAX_CENTRES = 200
SHORTEST_PERIOD = 5
OPTIONS = (
    Integer("shift", 0, DAY, default=0, help="A truck's day, in minutes. 0: the file's."),
    Choice(
        "ties",
        ("utilisation", "deviation"),
        default=None,
        help="What decides between plans with as many trucks. Else utilisation.",
    ),
)


def _minute(text: Any) -> int:
    match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(:00)?", str(text).strip())
    if not match or (minute := 60 * int(match[1]) + int(match[2])) > DAY:
        raise ValueError(f'should be a clock time such as "07:30", not {brief(text)}')
    return minute % DAY


Clock = Annotated[int, BeforeValidator(_minute)]
Minutes = Annotated[float, Field(ge=0, le=DAY, strict=True)]
Windows = Annotated[list[tuple[Clock, Clock]], Field(min_length=1, max_length=100)]
ALWAYS = [(0, 0)]


class _Centre(Schema):
    name: str | None = None
    trips: Annotated[Whole, Field(ge=0, le=DAY)]
    travel: Minutes
    unload: Minutes
    windows: Windows = ALWAYS


class _Instance(Versioned):
    start: Clock = 0
    period: Annotated[Whole, Field(ge=SHORTEST_PERIOD, le=DAY)]
    shift: Minutes = DAY
    dock: Windows = ALWAYS
    centres: Annotated[list[_Centre], Field(min_length=1, max_length=MAX_CENTRES)]
    order: list[Whole] | None = None


class _Trip(Schema):
    truck: Annotated[Whole, Field(ge=0)]
    centre: Whole
    period: Whole


class SolutionSchema(Schema):
    trips: list[_Trip]


def read_instance(path: Path, options: Params) -> Problem:
    problem = parse_instance(read_json(path), path, options["shift"])
    check_possible(problem, errors_in(path))
    return replace(problem, evens_workloads=options.get("ties") == "deviation")


def parse_instance(document: Any, path: Path, shift: int = 0) -> Problem:
    day = validate_versioned(_Instance, document, "truckload", VERSION, path)
    error_at = errors_in(path)
    if DAY % day.period:
        raise error_at(["period"], f"should divide the day's {DAY} minutes, but is {day.period}")
    if day.order is not None and sorted(day.order) != list(range(1, len(day.centres) + 1)):
        raise error_at(["order"], f"should list each centre once, from 1 to {len(day.centres)}")
    if not any(centre.trips for centre in day.centres):
        raise error_at(["centres"], "have no trips to plan")
    centres = tuple(
        Centre(
            name=centre.name or f"centre {number}",
            trips=centre.trips,
            travel=math.ceil(centre.travel / day.period),
            unload=math.ceil(centre.unload / day.period),
            windows=tuple(centre.windows),
        )
        for number, centre in enumerate(day.centres, start=1)
    )
    order = None if day.order is None else tuple(number - 1 for number in day.order)
    periods = int((shift or day.shift) // day.period)
    return Problem(
        day.name or path.stem, day.start, day.period, periods, tuple(day.dock), centres, order
    )


def facts(problem: Problem) -> dict[str, Any]:
    return {
        "centres": len(problem.centres),
        "trips": sum(centre.trips for centre in problem.centres),
        "periods": problem.periods,
        "shift_periods": problem.shift,
        "truck_periods": problem.busy,
    }
