"""Reads cut down to windows, against pysam's account of the whole reads."""

import random
from contextlib import suppress

import numpy as np
import pysam
import pytest

from giab.genome.reference import Reference
from giab.reads import _crop
from giab.reads.alignments import Alignments
from giab.reads.block import ReadBlock
from tests.support.helpers import random_bases, sam_line, write_fasta, write_sam

LENGTH = 100_000


def opened(folder, lines, kind="bam"):
    fasta = write_fasta(folder / "ref.fa", random_bases(LENGTH))
    sam, path = write_sam(folder / "r.sam", LENGTH, lines, groups=[("a", "S"), ("b", "S")]), folder / f"r.{kind}"
    pysam.sort("-O", kind, "--reference", str(fasta), "-o", str(path), str(sam))
    pysam.index(str(path))
    return Alignments.open(path, Reference.open(fasta, folder), folder), list(pysam.AlignmentFile(sam))


def gapped_reads():
    rng = random.Random(2)
    for number in range(60):
        middle = [(rng.randint(1, 30), kind) for _ in range(4) for kind in (rng.choice("IDN"), "M")]
        cigar = [(4, "H"), (3, "S")][number % 3 :] + [(9, "M"), *middle] + [(5, "S")] * (number % 2)
        bases = random_bases(sum(length for length, kind in cigar if kind in "MIS"), number)
        text = "".join(f"{length}{kind}" for length, kind in cigar)
        fields = sam_line(f"r{number}", number, bases, text, mapq=number, group="ab"[number % 2]).split("\t")
        fields[10] = "".join(rng.choices("5?I", k=len(bases)))
        yield "\t".join(fields)


def segment(block, row):
    own, read = block.reads[row : row + 1], pysam.AlignedSegment()
    bases = slice(own.base_start[0], own.base_end[0])
    read.reference_start = own.start[0]
    read.query_sequence = block.bases[bases].tobytes().decode()
    read.query_qualities = block.qualities[bases].tolist()
    read.cigartuples = [(one & 15, one >> 4) for one in block.cigar[own.cigar_start[0] : own.cigar_end[0]].tolist()]
    assert (read.reference_end, read.infer_query_length()) == (own.end[0], read.query_length)
    return read


def aligned(read, start, end):
    bases, qualities = read.query_sequence, read.query_qualities
    return [(at - start, bases[own], qualities[own]) for own, at in read.get_aligned_pairs(True) if start <= at < end]


@pytest.mark.parametrize("kind", ["bam", "cram"])
def test_each_base_stays_where_it_was(tmp_path, kind):
    file, whole_reads = opened(tmp_path, gapped_reads(), kind)
    rng = random.Random(3)
    windows = np.array([(start, start + rng.randint(1, 150), 1000 * start + 1000) for start in range(0, 300, 13)])
    parts = ReadBlock.decode(file.parts("chr1", windows).data, 0, file.declared_groups)
    found = {
        (mapq, (start + 1) // 1000 * 1000): row
        for row, (mapq, start) in enumerate(zip(parts.reads.mapq, parts.reads.start, strict=True))
    }
    for number, whole in enumerate(whole_reads):
        for start, end, shift in windows:
            if (row := found.pop((number, shift), None)) is None:
                assert not aligned(whole, start, end)
                continue
            part = segment(parts, row)
            assert aligned(part, start + shift, end + shift) == aligned(whole, start, end)
            assert parts.reads.group[row] == number % 2
            if "S" in whole.cigarstring:
                assert part.infer_read_length() == whole.infer_read_length()
    assert not found


def test_a_part_may_have_more_operations_than_a_bam_field_holds(tmp_path):
    file, (whole,) = opened(tmp_path, [sam_line("r", 0, random_bases(80_001), "1M1I" * 40_000 + "1M", group="a")])
    part = segment(ReadBlock.decode(file.parts("chr1", np.array([[1001, 39_000, 0]])).data), 0)
    assert len(part.cigartuples) > 1 << 16
    assert aligned(part, 0, LENGTH) == [(at + 1001, *rest) for at, *rest in aligned(whole, 1001, 39_000)]


def test_damaged_records_are_refused_or_give_parts_within_the_windows(tmp_path):
    records = bytes(opened(tmp_path, gapped_reads())[0].records("chr1", 0, 5))
    rng, windows, accepted = random.Random(4), np.array([[2, 40, 0], [30, 90, 0]]), 0
    for _ in range(500):
        damaged = bytearray(records)
        damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        with suppress(ValueError):
            reads = ReadBlock.decode(_crop.crop(damaged, windows).data).reads
            assert (reads.start >= 1).all()
            assert (reads.end <= 91).all()
            accepted += 1
    assert 0 < accepted < 500
