"""Routes as JSON, as CVRPLIB's and SINTEF's solution files, and for reading on a screen."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tuner.base.documents import Schema, Whole
from tuner.base.errors import InputError
from tuner.base.plugin.family import Solution
from tuner_solvers.routing.words import rows_of

_ROUTE = re.compile(r"route\s*#?\s*(\d+)\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\b\s*:?\s*(.*)", re.IGNORECASE)


class _Route(Schema):
    vehicle: Whole
    depot: Whole = 0
    customers: list[Whole]
    names: list[str] | None = None  # for the reader; the numbers count


class RoutesSchema(Schema):
    routes: list[_Route]


def parse_routes(text: str, path: Path) -> tuple[Solution, float | None, float]:
    """Either layout, its cost, and how far off that may be. Routes count from 1, or from 0."""
    routes: list[tuple[int, list[int]]] = []
    cost, tolerance = None, 0.0
    for row in rows_of(text, path):
        if match := _ROUTE.fullmatch(row.text):
            customers = [row.whole(word, "customer") for word in match[2].split()]
            routes.append((row.whole(match[1], "route"), customers))
        elif match := _COST.fullmatch(row.text):
            cost = row.number(match[1], "cost")
            tolerance = 0.5 * 10 ** -len(match[1].partition(".")[2])
        elif re.match(r"route\b", row.text, re.IGNORECASE) or (routes and row.numeric):
            raise row.error("should read like `Route #1: 5 3 7`")
    if not routes:
        raise InputError("is not a solution: it has no line like `Route #1: 5 3 7`", path)
    first = min(min(routes)[0], 1)
    used = [{"vehicle": at - first, "depot": 0, "customers": own} for at, own in routes if own]
    return {"routes": used}, cost, tolerance


def format_cvrplib(solution: Solution, cost: float) -> str:
    """Unused vehicles get empty routes, since in a mixed fleet route k is vehicle k."""
    by_vehicle = {route["vehicle"]: route["customers"] for route in solution["routes"]}
    lines = [
        f"Route #{vehicle + 1}: {_listed(by_vehicle.get(vehicle, []))}".rstrip()
        for vehicle in range(max(by_vehicle) + 1)
    ]
    return "\n".join([*lines, f"Cost {cost:.4f}".rstrip("0").rstrip("."), ""])


def format_sintef(solution: Solution, name: str) -> str:
    lines = [f"Instance name : {name}", "Authors       : heuristic-tuner"]
    lines += [f"Date          : {datetime.date.today()}", "Reference     : none", "Solution"]
    for number, route in enumerate(solution["routes"], start=1):
        lines.append(f"Route {number} : {_listed(route['customers'])}")
    return "\n".join([*lines, ""])


def describe_routes(solution: Solution, depots: Sequence[object] = ()) -> str:
    """`depots` are their names, where there are several."""

    def line(route: dict[str, Any]) -> str:
        origin = f" from {depots[route['depot']]}" if depots else ""
        stops = ", ".join(route["names"]) if "names" in route else _listed(route["customers"])
        return f"vehicle {route['vehicle']}{origin}: {stops}"

    return "\n".join(map(line, solution["routes"]))


def _listed(customers: list[int]) -> str:
    return " ".join(map(str, customers))
