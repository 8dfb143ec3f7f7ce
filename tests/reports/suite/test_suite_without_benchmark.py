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
        (lambda calls: {}, "There is something to score"),
    ],
    ids=["thin everywhere", "lost heterozygosity", "a small gene", "nothing"],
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
