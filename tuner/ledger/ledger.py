"""A study's ledger: the one SQLite file from which everything else about the study is derived."""

import json
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from tuner.base.errors import InputError
from tuner.ledger import tables
from tuner.ledger.damage import damaged, reading, unreadable
from tuner.ledger.home import LEDGER
from tuner.ledger.lease import has_an_unseen_writer
from tuner.ledger.metadata import Metadata
from tuner.ledger.migration import migrate, show_as_present_format
from tuner.ledger.shared_disks import private_copy
from tuner.ledger.tables import APPLICATION_ID, IS_EXCUSED, TABLES, VERSION, Row
from tuner.ledger.tally import Tally, tally_of
from tuner.runs.history import History
from tuner.runs.records import WITHDRAWN, Batch, Fault, Outcome, Phase, Run, Search, Trial
from tuner.runs.serialization import from_json, to_json
from tuner.study.secrets import concealed
from tuner.study.study import S, Study

BUSY_SECONDS = 600  # to wait for a lock, since a reader's lock must never end a night's work
CHUNK = 5000  # rows read under one lock, so that readers never hold up the driver for long


class Ledger:
    """A connection to a study's ledger. Only the study's driver may call the methods that write.

    The methods that read trials, batches or runs take the number of a search.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / LEDGER
        self.before_writing: Callable[[], None] = lambda: None
        is_copy = has_an_unseen_writer(folder)
        try:
            self._db = private_copy(self.path) if is_copy else _connect(self.path)
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"cannot be opened: {error}", self.path) from None
        try:
            self._open_format()
        except (sqlite3.Error, InputError) as error:
            self._db.close()
            if isinstance(error, InputError):
                raise
            raise unreadable(self.path, error) from None
        if is_copy:
            self._db.execute("PRAGMA query_only = ON")

    @reading
    def _open_format(self) -> None:
        (application,) = self._db.execute("PRAGMA application_id").fetchone()
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        # WAL is unsafe on NFS. Truncating the journal is cheaper than deleting it.
        self._db.execute("PRAGMA journal_mode = TRUNCATE")
        if application != APPLICATION_ID:
            raise damaged(self.path, "it is empty, or is not a study's ledger")
        if version > VERSION:
            raise InputError(
                f"has format {version}, which needs a later heuristic-tuner", self.path
            )
        self._is_older = version < VERSION
        if self._is_older:
            show_as_present_format(self._db)

    @classmethod
    def create(
        cls, folder: Path, study: Study, metadata: Metadata, searches: Sequence[Search]
    ) -> Self:
        """Makes a new ledger, which appears whole or not at all."""
        draft = folder / f"{LEDGER}.new"
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as db:
            db.execute("PRAGMA journal_mode = MEMORY")
            db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            db.execute(f"PRAGMA user_version = {VERSION}")
            with db:
                db.execute("BEGIN")
                for table, columns in TABLES.items():
                    db.execute(f"CREATE TABLE {table} ({columns})")
                _write_meta(db, metadata, study)
                _write_searches(db, searches)
        (folder / f"{LEDGER}-journal").unlink(missing_ok=True)
        draft.replace(folder / LEDGER)
        return cls(folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._db.close()

    def verify(self) -> None:
        """Raises DamagedLedger unless all pages are sound. It reads the whole file under a lock."""
        [(page_size,)] = self._query("PRAGMA page_size")
        if self.path.stat().st_size % page_size:  # SQLite would read the missing end as zeros
            raise damaged(self.path, "it is cut short")
        if self._query("PRAGMA main.quick_check(1)") != [("ok",)]:
            raise damaged(self.path, "it fails SQLite's check")

    @reading
    def metadata(self) -> Metadata:
        rows = self._query("SELECT key, value FROM meta WHERE key != 'study'")
        return from_json(Metadata, {key: json.loads(value) for key, value in rows})

    @reading
    def study(self, kind: type[S]) -> S:
        """Returns the stored study. With `Study` as the kind, it has what every design shares."""
        [(text,)] = self._query("SELECT value FROM meta WHERE key = 'study'")
        return from_json(kind, json.loads(text))

    def searches(self) -> list[Search]:
        rows = self._query("SELECT * FROM searches ORDER BY id")
        return [Search(number, int(seed), *rest) for number, seed, *rest in rows]

    @reading
    def history(self, search: Search) -> History:
        """Returns all that the search has planned, for its planner to go on from."""
        trials, runs = self.contents(search.id)
        rows, phases = list(self._rows("batches", search.id)), self._phases()
        return History(search, trials, [tables.batch_of(row, phases) for row in rows], runs)

    @reading
    def last_batch(self, search: int = 0, runs: int = 2**62) -> Batch | None:
        """Returns the search's last batch, or what was its last when it had so many runs."""
        query = "SELECT * FROM batches WHERE search = ? AND first_run <= ? ORDER BY id DESC LIMIT 1"
        rows = self._query(query, search, runs)
        return tables.batch_of(rows[0], self._phases()) if rows else None

    @reading
    def contents(self, search: int = 0) -> tuple[list[Trial], list[Run]]:
        """Returns the search's trials, and its runs with their outcomes.

        The tables are read in the reverse of the order in which they are written, so that they
        agree with each other even while the driver writes.
        """
        outcomes = list(self._rows("outcomes", search))
        rows = self._query("SELECT * FROM faults WHERE search = ?", search)
        faults = {(row[1], row[2]): Fault(row[3], row[4], bool(row[5])) for row in rows}
        rows, phases = list(self._rows("runs", search)), self._phases()
        runs = [tables.run_of(row, phases) for row in rows]
        for row in outcomes:
            outcome = tables.outcome_of(row)
            outcome.fault = faults.get(row[2:4])
            runs[row[2]].note(outcome)
        rows = list(self._rows("trials", search))
        return [Trial(number, entry, json.loads(params)) for _, number, entry, params in rows], runs

    def count(self) -> int:
        """Returns the number of runs that are over, in all searches, but for withdrawn ones."""
        [(count,)] = self._query(
            """SELECT (SELECT coalesce(max(id), 0) FROM outcomes)
                - (SELECT count(*) FROM faults WHERE NOT is_final OR cause = ?)""",
            WITHDRAWN.cause,
        )
        return count

    def tally(self) -> Tally:
        return tally_of(self._query, self.count())

    def has_a_success(self) -> bool:
        query = f"SELECT 1 FROM outcomes WHERE failure IS NULL AND NOT {IS_EXCUSED} LIMIT 1"
        return bool(self._query(query))

    def has_a_result(self, search: int) -> bool:
        query = f"SELECT 1 FROM outcomes WHERE search = ? AND NOT {IS_EXCUSED} LIMIT 1"
        return bool(self._query(query, search))

    @reading
    def detail(self, run: Run) -> dict[str, Any]:
        """Returns the output, trace and solution that were kept of the attempt that counts."""
        query = "SELECT detail FROM details WHERE search = ? AND run = ? AND attempt = ?"
        rows = self._query(query, *run.key, len(run.excused))
        return json.loads(rows[0][0]) if rows else {}

    def warnings(self) -> list[str]:
        rows = self._query("SELECT text FROM events WHERE kind = 'warning' ORDER BY id")
        return [text for (text,) in rows]

    def _phases(self) -> dict[str, Phase]:
        rows = self._query("SELECT * FROM phases")
        return {name: Phase(name, activity, bool(steers)) for name, activity, steers in rows}

    @reading
    def _query(self, query: str, *values: object) -> list[Row]:
        return self._db.execute(query, values).fetchall()

    def _rows(self, table: str, search: int) -> Iterator[Row]:
        """Yields a search's rows of a table, in the order of their ids."""
        # The plus keeps SQLite from using the index on `search`, which is not in the order of ids.
        column = "+search" if table == "outcomes" else "search"
        query = f"SELECT * FROM {table} WHERE {column} = ? AND id >= ? ORDER BY id LIMIT {CHUNK}"
        start = 0
        while rows := self._query(query, search, start):
            yield from rows
            start = rows[-1][1] + 1

    def _transaction(self) -> sqlite3.Connection:
        """Returns the connection, to write in a `with` block. An older format is migrated first."""
        self.before_writing()
        if self._is_older:
            migrate(self._db)
            self._is_older = False
        return self._db

    def save(self, metadata: Metadata, study: Study | None = None) -> None:
        with self._transaction() as db:
            _write_meta(db, metadata, study)

    def warn(self, text: str, metadata: Metadata) -> None:
        """Records a warning, together with the metadata that keeps it from being given again."""
        with self._transaction() as db:
            _insert(db, "events", [(None, time.time(), "warning", text)])
            _write_meta(db, metadata, None)

    def add_batch(self, batch: Batch, trials: Iterable[Trial], runs: Iterable[Run]) -> None:
        """Records what was planned, before any of it is run."""
        with self._transaction() as db:
            _write_batch(db, batch)
            rows = [(batch.search, each.id, each.entry, json.dumps(each.params)) for each in trials]
            _insert(db, "trials", rows)
            _insert(db, "runs", [tables.run_row(run) for run in runs])

    def update_runs(self, runs: Iterable[Run]) -> None:
        """Stores changes to runs that have yet to finish, such as a new timeout."""
        with self._transaction() as db:
            _insert(db, "runs", [tables.run_row(run) for run in runs], "REPLACE")

    def grow(self, metadata: Metadata, study: Study, batch: Batch, runs: Iterable[Run]) -> None:
        """Stores a changed study with an empty batch, and the unfinished runs that it changes."""
        with self._transaction() as db:
            _write_meta(db, metadata, study)
            _write_batch(db, batch)
            _insert(db, "runs", [tables.run_row(run) for run in runs], "REPLACE")

    def add_searches(self, metadata: Metadata, study: Study, searches: Sequence[Search]) -> None:
        """Stores a study that has gained these searches."""
        with self._transaction() as db:
            _write_meta(db, metadata, study)
            _write_searches(db, searches)

    def add_outcomes(self, finished: Sequence[tuple[Run, Outcome]], elapsed: float) -> None:
        """Records how the present attempt of each of these runs has ended, and any fault in it."""
        details = [
            (*run.key, len(run.excused), json.dumps(outcome.detail))
            for run, outcome in finished
            if outcome.detail
        ]
        faults = [
            (*run.key, len(run.excused), fault.whose, fault.cause, fault.is_final)
            for run, outcome in finished
            if (fault := outcome.fault)
        ]
        with self._transaction() as db:
            _insert(db, "faults", faults)
            _insert(db, "meta", [("elapsed", json.dumps(elapsed))], "REPLACE")
            if any(outcome.is_self_timed for _, outcome in finished):
                _insert(db, "meta", [("is_self_timed", "true")], "REPLACE")
            _insert(db, "outcomes", [tables.outcome_row(run, end) for run, end in finished])
            _insert(db, "details", details)

    def start_over(self, metadata: Metadata, study: Study, searches: Sequence[Search]) -> None:
        """Forgets every run. This is only for a study in which no run has succeeded."""
        with self._transaction() as db:
            _write_meta(db, metadata, study)
            for table in TABLES.keys() - {"meta", "events"}:
                db.execute(f"DELETE FROM {table}")
            _write_searches(db, searches)


def _connect(path: Path) -> sqlite3.Connection:
    # Even a reader opens it for writing, to roll back what a killed driver left half done.
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, timeout=BUSY_SECONDS)


def _insert(db: sqlite3.Connection, table: str, rows: Sequence[Row], how: str = "INSERT") -> None:
    if rows:
        db.executemany(f"{how} INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def _write_searches(db: sqlite3.Connection, searches: Sequence[Search]) -> None:
    # A seed is stored as text, since it may be too large for SQLite's integers.
    rows = [(each.id, str(each.seed), each.lag, each.entry, each.repeat) for each in searches]
    _insert(db, "searches", rows)


def _write_batch(db: sqlite3.Connection, batch: Batch) -> None:
    phase = batch.phase
    _insert(db, "phases", [(phase.name, phase.activity, phase.steers)], "INSERT OR IGNORE")
    _insert(db, "batches", [tables.batch_row(batch)])


def _write_meta(db: sqlite3.Connection, metadata: Metadata, study: Study | None) -> None:
    values = to_json(metadata) | ({"study": to_json(concealed(study))} if study else {})
    db.execute("PRAGMA secure_delete = ON")  # a ledger of format 1 may hold a password
    _insert(db, "meta", [(key, json.dumps(value)) for key, value in values.items()], "REPLACE")
