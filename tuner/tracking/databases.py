"""MLflow's SQL stores, for what its client does not do: safe migrations, and a home that moved."""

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

RELOCATIONS = [
    f"UPDATE {table} SET {column} = replace({column}, :old, :new) WHERE experiment_id = :id"
    for table, column in (("runs", "artifact_uri"), ("experiments", "artifact_location"))
]


def is_database(uri: str) -> bool:
    return bool(re.match(r"(sqlite|postgresql|mysql|mssql)[+:]", uri))


@contextmanager
def _transaction(uri: str) -> Iterator[sqlalchemy.Connection]:
    try:
        with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).begin() as connection:
            yield connection
    except (sqlalchemy.exc.SQLAlchemyError, ImportError, ValueError) as error:
        cause = without_secrets(str(error).partition("\n")[0], secrets_in(uri))
        raise InputError(f"cannot use MLflow's store {masked(uri)}: {cause}") from None


def _outdated_revision(uri: str) -> str | None:
    """That of the store's schema, unless it is this MLflow's, or the store is empty."""
    with _transaction(uri) as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    scripts = ScriptDirectory(str(Path(db_migrations.__file__).parent))
    if revision in (None, scripts.get_current_head()):
        return None
    if revision not in {script.revision for script in scripts.walk_revisions()}:
        raise InputError(f"{masked(uri)} is of a later MLflow. Run `pip install -U mlflow`")
    return revision


def require_current(uri: str) -> None:
    """MLflow would itself migrate a store that lacks a table, under those who share it."""
    if uri.startswith("sqlite") and not Path(sqlalchemy.make_url(uri).database or ".").exists():
        return
    if _outdated_revision(uri):
        raise InputError(
            f"{masked(uri)} is of an earlier MLflow. Back it up, and run "
            f"`mlflow db upgrade {masked(uri)}`"
        )


def prepare_our_own(store: Path, artifacts: str, say: Callable[[str], None]) -> None:
    """Makes or migrates it under another name, since a store that is killed midway never opens."""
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
                "and `tuner sync NAME` fills a new one",
                store,
            )
        _copy(draft, store)  # in one transaction, and with the store's own permissions
        draft.unlink()
        say(f"Migrated {store} to this MLflow. It is kept as it was in {backup.name}.")


def _uri(file: Path) -> str:
    return f"sqlite:///{quote(str(file))}"


def _copy(source: Path, target: Path) -> None:
    target.touch(source.stat().st_mode & 0o777)
    with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
        one.backup(other)


def follow_the_home(uri: str, studies: Collection[str], artifacts: str) -> None:
    """MLflow stores the full path of a study's artifacts, and has no call to change it."""
    query = "SELECT experiment_id, artifact_location FROM experiments"
    with _transaction(uri) as connection:
        for experiment, old in connection.execute(sqlalchemy.text(query)).all():
            study = str(old).rpartition("/")[2]
            if study in studies and old != (new := f"{artifacts}/{study}"):
                for update in map(sqlalchemy.text, RELOCATIONS):
                    connection.execute(update, {"old": old, "new": new, "id": experiment})
