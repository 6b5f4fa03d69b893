"""The routes of a sheet, with its names."""

from collections.abc import Sequence

from tuner.base.plugin.family import Solution
from tuner.base.tables import csv_table


def with_names(names: Sequence[str] | None, solution: Solution) -> Solution:
    if names is None:
        return solution
    routes = solution["routes"]
    return {"routes": [own | {"names": [names[c] for c in own["customers"]]} for own in routes]}


def routes_csv(names: Sequence[str], solution: Solution, depots: Sequence[str]) -> str:
    rows = [
        (route["vehicle"], stop, names[customer], depots[route["depot"]])
        for route in solution["routes"]
        for stop, customer in enumerate(route["customers"], start=1)
    ]
    return csv_table([("vehicle", "stop", "name", "depot"), *rows])
