"""Suites of several samples and replicates: pooled scores, concordance, their gates, and a run's labels."""

import json
from pathlib import Path

import pytest

from reports import past_runs, pin_run
from tests.support.comparing import write_bed
from tests.support.gating import COUNT, GENOME, SPACING, some, write_benchmark, write_calls
from tests.support.helpers import write_fasta, write_vcf
from tests.support.suites import GIVEN, baselines, failing, failing_in_junit, redone, run, written

SAMPLES = ("HG002", "HG003", "HG004")
TRIO = "reference = 'ref.fa'\n" + "".join(
    f"[samples.{name}]\nbenchmark.vcf = '{name}.vcf'\ncall_sets.dragen = ['{name}.1.vcf', '{name}.2.vcf']\n"
    for name in SAMPLES
)
REPLICATES = GIVEN.replace('"ours.vcf"', "['a.vcf', 'b.vcf']")
GATE = TRIO + "[gates]\n"


def write_replicate(sample, number, missed=(), false=(), **options):
    """A sample lacks 500 of the variants, of which 400 are SNPs."""
    first = SAMPLES.index(sample) * 500
    name = f"{sample}.{number}.vcf" if number else f"{sample}.vcf"
    return write_calls(name, [*range(first, first + 500), *missed], false, **options)


@pytest.fixture
def trio(here):
    write_fasta("ref.fa", GENOME)
    for sample in SAMPLES:
        for number in range(3):
            write_replicate(sample, number)
    return written(TRIO)


@pytest.fixture
def replicates(here):
    write_benchmark(here), write_calls("a.vcf"), write_calls("b.vcf")


def test_a_regression_in_one_replicate_of_one_sample_fails_and_is_named(trio, giab):
    assert giab("run", trio).status == 0
    write_replicate("HG003", 2, range(3000, 3040))
    finished = giab("run", trio)
    assert finished.status == 1
    assert any(line.startswith("FAILED") and line.endswith("HG003/dragen/2") for line in finished.out.splitlines())
    assert {name for name in failing_in_junit() if "(" not in name} == {"HG003/dragen/2"}
    assert not any(sample in name for name in failing_in_junit() for sample in ("HG002", "HG004"))
    assert "HG003/dragen/2" in Path("s-results/gates.md").read_text().splitlines()[0]
    page = Path("s-results/report.html").read_text()
    assert "<strong>HG003/dragen/2</strong> fails" in page
    assert "not comparable" not in page
    assert redone() == {"score HG003/dragen/2", "compare HG003/dragen/1 with HG003/dragen/2"}
    assert run().status == 1


def test_pooled_counts_are_the_sums_and_their_rates_follow(trio):
    write_replicate("HG002", 1, missed=[2001, 2002, 2005], false=[1])  # every fifth is an indel
    write_replicate("HG002", 2, missed=[2001], false=[2, 3])
    write_replicate("HG004", 1, missed=[3001, 3002, 3003, 3004])
    finished = run()
    columns = ["TRUTH.TOTAL", "TRUTH.TP", "TRUTH.FN", "QUERY.FP", "METRIC.Recall", "METRIC.Precision"]
    of_sample, of_all = finished.pooled["HG002/dragen (pooled)"], finished.pooled["dragen (all samples)"]
    assert list(of_sample.summary.loc[("SNP", "PASS"), columns]) == [7200, 7197, 3, 3, 7197 / 7200, 7197 / 7200]
    assert list(of_all.summary.loc[("SNP", "PASS"), columns]) == [21600, 21593, 7, 3, 21593 / 21600, 21593 / 21596]
    assert list(of_all.summary.loc[("INDEL", "PASS"), columns]) == [5400, 5399, 1, 0, 5399 / 5400, 1]
    assert of_all.concordance().loc["het", "no_variant"] == 7
    assert not any(column.endswith(".Lower") for column in of_all.summary)
    stored = {(row["name"], row["type"], row["filter"]): row for row in past_runs(trio)[0]["pooled_scores"]}
    assert stored["dragen (all samples)", "SNP", "PASS"]["missed"] == 7


def test_pooling_matches_rows_by_label_and_keeps_the_rates_of_equal_results(replicates):
    write_calls("a.vcf", [1], [2])
    Path("b.vcf").write_text(Path("a.vcf").read_text().replace("\tPASS\t", "\tLowQ\t", 9))
    finished = run(REPLICATES)
    first, second = (result.scores for result in finished.results.values())
    pooled = finished.pooled["ours (pooled)"].scores
    assert pooled["QUERY.TOTAL"].to_dict() == first["QUERY.TOTAL"].add(second["QUERY.TOTAL"], fill_value=0).to_dict()
    assert pooled.xs("LowQ", level="Filter")["QUERY.TOTAL"].sum() == 9
    rates = [name for name in pooled if name.startswith("METRIC.") or name.endswith("_ratio")]
    assert pooled.xs("ALL", level="Filter")[rates].equals(first.xs("ALL", level="Filter")[rates])


@pytest.mark.parametrize("order", [("a", "b"), ("b", "a")])
def test_concordance_of_a_worked_example(here, giab, order):
    write_fasta("ref.fa", "ACGTC" * 10 + "GAAAAAT" + "ACGTC" * 30)
    write_bed("confident.bed", [(0, 150)])
    shared = ["1 A G 0/1", "11 A G 1/1"]
    write_vcf("truth.vcf", shared)
    # The same deletion in two places; a genotype that differs; a call filtered in one; a call outside the regions.
    write_vcf("a.vcf", [*shared, "21 A G 0/1", "31 A G 0/1 filter=LowQ", "51 GA G 0/1", "98 A T 0/1", "158 A G 0/1"])
    write_vcf("b.vcf", [*shared, "21 A G 1/1", "31 A G 0/1", "41 A G 0/1", "55 AA A 0/1", "108 A G 0/1 filter=LowQ"])
    text = GIVEN.replace('"ours.vcf"', str([f"{name}.vcf" for name in order]))
    finished = run(text.replace("[call_sets]", "bed = 'confident.bed'\n[call_sets]"))
    only = {"a": 2, "b": 3}
    snps, indels = ([row[key] for key in list(row)[2:]] for row in finished.concordance)
    assert snps == ["SNP", 4, only[order[0]], only[order[1]], 4 / 9]
    assert indels == ["INDEL", 2, 0, 0, 1]
    assert past_runs("s.toml")[0]["concordance"][0]["concordance"] == 4 / 9
    for shown in (giab("run", "s.toml").out, giab("history", "s.toml").out):
        assert "44.444%" in shown
    for name in ("gates.xml", "gates.md", "report.html"):
        assert "44.444%" in Path("s-results", name).read_text()


@pytest.mark.parametrize(
    "gate", ["min_concordance = { SNP = 0.9999 }", "pooled = 'sample'\nrequire = 'SNP.missed <= 1'"]
)
def test_a_run_that_fails_only_as_a_pool_is_no_baseline_of_its_call_sets(replicates, gate):
    text = f"{REPLICATES}other = 'a.vcf'\n[[gates]]\ntolerance = 0.01\n[[gates]]\n{gate}"
    assert run(text).status == 0
    write_calls("a.vcf", [1]), write_calls("b.vcf", [2])
    assert failing(run()) == {"ours (pooled)"}
    finished = run()
    assert finished.status == 1
    assert [baselines(finished, name) for name in ("ours/1", "ours/2", "other")] == [["run 1"], ["run 1"], ["run 2"]]


def test_a_loss_too_slight_for_any_call_set_fails_their_pool(trio):
    def night(first, lost):
        for number, sample in enumerate(SAMPLES):
            for replicate in (1, 2):
                start = first + 1 + 5 * (2 * number + replicate)
                write_replicate(sample, replicate, range(start, start + 50 * lost, 50))
        return run()

    night(1500, 15)
    pin_run(trio, 1)
    finished = night(3000, 30)
    assert failing(finished) == {"dragen (all samples)"}
    assert "SNP recall holds against pinned run 1" in finished.verdicts["dragen (all samples)"].render()
    assert run(GATE + "tolerance = 0.01").status == 0


def test_gates_choose_by_sample_and_pipeline(trio):
    text = TRIO + "call_sets.gatk = 'HG004.1.vcf'\n[gates]\nrequire = 'SNP.missed > 0'\n"
    for keys, names in [
        ("sample = 'HG004'\npipeline = 'dragen'", {"HG004/dragen/1", "HG004/dragen/2"}),
        ("sample = '*4'\npooled = 'sample'", {"HG004/dragen (pooled)", "HG004/gatk"}),
        ("pooled = 'pipeline'", {"dragen (all samples)", "HG004/gatk"}),
    ]:
        assert failing(run(text + keys)) == names


def test_a_pooled_gate_does_not_relax_a_lone_call_set(replicates):
    text = GIVEN.replace("ours.vcf", "a.vcf") + "[gates]\npooled = 'sample'\nbaseline = false"
    run(text)
    write_calls("a.vcf", some(40, 1))
    assert run().status == 1


@pytest.mark.parametrize("call_sets", ["'a.vcf'", "['a.vcf', 'b.vcf']"])
def test_a_strict_pooled_gate_fails_on_one_lost_variant(replicates, call_sets):
    assert run(GIVEN.replace('"ours.vcf"', call_sets) + "[gates]\npooled = 'sample'\nstrict = true").status == 0
    write_calls("a.vcf", some(1, 1))
    assert run().status == 1


def test_a_limit_on_a_baseline_that_is_turned_off_gets_a_warning(replicates, caplog):
    run(REPLICATES + "[gates]\nbaseline = false\nmax_newly_lost = 0\nstrict = false")
    assert "gates.max_newly_lost: it has no effect" in caplog.text
    assert "strict" not in caplog.text


def test_a_missing_file_fails_only_its_call_sets_and_their_pools(trio):
    run()
    Path("HG002.2.vcf").unlink(), Path("HG004.vcf").unlink()
    finished = run()
    assert finished.status == 2
    assert list(finished.results) == ["HG002/dragen/1", "HG003/dragen/1", "HG003/dragen/2"]
    assert list(finished.pooled) == ["HG003/dragen (pooled)"]
    assert set(finished.verdicts) - failing(finished) == {*finished.results, *finished.pooled}
    assert "samples.HG004.benchmark.vcf" in finished.verdicts["HG004/dragen/1"].render()
    assert len(list(Path("s-results/concordance").glob("*.concordance.csv"))) == 1


def test_a_sample_inherits_what_it_does_not_give(replicates):
    write_bed("half.bed", [(0, SPACING * COUNT // 2)]), write_bed("few.bed", [(0, SPACING * 10)])
    finished = run("""
        reference = "ref.fa"
        benchmark = { vcf = "truth.vcf", bed = "half.bed" }
        strata = { shared = "few.bed", own = "few.bed" }
        [samples.one.call_sets]
        left = { vcf = "a.vcf", pipeline = "ours" }
        right = { vcf = "b.vcf", pipeline = "ours" }
        [samples.two]
        benchmark.vcf = "truth.vcf"
        strata.own = "half.bed"
        call_sets.ours = "a.vcf"
    """)
    totals = {
        name: [result.scores["TRUTH.TOTAL"]["SNP", "*", subset, "PASS", "*"] for subset in ("*", "shared", "own")]
        for name, result in (finished.results | finished.pooled).items()
    }
    assert totals == {
        "one/left": [2000, 8, 8],
        "one/right": [2000, 8, 8],
        "two/ours": [4000, 8, 2000],
        "one/ours (pooled)": [4000, 16, 16],
        "ours (all samples)": [8000, 24, 2016],
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format_version = 1\n" + TRIO, ["samples", "format_version = 2"]),
        ("format_version = 1\n" + REPLICATES, ["call_sets.ours", "format_version = 2"]),
        ("call_sets.a = 'a.vcf'\n" + TRIO, ["call_sets", "move them"]),
        ("reference = 'ref.fa'\n[samples]", ["samples", "empty"]),
        (TRIO + "[samples.'a/b']", ["samples.a/b", "a name without one"]),
        (
            TRIO + "[samples.HG005]\nbenchmark.bed = 'a.vcf'\ncall_sets.a = 'a.vcf'",
            ["samples.HG005.benchmark", "nothing to score against"],
        ),
        (TRIO + "compare.squash_ploidy = true", ["samples.HG004.compare.squash_ploidy", "no such key"]),
        (TRIO + "call_sets.x = ['a.vcf', 'gone.vcf']", ["samples.HG004.call_sets.x", "no such file"]),
        (TRIO + "stats.b0 = 0.5", ["samples.HG004.stats", "no benchmark"]),
        (TRIO + "call_sets.x = []", ["call_sets.x", "empty"]),
        (TRIO + "call_sets.x = ['a.vcf', './a.vcf']", ["call_sets.x", "twice"]),
        (TRIO + "call_sets.x = { vcf = 'a.vcf', pipeline = 'dragen', targets = 'b.vcf' }", ["other targets"]),
        (TRIO + "call_sets.'dragen/1' = 'a.vcf'", ["dragen/1", "has this name"]),
        (TRIO + "call_sets.'dragen (pooled)' = 'a.vcf'", ["name of a pool"]),
        (TRIO + "[labels]\nversion = 4.10", ["labels.version", "text in quotes"]),
        (GATE + "sample = 'HG009'", ["gates.sample", "HG002, HG003"]),
        (GATE + "only = 'HG002/*'\nsample = 'HG003'", ["gates.sample", "no call set fits"]),
        (GATE + "pooled = 'all'", ["gates.pooled", "pipeline"]),
        (GATE + "pooled = 'pipeline'\nsample = 'HG002'", ["gates.sample", "gate of its own"]),
        (GATE + "pooled = 'sample'\nrequire = 'SNP.recall_lower > 0.9'", ["gates.require", "no intervals"]),
        (GATE + "pooled = 'sample'\nrequire = 'pnrh_fdp < 0.1'", ["gates.require", "one call set"]),
        (GATE + "min_concordance = 99", ["gates.min_concordance", "0 to 1"]),
        (GATE + "only = '*/1'\nmin_concordance = 0.9", ["gates.min_concordance", "no set of replicates"]),
    ],
)
def test_a_mistake_is_named_by_its_key_before_any_work(giab, text, words):
    of_samples = [f"{sample}{number}.vcf" for sample in SAMPLES for number in ("", ".1", ".2")]
    for name in ("ref.fa", "truth.vcf", "a.vcf", "b.vcf", *of_samples):
        Path(name).touch()
    assert giab("run", written(text)).refused("s.toml", *words)
    assert not Path("s-results").exists()


def test_labels_are_kept_and_shown_as_text_and_redo_nothing(replicates, giab):
    odd = "<img src=x>'); DROP TABLE runs; --"
    first = run(REPLICATES + "[labels]\nsite = 'north'\nversion = '4.1'", labels={"commit": odd})
    assert first.labels == {"site": "north", "version": "4.1", "commit": odd}
    assert "commit <code>&lt;img src=x&gt;" in first.report.read_text()
    assert giab("run", "s.toml", "--label", "version=4.2", "--label", "flags=a=b").status == 0
    assert redone() == set()
    runs = json.loads(giab("history", "s.toml", "--json").out)
    assert [one["labels"] for one in runs] == [first.labels, {"site": "north", "version": "4.2", "flags": "a=b"}]
    assert "site=north, version=4.2, flags=a=b" in giab("history", "s.toml").out
    assert giab("run", "s.toml", "--label", "4.2").refused("KEY=VALUE")
    assert failing_in_junit() == {"s.toml"}
