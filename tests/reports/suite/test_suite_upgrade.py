"""A suite and its history, as giab 0.1.0 wrote them, run on.

In that history run 1 passed and is pinned, and in run 2 `ours` lost a third of its calls. `runs.json` is what that
release's `giab history --json` printed, and `gate.json` is its verdict on the result of `ours` in run 2.

Release 0.2.0 wrote `release_0_2_suite` from the same files. Its run 1 had a shorter BED than its run 2.
"""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from reports import Comparison, compare_runs, past_runs, pin_run, run_suite
from tests.support.helpers import SERIAL
from tests.support.suites import baselines, failing


@pytest.fixture
def nightly(here):
    shutil.copytree(Path(__file__).parent / "release_0_1_suite", here, dirs_exist_ok=True)
    return Path("nightly.toml")


def lose_calls():
    lines = Path("ours.vcf").read_text().splitlines(keepends=True)
    Path("ours.vcf").write_text("".join(lines[:-30]))


def test_the_history_opens_whole(nightly):
    runs = past_runs(nightly)
    for old, new in zip(json.loads(Path("runs.json").read_text()), runs, strict=True):
        cells = [{"name": one["name"], "passed": one["passed"]} for one in new["cells"]]
        assert {key: new[key] for key in old} | {"cells": cells} == old
    assert [[one["accepted"] for one in run["cells"]] for run in runs] == [[1, 1], [0, 1]]
    verdicts = compare_runs(nightly, 1, 2)
    assert {name: verdict.passed for name, verdict in verdicts.items()} == {"ours": False, "Theirs": True}


def query(statement):
    with closing(sqlite3.connect("nightly-results/history.sqlite")) as history:
        return history.execute(statement).fetchone()[0]


def test_the_history_goes_to_the_version_that_the_manual_gives(nightly):
    assert query("PRAGMA user_version") == 1
    past_runs(nightly)
    manual = Path(__file__).parents[3] / "docs" / "files.md"
    assert f"| History | {query('PRAGMA user_version')} |" in manual.read_text()


def test_its_results_and_its_verdict_are_tabled_gated_and_drawn(nightly, giab):
    for run in (1, 2):
        stored = query(
            f"SELECT json_gzip FROM cells JOIN results ON result = checksum WHERE run = {run} AND name = 'ours'"
        )
        Path(f"{run}.json").write_bytes(gzip.decompress(stored))
    result = Comparison.load("2.json")
    missed = result.summary.xs("PASS", level="Filter")["TRUTH.FN"].sum()
    assert (result.errors()["error"] != "false").sum() == missed > 0
    assert giab("gate", "2.json", "--baseline", "1.json").status == 1
    for flags in ([], ["--validation"]):
        assert giab("report", "1.json", "2.json", "--gate", "gate.json", "-o", "page.html", *flags).status == 0
        assert "SNP.recall &gt;= 0.99" in Path("page.html").read_text()


def test_a_history_that_may_not_be_written_is_still_read(nightly, monkeypatch):
    connect = sqlite3.connect

    def read_only(path, *arguments, **options):
        """A file's mode would not stop root."""
        return connect(f"file:{path}?mode=ro" if isinstance(path, Path) else path, *arguments, uri=True, **options)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    assert [run["pinned"] for run in past_runs(nightly)] == [True, False]
    with pytest.raises(OSError, match="readonly"):
        pin_run(nightly, 2)


def test_the_suite_runs_on_with_its_pin_and_its_file_names(nightly):
    finished = run_suite(nightly, execution=SERIAL)
    assert (finished.number, finished.status, list(finished.verdicts)) == (3, 0, ["ours", "Theirs"])
    assert baselines(finished, "ours") == ["pinned run 1"]
    summaries = {path.name for path in Path("nightly-results/scores").glob("*.summary.csv")}
    assert summaries == {"ours.summary.csv", "Theirs.a96dc0.summary.csv"}
    lose_calls()
    finished = run_suite(nightly, execution=SERIAL)
    assert (finished.status, failing(finished)) == (1, {"ours"})
    assert baselines(finished, "ours") == ["run 3", "pinned run 1"]


def test_its_call_sets_move_into_a_sample_with_their_pin(nightly, giab):
    text = nightly.read_text().replace("format_version = 1", "format_version = 2")
    nightly.write_text(text.replace("[call_sets]", "[samples.HG002.call_sets]"))
    assert giab("history", nightly, "--rename", "*", "HG002/*").status == 0
    lose_calls()
    finished = run_suite(nightly, execution=SERIAL)
    assert (failing(finished), baselines(finished, "HG002/ours")) == ({"HG002/ours"}, ["pinned run 1"])


def test_a_history_of_version_3_opens_whole_and_still_knows_its_change_of_benchmark(nightly):
    shutil.copytree(Path(__file__).parent / "release_0_2_suite", ".", dirs_exist_ok=True)
    assert query("PRAGMA user_version") == 3
    assert past_runs(nightly) == [run | {"figures": []} for run in json.loads(Path("runs.json").read_text())]
    lose_calls()
    finished = run_suite(nightly, execution=SERIAL)
    assert (failing(finished), baselines(finished, "ours")) == ({"ours"}, ["run 2"])
    assert "another confident BED" in Path("nightly-results/report.html").read_text()
