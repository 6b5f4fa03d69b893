"""Works on MLflow's SQL stores directly, to migrate one safely and to follow a home that moved.

MLflow's client can do neither.
"""

import re
import sqlite3
import subprocess
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import filelock
import sqlalchemy
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from mlflow.store import db_migrations
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from tuner.base.errors import InputError
from tuner.base.secrets import masked, secrets_in, without_secrets

# The statements that change the stored paths of an experiment's artifacts.
RELOCATIONS = [
    f"UPDATE {table} SET {column} = replace({column}, :old, :new) WHERE experiment_id = :id"
    for table, column in (("runs", "artifact_uri"), ("experiments", "artifact_location"))
]


def is_database(uri: str) -> bool:
    return bool(re.match(r"(sqlite|postgresql|mysql|mssql)[+:]", uri))


@contextmanager
def _transaction(uri: str) -> Iterator[sqlalchemy.Connection]:
    """Opens a transaction on the store. A failure becomes an InputError that shows no secrets."""
    try:
        with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).begin() as connection:
            yield connection
    except (sqlalchemy.exc.SQLAlchemyError, ImportError, ValueError) as error:
        cause = without_secrets(str(error).partition("\n")[0], secrets_in(uri))
        raise InputError(f"cannot use MLflow's store {masked(uri)}: {cause}") from None


def _outdated_revision(uri: str) -> str | None:
    """Returns the revision of the store's schema if it needs migrating, and otherwise None.

    An empty store needs no migration. Raises InputError if a later MLflow made the store.
    """
    with _transaction(uri) as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    scripts = ScriptDirectory(str(Path(db_migrations.__file__).parent))
    if revision in (None, scripts.get_current_head()):
        return None
    if revision not in {script.revision for script in scripts.walk_revisions()}:
        raise InputError(f"{masked(uri)} was made by a later MLflow. Run `pip install -U mlflow`")
    return revision


def require_current(uri: str) -> None:
    """Raises InputError if the store was made by another version of MLflow.

    Without this check, MLflow would migrate a store that lacks a table as soon as it opened it,
    even if other people still use that store with their older MLflow.
    """
    if uri.startswith("sqlite") and not Path(sqlalchemy.make_url(uri).database or ".").exists():
        return
    if _outdated_revision(uri):
        raise InputError(
            f"{masked(uri)} was made by an earlier MLflow. Back it up, and run "
            f"`mlflow db upgrade {masked(uri)}`"
        )


def prepare_our_own(store: Path, artifacts: str, say: Callable[[str], None]) -> None:
    """Creates the home's own SQLite store, or backs it up and migrates it if it is outdated.

    The work is done on a draft under another name, because a store whose creation or migration was
    killed midway can never be opened again.
    """
    draft = store.with_name(f"{store.name}.new")
    with filelock.FileLock(store.with_suffix(".lock")):
        revision = _outdated_revision(_uri(store)) if store.exists() else None
        if store.exists() and revision is None:
            return
        for leftover in store.parent.glob(f"{draft.name}*"):
            leftover.unlink()
        if revision is None:
            SqlAlchemyStore(_uri(draft), artifacts).engine.dispose()
            draft.replace(store)
            return
        backup = store.with_name(f"{store.name}.{revision}.backup")
        for copy in (backup, draft):
            _copy(store, copy)
        command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", _uri(draft)]
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            raise InputError(
                f"cannot be migrated to this MLflow: {done.stderr.strip()[-300:]}\nMove it away, "
                "and run `tuner sync NAME` to fill a new one",
                store,
            )
        _copy(draft, store)  # this is one transaction, and keeps the store's permissions
        draft.unlink()
        say(f"Migrated {store} to this MLflow. The old version is kept in {backup.name}.")


def _uri(file: Path) -> str:
    return f"sqlite:///{quote(str(file))}"


def _copy(source: Path, target: Path) -> None:
    """Copies an SQLite database. If the target is a new file, it gets the source's permissions."""
    target.touch(source.stat().st_mode & 0o777)
    with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
        one.backup(other)


def follow_the_home(uri: str, studies: Collection[str], artifacts: str) -> None:
    """Points the experiments of these study ids at the folder `artifacts`, if the home has moved.

    MLflow stores the full path of an experiment's artifacts, and has no call to change it.
    """
    query = "SELECT experiment_id, artifact_location FROM experiments"
    with _transaction(uri) as connection:
        for experiment, old in connection.execute(sqlalchemy.text(query)).all():
            study = str(old).rpartition("/")[2]
            if study in studies and old != (new := f"{artifacts}/{study}"):
                for update in map(sqlalchemy.text, RELOCATIONS):
                    connection.execute(update, {"old": old, "new": new, "id": experiment})
