"""A suite's green verdict is about today's files: nothing stale, missing or renamed passes."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from reports import past_runs, pin_run
from tests.support.gating import some, write_benchmark, write_calls
from tests.support.helpers import live_members, start_giab, wait_until
from tests.support.suites import GIVEN, baselines, failing, failing_in_junit, redone, run, written

BOTH = GIVEN + "theirs = 'theirs.vcf'\n"
RENAMED = BOTH.replace("ours =", "mine =")
IN_A_SAMPLE = BOTH.replace("[call_sets]", "[samples.HG002.call_sets]")


@pytest.fixture
def green(here):
    write_benchmark(here), write_calls("ours.vcf"), write_calls("theirs.vcf", [7])
    assert run(BOTH).status == 0


def assert_nothing_is_green(folder, words):
    assert failing_in_junit(folder) == {"s.toml"}
    for name in ("gates.xml", "gates.md", "report.html"):
        assert words in Path(folder, name).read_text()
    assert Path(folder, "gates.md").read_text().startswith("### FAILED")
    assert "<strong>Failed.</strong>" in Path(folder, "report.html").read_text()
    assert not list(Path(folder).glob("scores/*"))


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda: Path("truth.vcf").unlink(), "truth.vcf"),
        (lambda: Path("ref.fa").unlink(), "ref.fa"),
        (lambda: Path("s.toml").unlink(), "no such file"),
        (lambda: written(BOTH + "[datasets.a]\nplatform = 'x'\nbam = 'gone.bam'"), "gone.bam"),
        (lambda: written("refrence = 1" + BOTH), "refrence"),
        (lambda: written(BOTH + "[gates"), "not valid TOML"),
        (lambda: Path("s-results/history.sqlite").write_text("damaged" * 99), "not a history"),
    ],
)
def test_a_run_that_is_refused_leaves_nothing_green(green, giab, harm, words):
    harm()
    assert giab("run", "s.toml").refused(words)
    assert_nothing_is_green("s-results", words)


@pytest.mark.parametrize("broken", ["output = 'out'" + BOTH + "[gates", "ouptut = 'out'" + BOTH])
def test_the_output_folder_is_found_in_a_broken_file(green, giab, broken):
    shutil.move("s-results", "out")
    assert giab("run", written(broken)).refused("s.toml")
    assert_nothing_is_green("out", "s.toml")


def test_a_refused_run_is_in_the_history_and_costs_no_work(green, giab):
    Path("truth.vcf").rename("away.vcf")
    assert giab("run", "s.toml", "--label", "commit=abc").status == 2
    assert "truth.vcf: no such file" in giab("history", "s.toml").out
    Path("away.vcf").rename("truth.vcf")
    assert baselines(run(), "ours") == ["run 1"]
    assert redone() == set()
    assert [(one["status"], one["labels"]) for one in past_runs("s.toml")] == [(0, {}), (2, {"commit": "abc"}), (0, {})]
    assert Path("s-results/scores/ours.summary.csv").is_file()


def test_a_run_that_crashes_at_its_end_is_neither_green_nor_a_baseline(green, giab, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("reports.suite.run.write_report", lambda *_, **__: 1 / 0)
        assert giab("run", "s.toml").status == 3
    assert_nothing_is_green("s-results", "ZeroDivisionError")
    assert [one["status"] for one in past_runs("s.toml")] == [0, 3]
    assert baselines(run(), "ours") == ["run 1"]


def test_a_killed_run_leaves_nothing_green(green):
    with closing(sqlite3.connect("s-results/history.sqlite")) as history:
        history.execute("BEGIN EXCLUSIVE")  # holds the run up at a known point
        process = start_giab("run", "s.toml")
        wait_until(lambda: not list(Path("s-results/scores").iterdir()))
        wait_until(Path("s-results/report.html").exists)
        process.kill()
        process.communicate()
    wait_until(lambda: not live_members(process.pid))
    assert_nothing_is_green("s-results", "is running or was stopped")


def test_a_damaged_baseline_fails(green):
    with closing(sqlite3.connect("s-results/history.sqlite")) as history, history:
        history.execute("UPDATE results SET json_gzip = substr(json_gzip, 1, 50)")
    finished = run()
    assert finished.status == 2
    assert "damaged" in finished.verdicts["ours"].render()


def test_a_missing_call_set_fails_alone_and_its_pin_accepts_no_loss(green):
    Path("ours.vcf").unlink()
    finished = run()
    assert (finished.status, list(finished.results), failing_in_junit()) == (2, ["theirs"], {"ours"})
    assert "call_sets.ours" in finished.verdicts["ours"].render()
    assert not list(Path("s-results/scores").glob("ours.*"))
    assert {one["name"]: one["passed"] for one in past_runs("s.toml")[-1]["cells"]} == {"ours": 0, "theirs": 1}
    pin_run("s.toml", 2)
    write_calls("ours.vcf", some(40, 1))
    assert failing(run()) == {"ours"}


def test_with_no_pin_a_name_that_goes_or_comes_is_announced(green, giab):
    Path("s-results/scores/notes.json").write_text("mine")
    finished = giab("run", written(RENAMED))
    assert finished.status == 0
    assert "ours was in run 1, and is no longer in the suite" in finished.err
    assert "mine was not checked against a baseline: no earlier run has this name" in finished.err
    assert {path.name.split(".")[0] for path in Path("s-results/scores").iterdir()} == {"mine", "theirs", "notes"}


def test_a_pinned_call_set_that_is_gone_fails_until_a_run_without_it_is_pinned(green):
    pin_run("s.toml", 1)
    for _ in range(2):
        finished = run(GIVEN)
        assert (finished.status, failing(finished), failing_in_junit()) == (1, {"theirs"}, {"theirs"})
    assert "--rename" in finished.verdicts["theirs"].render()
    pin_run("s.toml", finished.number)
    assert run().status == 0


@pytest.mark.parametrize(
    ("text", "old", "new", "name"),
    [
        (RENAMED, "ours", "mine", "mine"),
        (IN_A_SAMPLE, "*", "HG002/*", "HG002/ours"),
        (BOTH.replace('"ours.vcf"', "['ours.vcf', 'theirs.vcf']"), "ours", "ours/1", "ours/1"),
    ],
)
def test_the_pin_and_the_trend_follow_a_rename(green, giab, text, old, new, name):
    pin_run("s.toml", 1)
    assert run(text).status == 1
    assert f"ours is now {name}" in giab("history", "s.toml", "--rename", old, new).err
    finished = run()
    assert (finished.status, baselines(finished, name)) == (0, ["pinned run 1"])
    assert all(name in [row["name"] for row in one["scores"]] for one in past_runs("s.toml"))
    write_calls("ours.vcf", some(40, 1))
    assert name in failing(run())


def test_a_loss_that_came_with_a_new_name_shows_after_the_rename(green, giab):
    write_calls("ours.vcf", some(40, 1))
    assert run(RENAMED).status == 0
    assert giab("history", "s.toml", "--rename", "ours", "mine").status == 0
    assert failing(run()) == {"mine"}


def test_a_rename_that_makes_no_sense_changes_nothing(green, giab):
    before = past_runs("s.toml")
    assert giab("history", "s.toml", "--rename", "ours", "mine").refused("rename it in the suite file first")
    written(RENAMED)
    for old, new, words in [
        ("our", "mine", "choose from ours"),
        ("ours", "mien", "no call set mien"),
        ("ours", "theirs", "run 1 has both"),
        ("*", "mine", "as many"),
    ]:
        assert giab("history", "s.toml", "--rename", old, new).refused(words)
    assert past_runs("s.toml") == before
