"""A clinical sample's nights: its statistics, its own earlier calls, and its family."""

import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from giab import InputError
from reports import past_runs, pin_run
from tests.support.helpers import other_base, random_bases, write_fasta, write_vcf
from tests.support.suites import failing, redone, run

BASES = random_bases(300_000, 6)
GENERATOR = random.Random(6)
GENOTYPES = {at: GENERATOR.choice(["0/1", "0/1", "1/1"]) for at in range(500, 300_000, 500)}
SUITE = 'reference = "ref.fa"\ncall_sets.ours = "ours.vcf"\n'


def write_calls(path, genotypes, name="kid"):
    rows = [
        f"{at} {BASES[at - 1]} {other_base(BASES[at - 1], 1 + at % 3)} {gt}" for at, gt in sorted(genotypes.items())
    ]
    write_vcf(path, rows, [name])


def night(seed, lost=range(0)):
    """Each has its own marginal calls, and lacks a few others."""
    generator = random.Random(seed)
    kept = {at: genotype for at, genotype in GENOTYPES.items() if at not in lost and generator.random() > 0.02}
    write_calls("ours.vcf", kept | {generator.randrange(1, 300_000): "0/1" for _ in range(10)})


def failures(finished, name="ours"):
    return [
        f"{one['name']}: {one['detail']}" for one in finished.verdicts[name].document["checks"] if not one["passed"]
    ]


@pytest.fixture(autouse=True)
def _files(here):
    write_fasta("ref.fa", BASES)
    night(0)


def test_it_fails_on_a_lost_gene_and_not_on_chance(giab):
    assert run(SUITE + '[[gates]]\nrequire = ["SNP.concordance > 0.9", "SNP.count > 500"]').status == 0
    pin_run("s.toml", 1)
    for seed in (1, 2):
        night(seed)
        finished = run()
        assert finished.status == 0
        assert 0.94 < finished.figures["ours"]["SNP.concordance"] < 0.99
    assert (run().status, redone()) == (0, set())

    night(3, lost=range(100_000, 108_000))
    (failure,) = failures(run())
    assert failure.startswith("Every stretch of the genome holds against pinned run 1: ")
    assert "in chr1:100,000-107,500" in failure
    page = Path("s-results/report.html").read_text()
    assert all(text in page for text in ("Call sets with no benchmark", "ours: SNP concordance", "ours: Ti/Tv"))
    assert "Could not be scored" not in Path("s-results/validation.html").read_text()
    assert {row["figure"] for row in past_runs("s.toml")[-1]["figures"]} >= {"SNP.count", "SNP.concordance"}
    assert "SNP concordance" in giab("run", "s.toml").out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda calls: {at: gt for at, gt in calls.items() if at % 7}, "The SNP calls hold against run 1"),
        (lambda calls: {at: "1/1" if 50_000 < at < 70_000 else gt for at, gt in calls.items()}, "Every stretch"),
        (lambda calls: {at: gt for at, gt in calls.items() if not 2000 < at < 4000}, "no calls in genes_BRCA"),
        (lambda calls: {at: "0/1" for at in calls if at % 3500}, "The SNP calls hold against run 1"),
        (lambda calls: {}, "There is something to score"),
    ],
    ids=["thin everywhere", "lost heterozygosity", "a small gene", "with new heterozygotes", "nothing"],
)
def test_other_losses_against_the_last_run_that_passed(change, words):
    Path("genes.bed").write_text("chr1\t2100\t3900\tBRCA\n")
    write_calls("ours.vcf", GENOTYPES)
    run(SUITE + 'strata.genes = "genes.bed"')
    write_calls("ours.vcf", change(GENOTYPES))
    assert words in " ".join(failures(run()))


def test_the_mendelian_rate_is_gated_and_a_wrong_parent_fails():
    write_calls("ours.vcf", GENOTYPES)
    write_calls("dad.vcf", dict.fromkeys(GENOTYPES, "0/1"), "dad")
    write_calls("mum.vcf", {at: gt for at, gt in GENOTYPES.items() if gt == "1/1" and at > 3000}, "mum")
    Path("f.ped").write_text("F kid dad mum 2\n")
    family = 'family = { pedigree = "f.ped", calls = ["dad.vcf", "mum.vcf"] }\n'
    finished = run(SUITE + family + '[[gates]]\nrequire = "mendel.rate < 1%"')
    violations = sum(gt == "1/1" for at, gt in GENOTYPES.items() if at <= 3000)
    assert (finished.status, finished.figures["ours"]["mendel.rate"]) == (0, violations / len(GENOTYPES))
    write_calls("mum.vcf", {499: "0/1"}, "mum")
    rule, pedigree = failures(run())
    assert rule.startswith("mendel.rate < 1%")
    assert "mum does not look like the mother of kid" in pedigree


def test_it_lies_beside_a_benchmarked_sample_and_may_have_replicates():
    write_calls("truth.vcf", GENOTYPES)
    text = """
        reference = "ref.fa"
        benchmark.vcf = "truth.vcf"
        samples.control.call_sets.ours = "ours.vcf"
        samples.patient = { benchmark = false, call_sets.ours = ["ours.vcf", "truth.vcf"] }
        [[gates]]
        min_concordance = { SNP = 0.999 }
    """
    finished = run(text)
    assert (failing(finished), list(finished.results)) == ({"patient/ours (pooled)"}, ["control/ours"])
    with pytest.raises(InputError, match=r"no benchmark has no SNP\.recall"):
        run(text + 'require = "SNP.recall > 0.9"')


def test_only_the_calls_that_may_be_needed_are_kept(monkeypatch):
    monkeypatch.setattr("reports.suite.history._RUNS_WITH_CALLS", 1)
    run(SUITE)
    pin_run("s.toml", 1)
    for seed in (1, 2):
        night(seed)
        run()
    with closing(sqlite3.connect("s-results/history.sqlite")) as history:
        assert history.execute("SELECT count(*) FROM calls").fetchone() == (2,)
    with pytest.raises(InputError, match="no longer kept"):
        pin_run("s.toml", 2)


def test_lost_structural_variants_count():
    snps = [f"{at} {BASES[at - 1]} {other_base(BASES[at - 1])} 0/1" for at in range(500, 50_000, 500)]
    symbolic = [f"{at} {BASES[at - 1]} <DEL> 0/1 info=END={at + 900}" for at in range(60_000, 260_000, 20_000)]
    write_vcf("ours.vcf", [*snps, *symbolic, f"280000 {BASES[279_999:280_080]} {BASES[279_999]} 0/1"])
    assert run(SUITE + "[[gates]]\nstrict = true").status == 0
    write_vcf("ours.vcf", snps)
    found = failures(run())
    assert found[0].startswith("The SV calls hold against run 1: 11 lost, 0 new")
    assert found[-1] == "At most 0 newly lost against run 1: 11 lost"


@pytest.mark.parametrize("order", [1, -1])
def test_a_pin_outlasts_the_benchmark_s_coming_or_going(order):
    write_calls("truth.vcf", GENOTYPES)
    first, second = [SUITE, SUITE + 'benchmark.vcf = "truth.vcf"'][::order]
    run(first)
    pin_run("s.toml", 1)
    (failure,) = failures(run(second))
    assert failure.startswith("It can be compared with pinned run 1")
    pin_run("s.toml", 2)
    assert run().status == 0


def test_a_child_in_parts_keeps_its_missing_calls_and_one_parent_shows_no_de_novo():
    places = list(GENOTYPES)[:40]
    write_calls("a.vcf", dict.fromkeys(places[:30], "0/1"))
    write_calls("b.vcf", dict.fromkeys(places[30:], "./."))
    write_calls("dad.vcf", dict.fromkeys(places, "1/1"), "dad")
    Path("f.ped").write_text("F kid dad mum 2\n")
    family = 'family = { pedigree = "f.ped", calls = ["dad.vcf"] }\n'
    finished = run('reference = "ref.fa"\ncall_sets.ours.parts = ["a.vcf", "b.vcf"]\n' + family)
    assert [finished.figures["ours"][f"mendel.{name}"] for name in ("violations", "de_novo")] == [0, None]
    assert "with no calls of the mother" in finished.verdicts["ours"].render()


def test_two_sets_of_targets_are_refused():
    Path("t.bed").write_text("chr1\t0\t5000\n")
    with pytest.raises(InputError, match="targets of its own"):
        run('reference = "ref.fa"\ntarget_regions = "t.bed"\ncall_sets.ours = { vcf = "ours.vcf", targets = "t.bed" }')


def test_a_contig_that_the_reference_lacks_is_named(giab):
    write_vcf(
        "f.vcf",
        [f"500 {BASES[499]} {other_base(BASES[499])} 0/1 0/1 0/0", "9 A C 1/1 0/0 0/0 chrom=chr9"],
        ["kid", "dad", "mum"],
    )
    Path("f.ped").write_text("F kid dad mum 2\n")
    assert (
        giab("mendel", "f.vcf", "-r", "ref.fa", "--pedigree", "f.ped", "-o", "m").err.count("lacks are not used: chr9")
        == 1
    )
