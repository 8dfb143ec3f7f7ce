"""A suite's past runs: adding one, and what is asked of them."""

from __future__ import annotations

import gzip
import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from giab import __version__
from giab.errors import InputError
from giab.files.documents import checksum
from reports.results.comparison import Comparison, summary_rows_of
from reports.results.fingerprint import basis_of, difference
from reports.suite.database import damaged, open_database, transaction
from reports.suite.file.plan import Suite, SuiteCallSet
from reports.suite.findings import Findings

_SCORES = ("Type", "Filter", "TRUTH.TP", "TRUTH.FN", "QUERY.FP", "METRIC.Recall", "METRIC.Precision", "METRIC.F1_Score")
_CONCORDANCE = ("first", "second", "type", "matched", "only_first", "only_second", "concordance")
# The tables whose rows `runs` gives with each run, and their columns.
_LISTED = {
    "cells": "name, passed, sample, pipeline, accepted",
    "scores": "*",
    "steps": "*",
    "pools": "name, passed, level, sample, pipeline",
    "pooled_scores": "*",
    "concordance": "*",
    "figures": "*",
}
_GZIP_LEVEL = 3
_RUNS_WITH_CALLS = 7  # a week's, any of which can still be pinned
_LARGEST_ROW_ID = 2**63 - 1


@dataclass(frozen=True)
class RunStart:
    time: datetime
    suite: str  # the file's checksum


@dataclass(frozen=True)
class History:
    path: Path
    _database: sqlite3.Connection

    def _rows(self, query: str, *values: object) -> list[dict[str, Any]]:
        return [dict(row) for row in self._database.execute(query, values)]

    def _column(self, query: str, *values: object) -> list[Any]:
        return [row[0] for row in self._database.execute(query, values)]

    def _insert(self, table: str, *values: object) -> int:
        marks = ", ".join("?" * len(values))
        return self._database.execute(f"INSERT INTO {table} VALUES ({marks})", values).lastrowid or 0

    def _store(self, result: Comparison) -> str:
        """A result that many runs share is kept once."""
        text = json.dumps(result.document).encode()
        key = hashlib.sha256(text).hexdigest()
        if not self._rows("SELECT 1 FROM results WHERE checksum = ?", key):
            self._insert("results", key, gzip.compress(text, _GZIP_LEVEL))
            self._store_basis(key, result)
        return key

    def _add_run(self, start: RunStart, status: int, labels: Mapping[str, str], problems: list[str]) -> int:
        started = start.time.isoformat(timespec="seconds")
        seconds = (datetime.now(UTC) - start.time).total_seconds()
        number = self._insert("runs", None, started, seconds, status, __version__, start.suite, 0)
        for key, value in labels.items():
            self._insert("labels", number, key, value)
        for message in problems:
            self._insert("problems", number, message)
        return number

    def _add_scores(self, table: str, run: int, results: Mapping[str, Comparison]) -> None:
        for name, result in results.items():
            for row in summary_rows_of(result):
                self._insert(table, run, name, *(row[column] for column in _SCORES))

    def _add_verdicts(self, run: int, suite: Suite, found: Findings) -> None:
        in_failed_pools = set[SuiteCallSet]()
        for pool in suite.pools:
            verdict = found.verdicts[pool.name]
            outcome = verdict["passed"], json.dumps(verdict["checks"])
            self._insert("pools", run, pool.name, *outcome, pool.level, pool.sample or None, pool.pipeline)
            if not verdict["passed"]:
                in_failed_pools.update(pool.call_sets)
        for call_set in suite.call_sets:
            verdict = found.verdicts[call_set.name]
            result = found.results.get(call_set.name)
            stored = verdict["passed"], result and self._store(result), json.dumps(verdict["checks"])
            accepted = verdict["passed"] and call_set not in in_failed_pools
            calls = self._keep(found.described[call_set.name].calls) if call_set.name in found.described else None
            self._insert(
                "cells", run, call_set.name, *stored, call_set.sample or None, call_set.pipeline, accepted, calls
            )

    def _keep(self, calls: Path) -> str:
        key = checksum(calls)
        self._database.execute("INSERT OR IGNORE INTO calls VALUES (?, ?)", (key, calls.read_bytes()))
        return key

    def _drop_old_calls(self, run: int) -> None:
        """But for those of the pinned run, and of each call set's last run that was accepted."""
        wanted = """SELECT calls FROM cells WHERE calls IS NOT NULL AND (
            run > ? OR run IN (SELECT id FROM runs WHERE pinned)
            OR (name, run) IN (SELECT name, max(run) FROM cells WHERE accepted AND calls IS NOT NULL GROUP BY name))"""
        self._database.execute(f"DELETE FROM calls WHERE checksum NOT IN ({wanted})", (run - _RUNS_WITH_CALLS,))

    def earlier_calls(self, call_set: str) -> tuple[str, bytes] | None:
        """Those of the pinned run, or else of its last run that was accepted; and that run's name."""
        query = """SELECT run, pinned, calls FROM cells JOIN runs ON run = id
            WHERE name = ? AND calls IN (SELECT checksum FROM calls) AND (pinned OR accepted)
            ORDER BY pinned DESC, run DESC LIMIT 1"""
        for run, is_pinned, key in self._database.execute(query, (call_set,)).fetchall():
            return f"{'pinned ' * is_pinned}run {run}", self._column(
                "SELECT vcf_gzip FROM calls WHERE checksum = ?", key
            )[0]
        return None

    @contextmanager
    def adding(self, start: RunStart, suite: Suite, found: Findings) -> Iterator[int]:
        """Gives the run's number. The run is kept, whole, only if the block ends without an error."""
        with transaction(self._database):
            number = self._add_run(start, found.status, suite.labels, found.problems)
            for name, step in found.steps.items():
                self._insert("steps", number, name, step.seconds, step.peak_megabytes, step.reused, step.error)
            self._add_verdicts(number, suite, found)
            self._add_scores("scores", number, found.results)
            self._add_scores("pooled_scores", number, found.pooled)
            for row in found.concordance:
                self._insert("concordance", number, *(row[column] for column in _CONCORDANCE))
            for name, figures in found.figures.items():
                for figure, value in figures.items():
                    self._insert("figures", number, name, figure, value)
            self._drop_old_calls(number)
            yield number

    def add_unfinished(self, start: RunStart, status: int, labels: Mapping[str, str], reason: str) -> None:
        with transaction(self._database):
            self._add_run(start, status, labels, [reason])

    def runs(self, since: int = 0) -> list[dict[str, Any]]:
        """Oldest first, each with its rows of the other tables."""
        runs = self._rows("SELECT * FROM runs WHERE id >= ? ORDER BY id", since)
        for run in runs:
            run["pinned"] = bool(run["pinned"])
            for table, columns in _LISTED.items():
                run[table] = self._rows(f"SELECT {columns} FROM {table} WHERE run = ? ORDER BY rowid", run["id"])
            labels = self._rows("SELECT key, value FROM labels WHERE run = ? ORDER BY rowid", run["id"])
            run["labels"] = {row["key"]: row["value"] for row in labels}
            run["problems"] = self._column("SELECT message FROM problems WHERE run = ? ORDER BY rowid", run["id"])
        return runs

    def changes_of_benchmark(self, since: int) -> dict[tuple[int, str], str]:
        """By run and call set: what keeps its result from being compared with the one that it had before."""
        query = "SELECT run, name FROM cells WHERE run >= ? AND result IS NOT NULL ORDER BY run"
        latest = dict[str, Comparison]()
        changes = {}
        for run, name in self._database.execute(query, (since,)).fetchall():
            basis = self.basis(run, name)
            if differs := difference(basis, latest.get(name, basis)):
                changes[run, name] = differs
            latest[name] = basis
        return changes

    def basis(self, run: int, call_set: str) -> Comparison:
        """As `basis_of` its result. It is kept apart: reading a hundred runs' results would take minutes each night."""
        query = "SELECT result, json FROM cells LEFT JOIN bases USING (result) WHERE run = ? AND name = ?"
        key, text = self._database.execute(query, (run, call_set)).fetchone()
        if text is None:
            result = self.result(run, call_set)
            assert result is not None
            text = self._store_basis(key, result)
        return Comparison(json.loads(text), self.path.parent)

    def _store_basis(self, key: str, result: Comparison) -> str:
        text = json.dumps(basis_of(result))
        self._database.execute("INSERT OR IGNORE INTO bases VALUES (?, ?)", (key, text))
        return text

    def last_finished(self) -> int | None:
        run: int | None = self._column("SELECT max(run) FROM cells")[0]
        return run

    def names(self) -> list[str]:
        """Of the call sets of every run."""
        return self._column("SELECT DISTINCT name FROM cells ORDER BY name")

    def call_sets(self, run: int) -> list[str]:
        return self._column("SELECT name FROM cells WHERE run = ? ORDER BY rowid", run)

    def scored_call_sets(self, run: int) -> list[str]:
        if not 0 < run <= _LARGEST_ROW_ID or not self._rows("SELECT 1 FROM runs WHERE id = ?", run):
            raise InputError(f"{self.path}: there is no run {run}; `giab history` lists them")
        return self._column("SELECT name FROM cells WHERE run = ? AND result IS NOT NULL ORDER BY rowid", run)

    def result(self, run: int, call_set: str) -> Comparison | None:
        query = "SELECT json_gzip FROM cells JOIN results ON result = checksum WHERE run = ? AND name = ?"
        for stored in self._column(query, run, call_set):
            try:
                return Comparison(json.loads(gzip.decompress(stored)), self.path.parent)
            except (gzip.BadGzipFile, zlib.error, EOFError, ValueError, TypeError) as error:
                raise damaged(self.path, error) from None
        return None

    def pinned(self) -> int | None:
        return next(iter(self._column("SELECT id FROM runs WHERE pinned")), None)

    def had_benchmark(self, run: int, call_set: str) -> bool | None:
        """None if the run has neither scores nor calls of it."""
        query = (
            "SELECT result IS NOT NULL FROM cells WHERE run = ? AND name = ? AND coalesce(result, calls) IS NOT NULL"
        )
        return next(map(bool, self._column(query, run, call_set)), None)

    def _with_calls(self, run: int) -> list[str]:
        """The call sets of that run that have no benchmark."""
        query = "SELECT name, calls IN (SELECT checksum FROM calls) FROM cells WHERE run = ? AND calls IS NOT NULL"
        is_kept = dict(self._database.execute(query, (run,)).fetchall())
        if not all(is_kept.values()):
            raise InputError(
                f"{self.path}: run {run}'s calls are no longer kept; pin one of the last {_RUNS_WITH_CALLS}"
            )
        return list(is_kept)

    def pin(self, run: int | None) -> None:
        with transaction(self._database):
            if run is not None and not self.scored_call_sets(run) + self._with_calls(run):
                raise InputError(f"{self.path}: run {run} scored nothing, so it cannot be a baseline; pin another")
            self._database.execute("UPDATE runs SET pinned = 0 WHERE pinned")
            self._database.execute("UPDATE runs SET pinned = 1 WHERE id = ?", (run,))

    def accepted_runs(self, call_set: str, since: int) -> list[int]:
        """The latest run of each different result with which the call set and its pools passed, newest first."""
        query = (
            "SELECT max(run) FROM cells WHERE name = ? AND accepted AND run >= ? AND result IS NOT NULL GROUP BY result"
        )
        return sorted(self._column(query, call_set, since), reverse=True)

    def rename(self, renamed: Mapping[str, SuiteCallSet]) -> None:
        """Gives the rows of each old name to that call set of today's suite; all of them, or none."""
        execute = self._database.execute
        in_both = "SELECT run FROM cells WHERE name IN (?, ?) GROUP BY run HAVING count(*) > 1"
        with transaction(self._database):
            for old, call_set in renamed.items():
                new = call_set.name
                if both := self._column(in_both, old, new):
                    cure = "to drop the first, pin a run that lacks it"
                    raise InputError(f"{self.path}: run {both[0]} has both {old} and {new}, so they differ; {cure}")
                if self._rows("SELECT 1 FROM cells WHERE name = ? AND accepted", old):
                    # runs under the new name were never held to those baselines
                    execute("UPDATE cells SET accepted = 0 WHERE name = ?", (new,))
                execute(
                    "UPDATE cells SET name = ?, sample = ?, pipeline = ? WHERE name = ?",
                    (new, call_set.sample or None, call_set.pipeline, old),
                )
                for table, column in (
                    ("scores", "name"),
                    ("figures", "name"),
                    ("concordance", "first"),
                    ("concordance", "second"),
                ):
                    execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", (new, old))


@contextmanager
def open_history(path: Path) -> Iterator[History]:
    with open_database(path) as database:
        yield History(path, database)
