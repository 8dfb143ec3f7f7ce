"""Calling from long reads: their measured errors, their phase, and the real ones of each platform."""

import math
from pathlib import Path

import numpy as np
import pytest

from callers import call
from callers.bayes.caller import BayesCaller
from callers.error_models.model import SHARES
from callers.phase._haplotagging import EditFits
from callers.reads.fitting import fit
from callers.reads.read_set import ReadSet
from giab import Execution
from giab.genome.reference import Reference
from giab.parallel.workers import start_workers
from reports import compare
from tests.support.helpers import (
    SERIAL,
    bed_rows,
    body,
    calls_of,
    other_base,
    sample_fields,
    write_fasta,
    write_sam,
    write_vcf,
)
from tests.support.long_reads import Sample, phased_snps, switches

SMALL = Sample.of(40_000)


def called(sample, lines, groups=(), **options):
    reads, fasta = write_sam("reads.sam", len(sample.reference), lines, groups), write_fasta("ref.fa", sample.reference)
    return call(reads, fasta, "calls.vcf", **{"execution": SERIAL} | options)


def fitted(lines, groups=()):
    sam = write_sam("reads.sam", len(SMALL.reference), lines, groups)
    reference = Reference.open(write_fasta("ref.fa", SMALL.reference), Path())
    with start_workers(SERIAL) as workers:
        return fit([BayesCaller()], ReadSet.open([sam], reference, Path()), workers)


def passing(path):
    return {int(row[1]) - 1 for row in body(path) if row[6] == "PASS"}


def test_one_block_runs_across_tiles_for_any_shards_and_regions(here):
    sample = Sample.of(230_000)
    lines = sample.reads(depth=16, error=0.02)
    whole, found = body(called(sample, lines)), phased_snps("calls.vcf")
    assert len(found.keys() & sample.hets.keys()) >= len(sample.hets) - 2
    assert {phase_set for phase_set, _ in found.values()} == {str(min(found) + 1)}
    assert switches({at: ("", side) for at, side in sample.hets.items()}, found) == 0
    assert body(called(sample, lines, execution=Execution(threads=2, shard_size=1))) == whole
    part = body(called(sample, lines, location="chr1:95001-105000"))
    assert [row[:8] for row in part] == [row[:8] for row in whole if 95_000 < int(row[1]) <= 105_000]


def test_blocks_end_where_no_read_links_them(here):
    hets = {at: side for at, side in SMALL.hets.items() if not 14_000 < at < 26_000}
    sample = Sample(SMALL.reference, hets | {20_000: 0})
    found = phased_snps(called(sample, sample.reads(length=3500, error=0.01)))
    assert 20_000 in passing("calls.vcf")
    assert 20_000 not in found
    assert len({found[at][0] for at in (min(hets), max(hets))}) == 2


def test_noise_on_both_haplotypes_is_no_heterozygote(here):
    noisy = {at + 400: 0.35 for at in list(SMALL.hets)[3::4]}
    assert passing(called(SMALL, SMALL.reads(depth=36, error=0.12, misread=noisy))) == set(SMALL.hets)


def test_given_sites_are_phased_by_the_snps_that_are_not_given(here):
    places = list(SMALL.hets)[2::8]
    rows = [f"{at + 1} {SMALL.reference[at]} {other_base(SMALL.reference[at])}" for at in places]
    found = phased_snps(called(SMALL, SMALL.reads(), sites=write_vcf("sites.vcf", rows, samples=())))
    assert len({(found[at][0], found[at][1] == SMALL.hets[at]) for at in places}) == 1


def test_haploid_regions_are_not_phased(here):
    Path("one.bed").write_text("chr1\t0\t40000\n")
    sample = Sample(SMALL.reference, {})
    lines = sample.reads(misread=dict.fromkeys(SMALL.hets, 1))
    assert {row.split()[3] for row in calls_of(called(sample, lines, haploid_regions="one.bed"))} == {"1"}
    assert passing("calls.vcf") == set(SMALL.hets)


@pytest.mark.parametrize(("quality", "stored"), [("*", 255), ("!", 0), ("~", 93)])
def test_qualities_are_worth_what_the_reads_show(here, quality, stored):
    lines = SMALL.reads(error=0.06, quality=quality)
    assert fitted(lines).reads.quality_tables[0, stored] == round(-10 * math.log10(0.06 / 3))
    assert passing(called(SMALL, lines)) == set(SMALL.hets)


def test_read_groups_share_a_model_only_if_they_err_alike(here):
    errors = {"a": 0.006, "b": 0.09, "c": 0.006}
    lines = [
        line
        for seed, (name, error) in enumerate(errors.items())
        for line in SMALL.reads(depth=12, error=error, seed=seed, name=name, group=name)
    ]
    result = fitted(lines, [(name, "S") for name in errors])
    a, b, c, _ = result.reads.batch_of_group[0]
    assert a == c != b
    rates = [model.miscall_rate for model in result.callers[0]._errors.motifs]
    assert [9 * rates[a], 9 * rates[b]] == pytest.approx([errors["a"], errors["b"]], rel=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_the_fits_of_an_edit_equal_the_written_out_mixture(seed):
    rng, reads = np.random.default_rng(seed), 40
    (ref, alt, first), reverse = rng.uniform(0.01, 1, (3, reads)), rng.random(reads) < 0.5
    weights = rng.uniform(0, 0.3, len(SHARES))

    def likelihood(on_first, on_second):
        plain = first * (alt if on_first else ref) + (1 - first) * (alt if on_second else ref)
        total = plain.prod()
        for mimicked in [alt] * (not (on_first and on_second)) + [ref] * (on_first or on_second):
            for share, weight in zip(SHARES, weights, strict=True):
                for strands in (reverse, ~reverse, np.ones(reads, bool)):
                    total += weight / 3 * np.where(strands, (1 - share) * plain + share * mimicked, plain).prod()
        return math.log(total)

    fits = EditFits(np.array([0, reads]), ref, alt, reverse, SHARES, weights[None]).genotypes(first)
    np.testing.assert_allclose(fits[0], [likelihood(*pair) for pair in ((0, 0), (1, 0), (0, 1), (1, 1))])


def real_scores(folder, reads, **options):
    fasta = folder / "reference.fa.gz"
    calls = call(folder / reads, fasta, "calls.vcf.gz", location=options.get("location"))
    summary = compare(folder / "truth.vcf.gz", calls, fasta, "s", confident=folder / "truth.bed", **options).summary
    return summary.xs("PASS", level="Filter")


@pytest.mark.parametrize(
    ("name", "reads", "location", "least_f1"),
    [
        ("hg002-hifi", "hifi.bam", None, 0.995),
        ("hg002-ont-r9", "ont.bam", None, 0.98),
        ("na12878-chr3", "pacbio-clr.bam", "chr3:100001-200000,chr3:6100001-6200000", 0.95),
        ("na12878-chr3", "ont.bam", None, 0.85),
    ],
)
def test_real_reads_of_each_platform(data, here, name, reads, location, least_f1):
    scores = real_scores(data / name, reads, location=location)
    assert scores.loc["SNP", "METRIC.F1_Score"] >= least_f1
    assert scores.loc["INDEL", "QUERY.FP"] <= scores.loc["INDEL", "TRUTH.TP"]


def test_real_nanopore_reads_are_phased_as_whatshap_phased_them(data, here):
    calls = phased_snps(call(data / "hg002/ont-r10.bam", data / "hg002/reference.fa.gz", "calls.vcf.gz"))
    covered = bed_rows(data / "hg002/ont-r10.bed")
    truth = phased_snps(data / "hg002-phased/truth.vcf.gz")
    truth = {at: phase for at, phase in truth.items() if any(start <= at < end for _, start, end in covered)}
    assert len(truth.keys() & calls.keys()) >= 0.95 * len(truth) > 50
    assert switches(truth, calls) == 0


def test_reads_that_cannot_count_a_homopolymer_say_nothing_of_its_length(data, here):
    """Every read of this sample's nine T's, and of every other such run, has about five."""
    folder = data / "na12878-chr3"
    sites = write_vcf("sites.vcf", ["139520 ATTTT A chrom=chr3"], samples=())
    (row,) = body(call(folder / "ont.bam", folder / "reference.fa.gz", "calls.vcf", sites=sites))
    assert sample_fields(row)["GT"] == "./."
