"""A suite's past runs, in a SQLite file: its schema and migrations, and what is asked of it."""

from __future__ import annotations

import gzip
import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from giab import __version__
from giab.errors import InputError
from reports.page.figures import TrendPoint
from reports.results.comparison import Comparison
from reports.suite.steps import StepOutcome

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
]

_SCORES = ("Type", "Filter", "TRUTH.TP", "TRUTH.FN", "QUERY.FP", "METRIC.Recall", "METRIC.Precision", "METRIC.F1_Score")
_RUNS_IN_A_TREND = 100
_GZIP_LEVEL = 3
_LARGEST_ROW_ID = 2**63 - 1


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
def open_database(path: Path) -> Iterator[sqlite3.Connection]:
    """It keeps the rollback journal, because a write-ahead log does not work on a network file system."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, _WAIT_SECONDS, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            database.execute("PRAGMA foreign_keys = ON")
            _migrate(database, path)
            yield database
    except sqlite3.OperationalError as error:
        raise OSError(f"{path}: cannot use the history ({error})") from None
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:
            raise
        raise InputError(f"{path}: not a history, or damaged ({error}); restore it, or move it away") from None


@dataclass(frozen=True)
class FinishedRun:
    started: datetime
    status: int
    suite: str  # the file's checksum
    steps: Mapping[str, StepOutcome]
    results: Mapping[str, Comparison]
    verdicts: Sequence[dict[str, Any]]


@dataclass(frozen=True)
class History:
    path: Path
    _database: sqlite3.Connection

    def _rows(self, query: str, *values: object) -> list[dict[str, Any]]:
        return [dict(row) for row in self._database.execute(query, values)]

    def _insert(self, table: str, *values: object) -> int:
        marks = ", ".join("?" * len(values))
        return self._database.execute(f"INSERT INTO {table} VALUES ({marks})", values).lastrowid or 0

    def _store(self, result: Comparison) -> str:
        """A result that many runs share is kept once."""
        text = json.dumps(result.document).encode()
        key = hashlib.sha256(text).hexdigest()
        if not self._rows("SELECT 1 FROM results WHERE checksum = ?", key):
            self._insert("results", key, gzip.compress(text, _GZIP_LEVEL))
        return key

    def add(self, run: FinishedRun) -> int:
        """Whole or not at all. Returns the run's number."""
        started = run.started.isoformat(timespec="seconds")
        seconds = (datetime.now(UTC) - run.started).total_seconds()
        with transaction(self._database):
            number = self._insert("runs", None, started, seconds, run.status, __version__, run.suite, 0)
            for name, step in run.steps.items():
                self._insert("steps", number, name, step.seconds, step.peak_megabytes, step.reused, step.error)
            for verdict in run.verdicts:
                name = verdict["name"]
                result = run.results.get(name)
                key = self._store(result) if result else None
                self._insert("cells", number, name, verdict["passed"], key, json.dumps(verdict["checks"]))
                for row in result.document["summary"] if result else ():
                    self._insert("scores", number, name, *(row[column] for column in _SCORES))
        return number

    def runs(self) -> list[dict[str, Any]]:
        """Oldest first, each with its rows of the other tables."""
        runs = self._rows("SELECT * FROM runs ORDER BY id")
        for run in runs:
            run["pinned"] = bool(run["pinned"])
            for table, columns in (("cells", "name, passed"), ("scores", "*"), ("steps", "*")):
                run[table] = self._rows(f"SELECT {columns} FROM {table} WHERE run = ? ORDER BY rowid", run["id"])
        return runs

    def trend(self, last: int) -> list[TrendPoint]:
        rows = self._rows(
            "SELECT run, name, type, recall, precision FROM scores WHERE filter = 'PASS' AND run BETWEEN ? AND ? "
            "ORDER BY run",
            last - _RUNS_IN_A_TREND + 1,
            last,
        )
        return [TrendPoint(**row) for row in rows]

    def scored_call_sets(self, run: int) -> list[str]:
        if not 0 < run <= _LARGEST_ROW_ID or not self._rows("SELECT 1 FROM runs WHERE id = ?", run):
            raise InputError(f"{self.path}: there is no run {run}; `giab history` lists them")
        rows = self._rows("SELECT name FROM cells WHERE run = ? AND result IS NOT NULL ORDER BY rowid", run)
        return [row["name"] for row in rows]

    def result(self, run: int, call_set: str) -> Comparison | None:
        query = "SELECT json_gzip FROM cells JOIN results ON result = checksum WHERE run = ? AND name = ?"
        for row in self._rows(query, run, call_set):
            return Comparison(json.loads(gzip.decompress(row["json_gzip"])), self.path.parent)
        return None

    def pinned(self) -> int | None:
        return next((row["id"] for row in self._rows("SELECT id FROM runs WHERE pinned")), None)

    def pin(self, run: int | None) -> None:
        with transaction(self._database):
            if run is not None and not self.scored_call_sets(run):
                raise InputError(f"{self.path}: run {run} scored nothing, so it cannot be a baseline; pin another")
            self._database.execute("UPDATE runs SET pinned = 0 WHERE pinned")
            self._database.execute("UPDATE runs SET pinned = 1 WHERE id = ?", (run,))

    def passing_runs(self, call_set: str, since: int) -> list[int]:
        """The latest run of each different result with which the call set passed, newest first."""
        query = "SELECT max(run) AS run FROM cells WHERE name = ? AND passed AND run >= ? GROUP BY result"
        return sorted((row["run"] for row in self._rows(query, call_set, since)), reverse=True)


@contextmanager
def open_history(path: Path) -> Iterator[History]:
    with open_database(path) as database:
        yield History(path, database)
