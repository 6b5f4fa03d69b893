"""Opens a ledger of format 1, 2 or 3 as one of the present format.

Each present table is defined once, as a query on the old tables. A reader gets these queries as
temporary views, and leaves the file as it is. The driver stores their results before its first
write, in one transaction.

Everything here describes released formats, so it spells out their names and numbers, and does not
take them from code that may change.
"""

import json
import sqlite3
from typing import Any

from tuner.ledger.tables import TABLES, VERSION

OLD_TABLES = ("trials", "batches", "runs", "outcomes", "details")
RACE_ROUNDS = 3  # format 1 had no rounds, so its race counts as being in the last one


def show_as_present_format(db: sqlite3.Connection) -> None:
    """Hides the old tables behind views in the present format, for this connection alone."""
    for table, query in _queries(db, "main.").items():
        names = ", ".join(_column_names(table))
        db.execute(f"CREATE TEMP VIEW {table} ({names}) AS {query}")


def migrate(db: sqlite3.Connection) -> None:
    """Rewrites a ledger that `show_as_present_format` has opened, wholly or not at all."""
    with db:
        db.execute("BEGIN IMMEDIATE")
        queries = _queries(db, "old_")
        for table in queries:
            db.execute(f"DROP VIEW temp.{table}")
        for table in OLD_TABLES:
            db.execute(f"ALTER TABLE {table} RENAME TO old_{table}")
        for table, query in queries.items():
            db.execute(f"CREATE TABLE {table} ({TABLES[table]})")
            db.execute(f"INSERT INTO {table} {query}")
        for table in OLD_TABLES:
            db.execute(f"DROP TABLE old_{table}")
        db.execute("DELETE FROM meta WHERE key IN ('lag', 'overdue')")
        db.execute(f"PRAGMA user_version = {VERSION}")


def _column_names(table: str) -> list[str]:
    columns = TABLES[table].partition("PRIMARY KEY (")[0].partition("UNIQUE (")[0]
    return [column.split()[0] for column in columns.split(",") if column.strip()]


def _queries(db: sqlite3.Connection, old: str) -> dict[str, str]:
    """Returns the query for each table. `old` goes before the name of an old table."""
    meta = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta").fetchall()}
    seed, limits = str(meta["study"]["seed"]), json.dumps(meta["study"]["run"])
    overdue = meta.get("overdue", {})
    db.create_function("study_seed", 0, lambda: seed)
    db.create_function("study_limits", 0, lambda: limits)
    db.create_function("overdue_seconds", 1, lambda run: overdue.get(str(run)))
    db.create_function("stage_state", 2, _stage_state)
    db.create_function("findings_of", 1, _findings)
    db.create_function("budget_of", 2, _budget)

    # Format 3 added the columns for capping.
    has_caps = "cap" in [row[1] for row in db.execute("PRAGMA main.table_info(runs)").fetchall()]
    cap, capping = (
        ("cap", "cpu_seconds, capped, curve") if has_caps else ("NULL", "NULL, NULL, NULL")
    )
    design_runs = f"SELECT count(*) FROM {old}runs WHERE phase = 'design' AND id < first_run"
    return {
        "searches": f"SELECT 0, study_seed(), {int(meta['lag'])}, NULL, 0",
        "phases": """VALUES
            ('search', 'searching', 1), ('confirm', 'confirming the finalists', 1),
            ('design', 'running the design', 1), ('test', 'final test', 0)""",
        "trials": f"SELECT 0, id, entry, params FROM {old}trials",
        "batches": f"""
            SELECT 0, id, phase, known, first_run, stage_state(phase, state), findings_of(state),
                budget_of(state, CASE phase WHEN 'test' THEN ({design_runs}) END)
            FROM {old}batches""",
        "runs": f"""
            SELECT 0, id, batch, phase, trial, instance, seed, 1, study_limits(), {cap},
                overdue_seconds(id)
            FROM {old}runs""",
        "outcomes": f"""
            SELECT 0, id, run, 0, cost, seconds, metrics, failure, error, started, wall, machine,
                {capping}
            FROM {old}outcomes""",
        "faults": f"""
            SELECT 0, run, 0, 'tuner', error, 1 FROM {old}outcomes
            WHERE failure = 'timeout' AND error LIKE 'was stopped after %, to keep the time budget'
            """,
        "details": f"SELECT 0, run, 0, detail FROM {old}details",
    }


def _stage_state(phase: str, text: str) -> str:
    """Picks the state of the batch's own stage out of the one state that served all stages."""
    old = json.loads(text)
    tasks = old.get("pairs") or []
    state: dict[str, Any] | None = None
    if phase == "search":
        state = {"rotation": old.get("rotation")}
        if old.get("replay"):
            state |= {"proposer": "optuna", "proposers": {"optuna": old["replay"]}}
    elif phase == "confirm":
        needed = old.get("round_pairs")
        state = {
            "finalists": old.get("finalists") or [],
            "tasks": tasks,
            "round": old.get("race_round") or RACE_ROUNDS,
            "tasks_needed": len(tasks) if needed is None else needed,
        }
    elif phase == "test":
        kept = ("challenger", "look", "looks", "decided", "pairs_cut")
        state = {"tasks": tasks} | {key: old[key] for key in kept if old.get(key) is not None}
    return json.dumps(state)


def _findings(text: str) -> str:
    old = json.loads(text)
    return json.dumps(
        {
            "best": old.get("best"),
            "front": old.get("members") or [],
            "instances_in_use": old["rotation"][2] if old.get("rotation") else 0,
            "surrogate": old.get("model"),
        }
    )


def _budget(text: str, design_runs: int | None) -> str | None:
    """Returns the budget under which a race or a final test began.

    A tuning study stored it as `closing`. A factorial design's budget is its number of runs.
    """
    if closing := json.loads(text).get("closing"):
        return json.dumps(dict(zip(("runs", "time", "solver_time"), closing, strict=True)))
    return json.dumps({"runs": design_runs}) if design_runs else None
