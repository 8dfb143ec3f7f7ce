"""A suite's past runs."""

from __future__ import annotations

import gzip
import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from giab import __version__
from giab.errors import InputError
from reports.page.entry import TrendPoint
from reports.result import Comparison
from reports.suite.database import open_database, transaction
from reports.suite.isolation import Outcome

_SCORES = ("Type", "Filter", "TRUTH.TP", "TRUTH.FN", "QUERY.FP", "METRIC.Recall", "METRIC.Precision", "METRIC.F1_Score")
_RUNS_IN_A_TREND = 100


@dataclass(frozen=True)
class FinishedRun:
    started: datetime
    status: int
    suite: str  # the file's checksum
    steps: Mapping[str, Outcome]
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
            self._insert("results", key, gzip.compress(text, 3))
        return key

    def add(self, run: FinishedRun) -> int:
        """Whole or not at all. Returns the run's number."""
        started, seconds = run.started.isoformat(timespec="seconds"), (datetime.now(UTC) - run.started).total_seconds()
        with transaction(self._database):
            number = self._insert("runs", None, started, seconds, run.status, __version__, run.suite, 0)
            for name, step in run.steps.items():
                self._insert("steps", number, name, step.seconds, step.peak_megabytes, step.reused, step.error)
            for verdict in run.verdicts:
                result = run.results.get(name := verdict["name"])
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

    def scored_cells(self, run: int) -> list[str]:
        if not 0 < run < 1 << 63 or not self._rows("SELECT 1 FROM runs WHERE id = ?", run):
            raise InputError(f"{self.path}: there is no run {run}; `giab history` lists them")
        rows = self._rows("SELECT name FROM cells WHERE run = ? AND result IS NOT NULL ORDER BY rowid", run)
        return [row["name"] for row in rows]

    def result(self, run: int, cell: str) -> Comparison | None:
        query = "SELECT json_gzip FROM cells JOIN results ON result = checksum WHERE run = ? AND name = ?"
        for row in self._rows(query, run, cell):
            return Comparison(json.loads(gzip.decompress(row["json_gzip"])), self.path.parent)
        return None

    def pinned(self) -> int | None:
        return next((row["id"] for row in self._rows("SELECT id FROM runs WHERE pinned")), None)

    def pin(self, run: int | None) -> None:
        with transaction(self._database):
            if run is not None and not self.scored_cells(run):
                raise InputError(f"{self.path}: run {run} scored nothing, so it cannot be a baseline; pin another")
            self._database.execute("UPDATE runs SET pinned = 0 WHERE pinned")
            self._database.execute("UPDATE runs SET pinned = 1 WHERE id = ?", (run,))

    def passing_runs(self, cell: str, since: int) -> list[int]:
        """The latest run of each different result with which the cell passed, newest first."""
        query = "SELECT max(run) AS run FROM cells WHERE name = ? AND passed AND run >= ? GROUP BY result"
        return sorted((row["run"] for row in self._rows(query, cell, since)), reverse=True)


@contextmanager
def open_history(path: Path) -> Iterator[History]:
    with open_database(path) as database:
        yield History(path, database)
