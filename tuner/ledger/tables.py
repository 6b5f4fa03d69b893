"""The ledger's tables, and how records turn into their rows and back.

docs/architecture.md describes the format.
"""

import functools
import json
from collections.abc import Mapping
from typing import Any

from tuner.base.caps import Cap
from tuner.base.limits import RunLimits
from tuner.runs.records import Batch, Findings, Outcome, Phase, Run, Task
from tuner.runs.serialization import from_json, to_json
from tuner.study.study import Budget

VERSION = 4
APPLICATION_ID = 0x54554E52  # "TUNR"

Row = tuple[Any, ...]
# Of a row of `outcomes`: whether a fault has excused its attempt.
IS_EXCUSED = "(search, run, attempt) IN (SELECT search, run, attempt FROM faults)"

# Each table's name, and its columns.
TABLES = {
    "meta": "key TEXT PRIMARY KEY, value TEXT NOT NULL",
    "events": "id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL",
    "searches": """
        id INTEGER PRIMARY KEY, seed TEXT NOT NULL, lag INTEGER NOT NULL, entry INTEGER,
        repeat INTEGER NOT NULL""",
    "phases": "name TEXT PRIMARY KEY, activity TEXT NOT NULL, steers INTEGER NOT NULL",
    "trials": """
        search INTEGER NOT NULL, id INTEGER NOT NULL, entry INTEGER NOT NULL, params TEXT NOT NULL,
        PRIMARY KEY (search, id)""",
    "batches": """
        search INTEGER NOT NULL, id INTEGER NOT NULL, phase TEXT NOT NULL, known INTEGER NOT NULL,
        first_run INTEGER NOT NULL, state TEXT NOT NULL, findings TEXT NOT NULL, budget TEXT,
        PRIMARY KEY (search, id)""",
    "runs": """
        search INTEGER NOT NULL, id INTEGER NOT NULL, batch INTEGER NOT NULL, phase TEXT NOT NULL,
        trial INTEGER NOT NULL, instance INTEGER NOT NULL, seed INTEGER NOT NULL,
        length REAL NOT NULL, limits TEXT NOT NULL, cap TEXT, overdue_after REAL,
        PRIMARY KEY (search, id)""",
    "outcomes": """
        search INTEGER NOT NULL, id INTEGER PRIMARY KEY, run INTEGER NOT NULL,
        attempt INTEGER NOT NULL, cost REAL, seconds REAL NOT NULL, metrics TEXT NOT NULL,
        failure TEXT, error TEXT, started REAL NOT NULL, wall REAL NOT NULL, machine TEXT NOT NULL,
        cpu_seconds REAL, capped REAL, curve TEXT,
        UNIQUE (search, run, attempt)""",
    "faults": """
        search INTEGER NOT NULL, run INTEGER NOT NULL, attempt INTEGER NOT NULL,
        whose TEXT NOT NULL, cause TEXT NOT NULL, is_final INTEGER NOT NULL,
        PRIMARY KEY (search, run, attempt)""",
    "details": """
        search INTEGER NOT NULL, run INTEGER NOT NULL, attempt INTEGER NOT NULL,
        detail TEXT NOT NULL,
        PRIMARY KEY (search, run, attempt)""",
}


def batch_row(batch: Batch) -> Row:
    place = batch.search, batch.id, batch.phase.name, batch.known, batch.first_run
    return *place, json.dumps(batch.state), _text_of(batch.findings), _text_of(batch.budget)


def batch_of(row: Row, phases: Mapping[str, Phase]) -> Batch:
    search, number, phase, known, first_run, state, findings, budget = row
    return Batch(
        search,
        number,
        phases[phase],
        known,
        first_run,
        json.loads(state),
        from_json(Findings, json.loads(findings)),
        from_json(Budget, json.loads(budget)) if budget else None,
    )


def run_row(run: Run) -> Row:
    plan = run.search, run.id, run.batch, run.phase.name, run.trial, *run.task
    return *plan, _text_of_limits(run.limits), _text_of(run.cap), run.overdue_after


def run_of(row: Row, phases: Mapping[str, Phase]) -> Run:
    search, number, batch, phase, trial, instance, seed, length, limits, cap, overdue_after = row
    task = Task(instance, seed, length)
    run = Run(search, number, batch, phases[phase], trial, task, _limits_of(limits))
    run.cap, run.overdue_after = from_json(Cap, json.loads(cap)) if cap else None, overdue_after
    return run


def outcome_row(run: Run, end: Outcome) -> Row:
    """Returns the row for the run's present attempt. SQLite numbers it, in finishing order."""
    attempt = run.search, None, run.id, len(run.excused)
    result = end.cost, end.seconds, json.dumps(end.metrics), end.failure, end.error
    measured = end.started, end.wall, end.machine, end.cpu_seconds
    return *attempt, *result, *measured, end.capped, json.dumps(end.curve) if end.curve else None


def outcome_of(row: Row) -> Outcome:
    cost, seconds, metrics, *rest, curve = row[4:]
    outcome = Outcome(cost, seconds, json.loads(metrics), *rest)
    if curve:
        outcome.curve = [(effort, loss) for effort, loss in json.loads(curve)]
    return outcome


def _text_of(record: object) -> str | None:
    return None if record is None else json.dumps(to_json(record))


# Nearly all of a study's runs have the same limits, so these two are cached.
@functools.lru_cache(maxsize=64)
def _text_of_limits(limits: RunLimits) -> str:
    return json.dumps(to_json(limits, with_defaults=False))


@functools.lru_cache(maxsize=64)
def _limits_of(text: str) -> RunLimits:
    return from_json(RunLimits, json.loads(text))
