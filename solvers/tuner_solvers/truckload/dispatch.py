"""A plan as a dispatch table."""

from tuner.base.plugin.family import Solution
from tuner.base.tables import csv_table, text_table
from tuner_solvers.truckload.problem import DAY, Problem

HEADINGS = ("truck", "centre", "load", "arrive", "back")


def table(problem: Problem, solution: Solution) -> list[tuple[str, ...]]:
    """Times after the first midnight are marked +1."""

    def time(period: int) -> str:
        days = problem.minute(period) // DAY
        return problem.clock(period) + (f" +{days}" if days else "")

    rows: list[tuple[str, ...]] = [HEADINGS]
    for trip in sorted(solution["trips"], key=lambda trip: (trip["truck"], trip["period"])):
        centre, load = problem.centres[trip["centre"] - 1], trip["period"]
        times = load, load + 1 + centre.travel, load + centre.round_trip
        rows.append((str(trip["truck"]), centre.name, *map(time, times)))
    return rows


def describe(problem: Problem, solution: Solution) -> str:
    return text_table(table(problem, solution))


def as_csv(problem: Problem, solution: Solution) -> str:
    return csv_table(table(problem, solution))
