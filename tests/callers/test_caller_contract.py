"""What every registered caller must do."""

import numpy as np
import pytest

from callers import call, caller_names
from callers.annotations import ANNOTATIONS
from giab import Execution
from integrate import build_benchmark
from reports import compare
from tests.support.helpers import (
    SERIAL,
    body,
    calls_of,
    other_base,
    random_bases,
    reads_over,
    sample_fields,
    tool,
    write_fasta,
    write_sam,
    write_vcf,
)

pytestmark = pytest.mark.parametrize("caller", caller_names())
BASES = random_bases(600, seed=3)
AT, REF, ALT = 110, BASES[110], other_base(BASES[110])
SNP, DELETION = (AT, 1, ALT), (AT, 3, "")


@pytest.fixture
def run(caller, here):
    def calls(lines, groups=(), **options):
        reads = write_sam("reads.sam", len(BASES), lines, groups)
        return call(reads, write_fasta("ref.fa", BASES), "out.vcf", caller=caller, execution=SERIAL, **options)

    return calls


def test_samples_get_genotypes_depths_likelihoods_and_annotations(run, oracles):
    pairs = {"ref": (None, None), "het": (None, SNP), "hom": (SNP, SNP)}
    lines = [
        line
        for name, pair in pairs.items()
        for copy, edit in enumerate(pair)
        for line in reads_over(BASES, edit, f"{name}{copy}-", group=name)
    ]
    (row,) = body(run(lines, [(name, name) for name in pairs]))
    assert (row[1], row[3], row[4], row[6]) == (str(AT + 1), REF, ALT, "PASS")
    samples = [sample_fields(row, number) for number in range(3)]
    assert [(one["GT"], one["AD"], one["DP"]) for one in samples] == [
        ("0/0", "30,0", "30"),
        ("0/1", "15,15", "30"),
        ("1/1", "0,30", "30"),
    ]
    assert [one["PL"].split(",").index("0") for one in samples] == [0, 1, 2]
    assert min(int(one["GQ"]) for one in samples) >= 20
    assert {item.split("=")[0] for item in row[7].split(";")} >= set(ANNOTATIONS)
    assert tool("bcftools", "query", "-f", "%AC %AN %DP", "out.vcf").strip() == "3 6 90"


@pytest.mark.parametrize(("edit", "genotypes"), [(SNP, "1/1 0/0 0/0 ./."), (DELETION, "0/0 1/1 0/0 ./.")])
def test_given_sites_are_genotyped_whether_seen_or_not(run, edit, genotypes):
    rows = [
        f"{AT + 1} {REF} {ALT}",
        f"{AT} {BASES[AT - 1 : AT + 3]} {BASES[AT - 1]}",
        *(f"{at + 1} {BASES[at]} {other_base(BASES[at])}" for at in (135, 500)),
    ]
    found = calls_of(run(reads_over(BASES, edit), sites=write_vcf("sites.vcf", rows, samples=())))
    assert sorted(found) == sorted(f"{row} {one}" for row, one in zip(rows, genotypes.split(), strict=True))


def test_haploid_regions_get_one_allele(run, tmp_path):
    (tmp_path / "one.bed").write_text("chr1\t0\t600\n")
    assert calls_of(run(reads_over(BASES, SNP), haploid_regions="one.bed")) == [f"{AT + 1} {REF} {ALT} 1"]


@pytest.mark.parametrize("lines", [[], reads_over(BASES), reads_over(BASES, SNP, mapq=0)])
def test_without_evidence_nothing_is_called(run, lines):
    assert body(run(lines)) == []


def test_real_snps_are_found_with_no_more_extra_calls_than_bcftools_makes(caller, data, here):
    folder = data / "na12878"
    fasta = folder / "reference.fa.gz"
    calls = call(folder / "hiseq2000.bam", fasta, "out.vcf.gz", caller=caller)
    scores = compare(folder / "truth.vcf.gz", calls, fasta, "scores", location="chr20:10000000-10100000")
    snps = scores.summary.loc["SNP", "PASS"]
    assert snps["METRIC.Recall"] >= 0.97
    assert snps["QUERY.FP"] <= (20 if caller == "dirichlet" else 15)  # one sample is not what dirichlet is for


def test_threads_shards_and_regions_change_nothing(caller, simulated, here):
    def rows(**options):
        return body(call(simulated.reads["paired150"], simulated.reference, "out.vcf", caller=caller, **options))

    whole = rows(execution=SERIAL)
    assert len(whole) > 100
    assert rows(execution=Execution(threads=2, shard_size=1)) == whole
    assert rows(location="chr1:90001-110000") == [row for row in whole if 90_000 < int(row[1]) <= 110_000]


def test_it_can_drive_an_integration_that_has_indels_too(caller, simulated, here):
    where = {"location": "chr1:1-90000"}
    benchmark = build_benchmark(simulated.datasets, simulated.reference, "out", callers=[caller], **where)
    scores = compare(simulated.truth, benchmark.vcf, simulated.reference, "s", confident=benchmark.bed).summary
    assert not np.any(scores[["TRUTH.FN", "QUERY.FP"]])
    assert scores.loc[("INDEL", "PASS"), "TRUTH.TP"] >= 5
    assert benchmark.bases > 0.85 * 90_000
