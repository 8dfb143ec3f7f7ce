"""Reads named `*` are different reads, even where they are alike in every field."""

from pathlib import Path

import numpy as np
import pysam
import pytest

from callers import call, prepare
from giab.genome.reference import Reference
from giab.reads.alignments import Alignments
from giab.reads.raw import RawReads
from tests.support.helpers import SERIAL, body, other_base, random_bases, reads_over, sam_line, write_fasta, write_sam

REFERENCE = random_bases(600, 8)


def nameless(lines):
    return ["*" + line[line.index("\t") :] for line in lines]


def files(lines):
    return write_sam("in.sam", len(REFERENCE), lines), write_fasta("ref.fa", REFERENCE)


def with_snps(*positions):
    return "".join(other_base(base) if at in positions else base for at, base in enumerate(REFERENCE))


@pytest.mark.parametrize("kind", ["bam", "cram"])
def test_a_read_has_one_fragment_of_its_own_in_every_window(here, kind):
    spans = [(start, length) for start in (10, 50, 51, 200) for length in (21, 100, 21, 100, 60)]
    sam, fasta = files([sam_line("*", start, REFERENCE[start : start + length]) for start, length in spans])
    for suffix in {"bam", kind}:
        pysam.view("-T", str(fasta), "-o", f"in.{suffix}", "--write-index", str(sam), catch_stdout=False)
    bam, file = (Alignments.open(f"in.{suffix}", Reference.open(fasta, here), here) for suffix in ("bam", kind))
    whole = bam.read("chr1", 0, 600).reads
    assert len(set(whole.fragment)) == len(spans)
    for start, end in ((0, 600), (40, 51), (80, 120), (149, 230)):
        expected = whole.fragment[(whole.end > start) & (whole.start < end)]
        assert file.read("chr1", start, end).reads.fragment.tolist() == expected.tolist()
        assert np.isin(expected, RawReads.of(file.records("chr1", start, end, with_tags=True)).fragments).all()


def test_they_are_marked_and_realigned_as_named_reads_are(here):
    deleted = REFERENCE[:200] + REFERENCE[204:]
    lines = reads_over(REFERENCE, (200, 4, ""), starts=range(130, 170, 5))
    lines += [sam_line(f"copy{n}", 104, deleted[104:204]) for n in range(3)]
    lines += [sam_line("stays", 104, REFERENCE[104:204], quality="5")]

    def prepared(lines):
        with pysam.AlignmentFile(prepare(*files(lines), "out.bam", execution=SERIAL)[0]) as bam:
            return sorted((read.reference_start, read.cigarstring, read.is_duplicate) for read in bam)

    found = prepared(nameless(lines))
    assert found == prepared(lines)
    assert sum(is_duplicate for *_, is_duplicate in found) == 3
    assert sum("D" in cigar for _, cigar, _ in found) == 11


def test_thinning_keeps_a_share_of_identical_reads(giab):
    sam, fasta = files([sam_line("*", 100, with_snps(150)[100:200], flag=16 * (n % 2)) for n in range(1000)])
    assert giab("call", sam, "-r", fasta, "-o", "out.vcf", "--max-depth", 100, "--threads", 1).status == 0
    (record,) = body("out.vcf")
    assert 70 < int(dict(zip(record[8].split(":"), record[9].split(":"), strict=True))["DP"]) < 130


def test_they_phase_as_named_reads_do(here):
    lines = reads_over(with_snps(150), name="a", starts=range(100, 140, 3))
    lines += reads_over(with_snps(180), name="b", starts=range(100, 140, 3))
    named = body(call(*files(lines), "named.vcf", execution=SERIAL))
    assert sorted(record[9][:3] for record in named) == ["0|1", "1|0"]
    assert body(call(*files(nameless(lines)), "nameless.vcf", execution=SERIAL)) == named


def test_one_is_not_taken_for_the_overlapping_mate_of_another(here):
    lines = [sam_line("*", 100, REFERENCE[100:200], flag=99, mate=150)]
    lines += [sam_line("*", 150, REFERENCE[150:250], flag=147, mate=mate) for mate in (100, 120)]
    sam, fasta = files(lines)
    block = Alignments.open(sam, Reference.open(fasta, Path()), Path()).read("chr1", 0, 600)
    assert block.earlier_mate.tolist() == [-1, -1, -1]
