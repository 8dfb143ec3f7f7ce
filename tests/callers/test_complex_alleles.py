"""Alleles that take several records: found whole, and filtered whole."""

import pytest

from callers import call
from reports import compare
from tests.support.helpers import SERIAL, body, other_base, random_bases, reads_over, sam_line, write_fasta, write_sam

BASES = random_bases(600, seed=3)


def filters_of(second_at, same_haplotype):
    """Of a sure SNP at 110, and of another whose bases are so poor that it would fail alone."""
    lines = []
    for number, start in enumerate(range(40, 100, 2)):
        for copy in (0, 1):
            bases, qualities = list(BASES[start : start + 100]), ["I"] * 100
            for at in [110] * copy + [second_at] * (copy == same_haplotype):
                bases[at - start] = other_base(BASES[at])
            qualities[second_at - start] = "+" if number % 7 == 0 else "#"
            lines.append(
                sam_line(f"r{number}-{copy}", start, "".join(bases), None, 16 * (number % 2), 60, "".join(qualities))
            )
    reads = write_sam("reads.sam", len(BASES), lines)
    return [row[6] for row in body(call(reads, write_fasta("ref.fa", BASES), "out.vcf", execution=SERIAL))]


@pytest.mark.parametrize(
    ("second_at", "same_haplotype", "passes"), [(112, True, True), (112, False, False), (130, True, False)]
)
def test_a_weak_part_passes_only_with_a_sure_one_beside_it_on_its_haplotype(here, second_at, same_haplotype, passes):
    sure, weak = filters_of(second_at, same_haplotype)
    assert (sure, weak == "PASS") == ("PASS", passes)


@pytest.mark.parametrize(
    ("name", "reads", "location"),
    [("hg002-hifi", "hifi.bam", "chr20:9074700-9074900"), ("na12878-chr3", "illumina.bam", "chr3:6105940-6106000")],
)
def test_real_complex_alleles_pass_whole(data, here, name, reads, location):
    """One has a deletion and two SNPs. The aligner wrote the other's two gaps as three gaps and two mismatches."""
    folder = data / name
    calls = call(folder / reads, folder / "reference.fa.gz", "out.vcf", location=location)
    summary = compare(folder / "truth.vcf.gz", calls, folder / "reference.fa.gz", "s", location=location).summary
    totals = summary.xs("PASS", level="Filter").sum()
    assert (totals["TRUTH.FN"], totals["QUERY.FP"]) == (0, 0)
    assert totals["TRUTH.TP"] >= 2


def test_a_cluster_past_the_limit_of_work_is_marked_and_still_called(here, monkeypatch):
    lines = [line for copy in "abcd" for line in reads_over(BASES, (110, 3, ""), copy)]
    reads, fasta = write_sam("reads.sam", len(BASES), lines), write_fasta("ref.fa", BASES)
    (whole,) = body(call(reads, fasta, "out.vcf", execution=SERIAL))
    monkeypatch.setattr("callers.local_haplotypes.genotyper.MOST_FIRST_WORK", 1)
    (limited,) = body(call(reads, fasta, "out.vcf", execution=SERIAL, filters=False))
    assert ["WorkLimit" in row[7].split(";") for row in (whole, limited)] == [False, True]
    assert [row[9].split(":")[:2] for row in (whole, limited)] == [["1/1", "0,60"], ["1/1", "0,24"]]


def test_real_tangles_are_cut_short(data, here):
    folder = data / "na12878-ultima"
    rows = body(call(folder / "ultima.cram", folder / "reference.fa.gz", "out.vcf"))
    limited = [int(row[1]) for row in rows if "WorkLimit" in row[7]]
    assert 0 < len(limited) < len(rows) / 2
    assert all(788_000 < at < 793_000 for at in limited)
