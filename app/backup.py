"""Back up either database into one file, and restore that file into either.

A backup is itself a SQLite database with the service's schema, so the migrations also bring old
backups up to date. Checkpoints are left out: a job that lacks its own starts again from its seed.
"""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, LargeBinary, func, insert, select, update

from app.config import Config
from app.store.database import Database
from app.store.folders import lock_data_dir, prepare_data_dir, run_dir
from app.store.outages import explained
from app.store.queue import NOT_RUNNING
from app.store.schema import schema_is_current
from app.store.tables import Base, CheckpointChunk, Dataset, Job, SignInAttempt, User, Worker
from heterosis.errors import HeterosisError, InputError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"HETB")
_TRANSIENT = {table.__tablename__ for table in (CheckpointChunk, SignInAttempt, Worker)}


def write_backup(config: Config, target: Path) -> str:
    """Write the database as it stood at one moment, and say what that holds."""
    if target.exists():
        raise InputError(f"{target} exists already. Name a new file.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent}. Make it, or name another file.")
    if config.database_url is None and not config.data_dir.is_dir():
        raise InputError(f"There is no data folder {config.data_dir}. Name it with --data-dir.")
    with explained(), closing(Database(config)) as source, _scratch_file(target.parent) as path:
        if not schema_is_current(source):
            raise HeterosisError(
                "The database is empty, or is an older version's. Check --data-dir and "
                "HETEROSIS_DATABASE_URL, or use the version of heterosis that runs the service."
            )
        with closing(_open_file(config, path)) as copy:
            contents = _copy_rows(source, copy)
        with closing(sqlite3.connect(path)) as file:
            file.execute("PRAGMA journal_mode = DELETE")
            file.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            file.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        with path.open("rb") as written:
            os.fsync(written.fileno())
        path.rename(target)
    return contents


def restore_backup(config: Config, backup: Path) -> str:
    """Fill an empty database, wholly or not at all, and say what it now holds."""
    _check_backup(backup)
    prepare_data_dir(config)
    with (
        explained(),
        lock_data_dir(config),
        closing(Database(config)) as target,
        _scratch_file(run_dir(config)) as path,
    ):
        target.migrate()
        with target.session() as session:
            if session.scalar(select(User.id).limit(1)):
                raise HeterosisError(
                    "The database is in use, and a restore never overwrites. "
                    "Restore into a new data folder or a new database."
                )
        shutil.copyfile(backup, path)
        with closing(_open_file(config, path)) as source:
            return _copy_rows(source, target)


@contextmanager
def _scratch_file(parent: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".heterosis-backup-", dir=parent) as folder:
        yield Path(folder).absolute() / "backup.db"


def _open_file(config: Config, path: Path) -> Database:
    url = URL.create("sqlite", database=str(path)).render_as_string()
    database = Database(config.model_copy(update={"database_url": url}))
    database.migrate()
    return database


def _check_backup(path: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as file:
            if file.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
                raise InputError(f"{path} is not a backup. Give a file from `heterosis backup`.")
            if file.execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
                raise InputError(f"{path} was written by a newer heterosis. Upgrade to restore it.")
            problem = file.execute("PRAGMA integrity_check(1)").fetchone()[0]
    except sqlite3.DatabaseError as error:
        problem = str(error)
    if problem != "ok":
        raise InputError(f"{path} is damaged or is not a backup ({problem}). Try another copy.")


@contextmanager
def _snapshot(database: Database) -> Iterator[Connection]:
    with database.engine.connect() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def _copy_rows(source: Database, target: Database) -> str:
    with _snapshot(source) as reader, target.engine.begin() as writer:
        for table in Base.metadata.sorted_tables:
            if table.name in _TRANSIENT:
                continue
            bulky = any(isinstance(column.type, LargeBinary) for column in table.columns)
            rows = reader.execute(select(table).execution_options(yield_per=2 if bulky else 100))
            for batch in rows.mappings().partitions():
                writer.execute(insert(table), [dict(row) for row in batch])
        writer.execute(update(Job).filter_by(state="running").values(state="queued", **NOT_RUNNING))
        no_checkpoint = {"checkpoint": None, "previous_checkpoint": None, "checkpoint_bytes": 0}
        writer.execute(update(Job).values(no_checkpoint))
        users, datasets, jobs = (
            writer.scalar(select(func.count()).select_from(table)) for table in (User, Dataset, Job)
        )
    return f"{users} user(s), {datasets} data set(s) and {jobs} job(s)"
