import json
import os
import random
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pytest

from giab import simulate
from reports import past_runs, pin_run, run_suite
from reports.suite import database
from tests.support.gating import some, write_benchmark, write_calls
from tests.support.helpers import SERIAL, body, live_members, start_giab, wait_until
from tests.support.suites import GIVEN, redone, written


@pytest.fixture
def suite(here):
    write_benchmark(here), write_calls("ours.vcf")
    return written(GIVEN)


def status_with(missed):
    write_calls("ours.vcf", missed)
    return run_suite("s.toml", execution=SERIAL).status


def is_intact(path="s-results/history.sqlite"):
    with closing(sqlite3.connect(path)) as history:
        return history.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


@pytest.fixture(scope="module")
def reads(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("reads"), length=40_000, depth=24, seed=2, execution=SERIAL)


def matrix(reads, more=""):
    return f"""
reference = '{reads.reference}'
callers = ["bayes", "atlas"]
benchmark.integrate = true
datasets.a = {{ platform = "illumina", bam = '{reads.reads["paired150"]}' }}
datasets.B = {{ platform = "pacbio", bam = ['{reads.reads["long"]}'] }}
call_sets.truth = '{reads.truth}'
{more}
"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("refrence = 'x'" + GIVEN, ["refrence", "did you mean reference"]),
        (GIVEN.replace('reference = "ref.fa"', ""), ["reference", "missing"]),
        ("format_version = 4" + GIVEN, ["format_version", "upgrade"]),
        ("callers = ['bays']" + GIVEN, ["callers", "did you mean bayes"]),
        (GIVEN + "other = 'gone.vcf'", ["call_sets.other", "no such file"]),
        (GIVEN + "other = 3", ["call_sets.other", "3"]),
        (GIVEN.replace('vcf = "truth.vcf"', ""), ["benchmark", "nothing to score against"]),
        (GIVEN.replace('vcf = "truth.vcf"', "integrate = true"), ["benchmark.integrate", "two"]),
        (GIVEN + "[datasets.a]\nbam = 'ref.fa'", ["datasets.a", "platform"]),
        (GIVEN + "[compare]\ngender = 'x'", ["compare", "gender"]),
        (GIVEN + "[call]\nmax_depth = '9'", ["call.max_depth", "whole number"]),
        (GIVEN + "[caller_options.atlas]\nprior = 1", ["caller_options.atlas", "prior"]),
        (GIVEN + "[[gates]]\n[[gates]]\nrequire = 'SNP.recal > 0'", ["gates[2].require", "recall"]),
        (GIVEN + "[gates]\nrequire = 'SNP.exons.recall > 0'", ["gates.require", "exons"]),
        (GIVEN + "[[gates]]\nonly = 'our'", ["gates[1].only", "ours"]),
        (GIVEN + "[[gates]]\nalpha = 5", ["gates[1]", "alpha"]),
        (GIVEN + "[gates", ["not valid TOML"]),
    ],
)
def test_a_mistake_is_named_by_its_key_before_any_work(giab, text, words):
    for name in ("ref.fa", "truth.vcf", "ours.vcf"):
        Path(name).touch()
    assert giab("run", written(text)).refused("s.toml", *words)
    assert not Path("s-results").exists()


def test_only_what_changed_is_done_again(here, reads):
    first = run_suite(written(matrix(reads)))
    call_sets = ["B/bayes", "B/atlas", "a/bayes", "a/atlas", "truth"]
    assert (first.status, list(first.results)) == (0, call_sets)
    assert first.results["truth"].summary["TRUTH.FN"].sum() == 0 < first.results["truth"].summary["TRUTH.TP"].min()
    assert all(step["seconds"] > 0 and step["peak_megabytes"] > 20 for step in past_runs("s.toml")[0]["steps"])

    reads.truth.touch()
    assert run_suite("s.toml").results == first.results
    assert redone() == set()
    run_suite(written(matrix(reads, "caller_options.atlas.priors = 1")))
    assert {step.split()[1] for step in redone()} == {"a/atlas", "B/atlas"}
    Path("s-results/scores/truth.json").write_text("damaged")
    run_suite("s.toml")
    assert redone() == {"score truth"}


def test_each_sample_calls_and_integrates_its_own_datasets(here, reads):
    own = matrix(reads).replace('"bayes", "atlas"', '"bayes"')
    run = run_suite(written(f"[samples.one]{own}[samples.two]{own}location = 'chr1:1-20000'"))
    assert run.status == 0
    assert list(run.pooled) == ["B/bayes (all samples)", "a/bayes (all samples)", "truth (all samples)"]
    one, two = (run.results[f"{sample}/truth"] for sample in ("one", "two"))
    assert one.document["files"]["truth"].endswith("benchmark/one/benchmark.vcf.gz")
    assert 0 < two.summary["TRUTH.TP"].sum() < one.summary["TRUTH.TP"].sum()


def test_a_failed_cell_is_reported_and_the_others_go_on(suite, giab):
    write_calls("broken.vcf")
    written(GIVEN.replace("ours =", "broken = 'broken.vcf'\nours =") + "[gates]\nrequire = 'SNP.recall == 1'")
    assert giab("run", suite).status == 0
    Path("broken.vcf").write_text("not a VCF")
    run = giab("run", suite)
    assert run.status == 2
    assert "broken.vcf" in run.out
    assert "broken.vcf" in Path(run.out.splitlines()[-1]).read_text()
    assert not Path("s-results/scores/broken.json").exists()
    failures = {one.get("name"): one.get("failures") for one in ElementTree.parse("s-results/gates.xml").getroot()}
    assert failures == {"broken": "1", "ours": "0"}


def test_a_step_that_is_killed_fails_alone(suite, monkeypatch):
    monkeypatch.setattr("reports.compare", lambda **_: os.kill(os.getpid(), signal.SIGKILL), raising=False)
    run = run_suite(suite)
    assert run.status == 3
    assert "killed" in run.verdicts["ours"].render()


def test_a_loss_fails_until_it_is_mended_or_pinned(suite, giab):
    assert [status_with(missed) for missed in ([], some(40, 1), some(40, 1), [], some(40, 1))] == [0, 1, 1, 0, 1]
    assert "5 (pinned)" in giab("history", suite, "--pin", 5).out
    assert status_with(some(40, 1)) == 0
    assert "Newly lost against run 1: 40" in giab("history", suite, "--compare", 1, 2).out
    runs = json.loads(giab("history", suite, "--unpin", "--json").out)
    assert [sum(row["missed"] for row in run["scores"] if row["filter"] == "PASS") for run in runs[:2]] == [0, 40]
    assert not any(run["pinned"] for run in runs)
    assert giab("history", suite, "--pin", 99).refused("no run 99")


def test_slow_drift_is_caught_only_by_a_pin(suite):
    written(GIVEN + "[gates]\ntolerance = 0.002")  # more than one night's loss
    nights = [range(1, 500 * count, 100) for count in range(5)]
    assert [status_with(missed) for missed in nights] == [0] * 5
    pin_run(suite, 1)
    assert status_with(nights[-1]) == 1


def test_a_new_benchmark_is_announced_and_fails_a_pin(suite, giab):
    status_with([])
    write_calls("truth.vcf", [1])
    run = giab("run", suite)
    assert run.status == 0
    assert "not checked against a baseline" in run.err
    pin_run(suite, 1)
    assert "another truth set" in giab("run", suite).out
    assert past_runs(suite)[-1]["status"] == 1


def test_runs_at_once_keep_the_history_whole(suite):
    written("output = 'other'\nhistory = 's-results/history.sqlite'" + GIVEN, "t.toml")
    runs = [start_giab("run", name, "--threads", 1) for name in ("s.toml", "t.toml", "s.toml")]
    assert [(run.communicate(), run.returncode)[1] for run in runs] == [0, 0, 0]
    assert [len(run["scores"]) for run in past_runs(suite)] == [4, 4, 4]
    assert is_intact()


def test_a_run_killed_at_random_moments_resumes_to_the_same_results(here, reads):
    started = time.monotonic()
    whole = run_suite(written(matrix(reads), "whole.toml"))
    seconds, generator = time.monotonic() - started, random.Random(4)
    written(matrix(reads))
    for _ in range(4):
        process = start_giab("run", "s.toml")
        wait_until(Path("s-results/.lock").exists)
        time.sleep(generator.uniform(0.1, 0.5) * seconds)
        process.kill()
        process.communicate()
        wait_until(lambda group=process.pid: not live_members(group))
    resumed = run_suite("s.toml")
    assert resumed.status == 0
    for name, result in whole.results.items():
        assert resumed.results[name].document["scores"] == result.document["scores"]
    for vcf in Path("whole-results").rglob("*.vcf.gz"):
        assert body(vcf) == body(Path("s-results", *vcf.parts[1:]))
    assert is_intact()
    assert all(len(run["cells"]) == 5 for run in past_runs("s.toml"))


def test_a_migration_keeps_the_runs_and_one_that_fails_changes_nothing(suite, giab, monkeypatch):
    status_with([1])
    before, current, added = past_runs(suite), database.MIGRATIONS, "CREATE TABLE notes (text TEXT)"
    monkeypatch.setattr(database, "MIGRATIONS", [*current, (added, "nonsense")])
    assert giab("history", suite).status == 3
    monkeypatch.setattr(database, "MIGRATIONS", [*current, (added,)])
    assert past_runs(suite) == before
    monkeypatch.setattr(database, "MIGRATIONS", current)
    assert giab("run", suite).refused("history.sqlite", "upgrade giab")


def test_a_file_that_is_no_history_is_left_alone(suite, giab):
    assert giab("history", suite).refused("no history yet")
    assert giab("run", written("history = 'ours.vcf'" + GIVEN)).refused("ours.vcf", "not a history")
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE theirs (x)")
    assert giab("run", written("history = 'other.db'" + GIVEN)).refused("other.db", "another program")


def test_an_integration_is_curated_and_named_as_the_suite_says(reads, here):
    Path("x.bed").write_text("chr1\t1000\t2000\n")
    Path("c.tsv").write_text("contig\tposition\tend\tdecision\treason\nchr1\t5000\t5100\texclude\twhy\n")
    keys = "benchmark.exclude.gaps = 'x.bed'\nbenchmark.curation = 'c.tsv'\nbenchmark.version_label = 'v2'"
    run_suite(written(matrix(reads, keys).replace(', "atlas"', "")), execution=SERIAL)
    uncertain = Path("s-results/benchmark/uncertain.bed").read_text()
    assert all(word in uncertain for word in ("version=v2", "\tgaps\n", "\tCurated\n"))
