"""The routes of a sheet, with its names."""

import csv
import io
from collections.abc import Sequence

from tuner.base.plugin.family import Solution
from tuner.base.tables import as_cell, for_excel


def with_names(names: Sequence[str] | None, solution: Solution) -> Solution:
    if names is None:
        return solution
    routes = solution["routes"]
    return {"routes": [own | {"names": [names[c] for c in own["customers"]]} for own in routes]}


def stops_csv(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in [header, *rows])
    return for_excel(text.getvalue())


def routes_csv(names: Sequence[str], solution: Solution, depots: Sequence[str]) -> str:
    rows = [
        (route["vehicle"], stop, names[customer], depots[route["depot"]])
        for route in solution["routes"]
        for stop, customer in enumerate(route["customers"], start=1)
    ]
    return stops_csv(("vehicle", "stop", "name", "depot"), rows)
