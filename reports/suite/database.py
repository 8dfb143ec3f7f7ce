"""The SQLite file of a suite's history: its schema, its migrations, and opening it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from giab.errors import InputError, writing_in

APPLICATION_ID = int.from_bytes(b"giab")
_WAIT_SECONDS = 120
# A row of `cells` is one call set in one run.
# Entry N takes the schema from version N to N + 1. One that was released is never changed; add another.
MIGRATIONS: list[tuple[str, ...]] = [
    (
        """CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT, started TEXT NOT NULL, seconds REAL NOT NULL,
            status INTEGER NOT NULL, version TEXT NOT NULL, suite TEXT NOT NULL, pinned INTEGER NOT NULL DEFAULT 0)""",
        "CREATE UNIQUE INDEX one_pin ON runs (pinned) WHERE pinned",
        """CREATE TABLE steps (
            run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, seconds REAL, peak_megabytes REAL,
            reused INTEGER NOT NULL, error TEXT, PRIMARY KEY (run, name))""",
        "CREATE TABLE results (checksum TEXT PRIMARY KEY, json_gzip BLOB NOT NULL)",
        """CREATE TABLE cells (
            run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, passed INTEGER NOT NULL,
            result TEXT REFERENCES results, checks TEXT NOT NULL, PRIMARY KEY (run, name))""",
        """CREATE TABLE scores (
            run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, type TEXT NOT NULL, filter TEXT NOT NULL,
            found INTEGER NOT NULL, missed INTEGER NOT NULL, false_calls INTEGER NOT NULL,
            recall REAL, precision REAL, f1 REAL, PRIMARY KEY (run, name, type, filter))""",
    ),
    (
        "ALTER TABLE cells ADD COLUMN sample TEXT",
        "ALTER TABLE cells ADD COLUMN pipeline TEXT",
        # Whether it may serve as a baseline: it passed, and so did its pools.
        "ALTER TABLE cells ADD COLUMN accepted INTEGER NOT NULL DEFAULT 0",
        "UPDATE cells SET pipeline = name, accepted = passed",
        """CREATE TABLE labels (
            run INTEGER NOT NULL REFERENCES runs, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (run, key))""",
        """CREATE TABLE pools (
            run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, passed INTEGER NOT NULL, checks TEXT NOT NULL,
            level TEXT NOT NULL, sample TEXT, pipeline TEXT NOT NULL, PRIMARY KEY (run, name))""",
        """CREATE TABLE pooled_scores (
            run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, type TEXT NOT NULL, filter TEXT NOT NULL,
            found INTEGER NOT NULL, missed INTEGER NOT NULL, false_calls INTEGER NOT NULL,
            recall REAL, precision REAL, f1 REAL, PRIMARY KEY (run, name, type, filter))""",
        """CREATE TABLE concordance (
            run INTEGER NOT NULL REFERENCES runs, first TEXT NOT NULL, second TEXT NOT NULL, type TEXT NOT NULL,
            matched INTEGER NOT NULL, only_first INTEGER NOT NULL, only_second INTEGER NOT NULL, concordance REAL,
            PRIMARY KEY (run, first, second, type))""",
        # Failures that belong to no call set or pool of the run.
        "CREATE TABLE problems (run INTEGER NOT NULL REFERENCES runs, message TEXT NOT NULL)",
    ),
    (
        # What keeps two results from being compared, or NULL. It is filled in as the trends ask for it.
        """CREATE TABLE differences (
            earlier TEXT NOT NULL, later TEXT NOT NULL, difference TEXT, PRIMARY KEY (earlier, later))""",
    ),
    (
        "DROP TABLE differences",
        # The little of a result that says what it was scored against. It is filled in as it is asked for.
        "CREATE TABLE bases (result TEXT PRIMARY KEY REFERENCES results, json TEXT NOT NULL)",
        # Of the call sets that have no benchmark. Only some runs' calls are kept.
        "ALTER TABLE cells ADD COLUMN calls TEXT",
        "CREATE TABLE calls (checksum TEXT PRIMARY KEY, vcf_gzip BLOB NOT NULL)",
        """CREATE TABLE figures (
            run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, figure TEXT NOT NULL, value REAL,
            PRIMARY KEY (run, name, figure))""",
    ),
]


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    """Takes the write lock at once: two writers that each began by reading could not wait for each other."""
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield


def _version(database: sqlite3.Connection, path: Path) -> int:
    application, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and application != APPLICATION_ID:
        raise InputError(f"{path}: another program's database; choose another history")
    if version > len(MIGRATIONS):
        raise InputError(f"{path}: schema version {version} is unknown here; upgrade giab")
    return int(version)


def _migrate(database: sqlite3.Connection, path: Path) -> None:
    if _version(database, path) == len(MIGRATIONS):
        return
    with transaction(database):
        for statements in MIGRATIONS[_version(database, path) :]:  # again, as another run may have been first
            for statement in statements:
                database.execute(statement)
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


@contextmanager
def _migrated_copy(database: sqlite3.Connection, path: Path) -> Iterator[sqlite3.Connection]:
    """An older history that may not be written can still be read. Like it, the copy refuses any change."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
        database.backup(copy)
        _migrate(copy, path)
        copy.execute("PRAGMA query_only = ON")
        yield copy


@contextmanager
def open_database(path: Path) -> Iterator[sqlite3.Connection]:
    """It keeps the rollback journal, because a write-ahead log does not work on a network file system."""
    with writing_in(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():  # SQLite would keep the group from writing, whatever the umask
            path.touch()
    try:
        with ExitStack() as stack:
            database = stack.enter_context(closing(sqlite3.connect(path, timeout=_WAIT_SECONDS, isolation_level=None)))
            database.execute("PRAGMA foreign_keys = ON")
            try:
                _migrate(database, path)
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_READONLY"):
                    raise
                database = stack.enter_context(_migrated_copy(database, path))
            database.row_factory = sqlite3.Row
            yield database
    except sqlite3.OperationalError as error:
        raise OSError(f"{path}: cannot use the history ({error})") from None
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:
            raise
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: not a history, or damaged ({error}); restore it, or move it away")
