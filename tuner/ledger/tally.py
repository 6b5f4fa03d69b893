"""Counts a ledger's runs in SQL, which is far quicker than reading them."""

from collections.abc import Callable
from dataclasses import dataclass

from tuner.ledger.tables import IS_EXCUSED, Row

LATEST = 100  # the runs by which the present pace is measured


@dataclass(frozen=True)
class Tally:
    """What the runs of all searches add up to.

    Attributes:
        runs: The runs that are over.
        steering: The full runs that have counted against the budget.
        judging: The runs that judge a winner, which do not. Those from before the search went
            on, as it does after a raised budget, are left out.
        solver_seconds: The seconds of the steering runs.
        last_end: The Unix time at which the last run ended, or 0.
        seconds_a_run: The time on the clock from one of the latest runs to the next, or 0.
    """

    runs: int
    failures: int
    steering: float
    judging: int
    solver_seconds: float
    last_end: float
    seconds_a_run: float


def tally_of(query: Callable[[str], list[Row]], runs: int) -> Tally:
    [(failures, steering, judging, seconds)] = query(
        f"""WITH ended AS (
            SELECT outcomes.id, runs.search, run, failure, seconds, length, steers
            FROM (SELECT * FROM outcomes WHERE NOT {IS_EXCUSED}) AS outcomes
            JOIN runs ON (runs.search, runs.id) = (outcomes.search, outcomes.run)
            JOIN phases ON phases.name = runs.phase
        ), planned AS (
            SELECT search, max(id) AS last FROM runs JOIN phases ON phases.name = runs.phase
            WHERE steers GROUP BY search
        )
        SELECT count(failure), total(length * steers), total(
            run > coalesce(last, -1) AND id > (SELECT coalesce(max(id), -1) FROM ended WHERE steers)
        ), total(seconds * steers)
        FROM ended LEFT JOIN planned USING (search)"""
    )
    [(first, last, latest)] = query(
        f"""SELECT min(started), max(started + wall), count(*)
        FROM (SELECT * FROM outcomes ORDER BY id DESC LIMIT {LATEST})"""
    )
    pace = (last - first) / latest if latest else 0
    return Tally(runs, failures, steering, int(judging), seconds, last or 0, pace)
