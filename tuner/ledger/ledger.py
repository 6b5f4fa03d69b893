"""One SQLite file for each study: the only truth. docs/architecture.md describes the format."""

import json
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from tuner.base.caps import Cap
from tuner.base.errors import InputError
from tuner.ledger.home import LEDGER
from tuner.ledger.lease import has_an_unseen_writer
from tuner.ledger.shared_disks import private_copy
from tuner.runs.records import Batch, Metadata, Outcome, Run, State, Trial
from tuner.runs.serialization import from_json, to_json
from tuner.space.parameter import Config
from tuner.study.secrets import concealed
from tuner.study.study import S, Study

VERSION = 3
APPLICATION_ID = 0x54554E52  # "TUNR"
BUSY_SECONDS = 600  # a reader's lock must never end a night's work
CHUNK = 5000  # rows read under one lock, so that readers never hold up the driver for long
SET_META = "INSERT OR REPLACE INTO meta VALUES (?, ?)"

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE trials (id INTEGER PRIMARY KEY, entry INTEGER NOT NULL, params TEXT NOT NULL);
CREATE TABLE batches (
    id INTEGER PRIMARY KEY, phase TEXT NOT NULL, known INTEGER NOT NULL,
    first_run INTEGER NOT NULL, state TEXT NOT NULL
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, batch INTEGER NOT NULL, phase TEXT NOT NULL, trial INTEGER NOT NULL,
    instance INTEGER NOT NULL, seed INTEGER NOT NULL, cap TEXT
);
CREATE TABLE outcomes (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL UNIQUE, cost REAL, seconds REAL NOT NULL,
    metrics TEXT NOT NULL, failure TEXT, error TEXT, started REAL NOT NULL, wall REAL NOT NULL,
    machine TEXT NOT NULL, cpu_seconds REAL, capped REAL, curve TEXT
);
CREATE TABLE details (run INTEGER PRIMARY KEY, detail TEXT NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL
);
"""
ADDED_COLUMNS = (  # in format 3
    ("outcomes", "cpu_seconds", "REAL"),
    ("outcomes", "capped", "REAL"),
    ("outcomes", "curve", "TEXT"),
    ("runs", "cap", "TEXT"),
)


class Ledger:
    """A connection to a study's ledger. Only its driver may call the methods that write."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / LEDGER
        self.before_writing: Callable[[], None] = lambda: None
        try:
            self._db = _connect(self.path)
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"cannot be opened: {error}", self.path) from None
        try:
            self._check_format()
        except InputError:
            self._db.close()
            raise

    def _check_format(self) -> None:
        try:
            (application,) = self._db.execute("PRAGMA application_id").fetchone()
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            # WAL is unsafe on NFS. Truncating the journal is cheaper than deleting it.
            self._db.execute("PRAGMA journal_mode = TRUNCATE")
        except sqlite3.Error as error:
            raise InputError(f"cannot be read: {error}", self.path) from None
        if application != APPLICATION_ID:
            raise InputError("is not a study's ledger", self.path)
        if version > VERSION:
            raise InputError(
                f"has format {version}, which needs a later heuristic-tuner", self.path
            )

    @classmethod
    def create(cls, folder: Path, study: Study, metadata: Metadata) -> Self:
        """The ledger appears whole or not at all."""
        draft = folder / f"{LEDGER}.new"
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as db:
            db.executescript(f"PRAGMA journal_mode = MEMORY; {SCHEMA}")
            with db:
                _write_meta(db, metadata, study)
        (folder / f"{LEDGER}-journal").unlink(missing_ok=True)
        draft.replace(folder / LEDGER)
        return cls(folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._db.close()

    def metadata(self) -> Metadata:
        rows = self._db.execute("SELECT key, value FROM meta WHERE key != 'study'").fetchall()
        return from_json(Metadata, {key: json.loads(value) for key, value in rows})

    def study(self, kind: type[S]) -> S:
        """The stored study. With `Study` as the kind, it has only what every design shares."""
        rows = self._db.execute("SELECT value FROM meta WHERE key = 'study'").fetchall()
        return from_json(kind, json.loads(rows[0][0]))

    def trials(self, start: int = 0) -> list[Trial]:
        rows = self._rows("trials", start)
        return [Trial(id, entry, json.loads(params)) for id, entry, params in rows]

    def batches(self, kind: type[State]) -> list[Batch[State]]:
        return [
            Batch(id, phase, known, run, from_json(kind, json.loads(state)))
            for id, phase, known, run, state in self._rows("batches", 0)
        ]

    def last_state(self, kind: type[State]) -> State:
        rows = self._db.execute("SELECT state FROM batches ORDER BY id DESC LIMIT 1").fetchall()
        return from_json(kind, json.loads(rows[0][0])) if rows else kind()

    def incumbent_after(self, runs: int) -> Config | None:
        """What was thought best when so many runs had been planned."""
        query = "SELECT state FROM batches WHERE first_run <= ? ORDER BY id DESC LIMIT 1"
        rows = self._db.execute(query, (runs,)).fetchall()
        return json.loads(rows[0][0]).get("best") if rows else None

    def runs(self, start: int = 0) -> list[Run]:
        """The runs as planned, without their outcomes."""
        return [_run(*row) for row in self._rows("runs", start)]

    def outcomes(self, skip: int = 0) -> list[tuple[int, Outcome]]:
        """Each outcome with its run's id, in the order in which they finished."""
        return [(run, _outcome(*row)) for _, run, *row in self._rows("outcomes", skip + 1)]

    def contents(self) -> tuple[list[Trial], list[Run]]:
        """Every trial and run. Read last to first, they agree even while the driver writes."""
        outcomes, runs = self.outcomes(), self.runs()
        for run, outcome in outcomes:
            runs[run].outcome = outcome
        return self.trials(), runs

    def count(self) -> int:
        """Finished runs."""
        return self._db.execute("SELECT coalesce(max(id), 0) FROM outcomes").fetchall()[0][0]

    def has_a_success(self) -> bool:
        query = "SELECT 1 FROM outcomes WHERE failure IS NULL LIMIT 1"
        return bool(self._db.execute(query).fetchall())

    def detail(self, run: int) -> dict[str, Any]:
        rows = self._db.execute("SELECT detail FROM details WHERE run = ?", (run,)).fetchall()
        return json.loads(rows[0][0]) if rows else {}

    def warnings(self) -> list[str]:
        return [text for _, _, kind, text in self._rows("events", 0) if kind == "warning"]

    def _rows(self, table: str, start: int) -> Iterator[Any]:
        query = f"SELECT * FROM {table} WHERE id >= ? ORDER BY id LIMIT {CHUNK}"
        while rows := self._db.execute(query, (start,)).fetchall():
            yield from rows
            start = rows[-1][0] + 1

    def _transaction(self) -> sqlite3.Connection:
        self.before_writing()
        return self._db

    def save(self, metadata: Metadata, study: Study | None = None) -> None:
        with self._transaction() as db:
            _write_meta(db, metadata, study)

    def warn(self, text: str, metadata: Metadata) -> None:
        """Records a warning, together with the metadata that keeps it from being given again."""
        with self._transaction() as db:
            db.execute("INSERT INTO events VALUES (NULL, ?, 'warning', ?)", (time.time(), text))
            _write_meta(db, metadata, None)

    def add_batch(self, batch: Batch[Any], trials: Iterable[Trial], runs: Iterable[Run]) -> None:
        with self._transaction() as db:
            _write_batch(db, batch)
            db.executemany(
                "INSERT INTO trials VALUES (?, ?, ?)",
                [(trial.id, trial.entry, json.dumps(trial.params)) for trial in trials],
            )
            db.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", map(_row_of_run, runs))

    def grow(
        self, metadata: Metadata, study: Study, batch: Batch[Any], runs: Iterable[Run]
    ) -> None:
        """Stores a changed study with an empty batch, and the runs whose numbers change with it."""
        with self._transaction() as db:
            _write_meta(db, metadata, study)
            _write_batch(db, batch)
            db.executemany("REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", map(_row_of_run, runs))

    def add_outcomes(self, finished: Sequence[tuple[int, Outcome]], elapsed: float) -> None:
        with self._transaction() as db:
            db.execute(SET_META, ("elapsed", json.dumps(elapsed)))
            for run, end in finished:
                result = end.cost, end.seconds, json.dumps(end.metrics), end.failure, end.error
                added = end.cpu_seconds, end.capped, json.dumps(end.curve) if end.curve else None
                db.execute(
                    "INSERT INTO outcomes VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    (run, *result, end.started, end.wall, end.machine, *added),
                )
                if end.detail:
                    db.execute("INSERT INTO details VALUES (?, ?)", (run, json.dumps(end.detail)))

    def start_over(self, metadata: Metadata, study: Study) -> None:
        """Forgets every run. Only for a study in which none has succeeded."""
        with self._transaction() as db:
            _write_meta(db, metadata, study)
            for table in ("details", "outcomes", "runs", "batches", "trials"):
                db.execute(f"DELETE FROM {table}")


def _connect(path: Path) -> sqlite3.Connection:
    if has_an_unseen_writer(path.parent):
        return private_copy(path)
    # Even a reader opens it for writing, to roll back what a killed driver left half done.
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, timeout=BUSY_SECONDS)


def _write_batch(db: sqlite3.Connection, batch: Batch[Any]) -> None:
    row = batch.id, batch.phase, batch.known, batch.first_run, json.dumps(to_json(batch.state))
    db.execute("INSERT INTO batches VALUES (?, ?, ?, ?, ?)", row)


def _row_of_run(run: Run) -> tuple[Any, ...]:
    cap = json.dumps(to_json(run.cap)) if run.cap else None
    return run.id, run.batch, run.phase, run.trial, run.instance, run.seed, cap


def _run(*row: Any) -> Run:
    run = Run(*row[:6])
    if any(row[6:]):
        run.cap = from_json(Cap, json.loads(row[6]))
    return run


def _outcome(cost: float | None, seconds: float, metrics: str, *rest: Any) -> Outcome:
    outcome = Outcome(cost, seconds, json.loads(metrics), *rest[:7])
    if any(rest[7:]):
        outcome.curve = [(effort, loss) for effort, loss in json.loads(rest[7])]
    return outcome


def _write_meta(db: sqlite3.Connection, metadata: Metadata, study: Study | None) -> None:
    values = to_json(metadata) | ({"study": to_json(concealed(study))} if study else {})
    db.execute("PRAGMA secure_delete = ON")  # a ledger of format 1 may hold a password
    db.executemany(SET_META, [(key, json.dumps(value)) for key, value in values.items()])
    # The rest of what later formats add is fields of JSON, which have defaults.
    for table, column, kind in ADDED_COLUMNS:
        if column not in [name for _, name, *_ in db.execute(f"PRAGMA table_info({table})")]:
            db.execute(f"ALTER TABLE {table} ADD COLUMN {column} {kind}")
    db.execute(f"PRAGMA user_version = {VERSION}")
